package event

import (
	"cmp"
	"strings"

	"github.com/tidwall/gjson"
)

// addDetails reads additional_details. It follows only keys that Box sets,
// since others, such as metadata, hold what users typed.
func (f *Facts) addDetails(details object, eventType string) {
	var (
		group, app                    Named
		file                          File
		hash, hashType, role          string
		newAccess, access, accessUsed string
		throughLink                   bool
		alert                         object
	)
	details.each(func(key string, value gjson.Result) {
		switch key {
		case "size":
			file.Size = integer(value)
		case "file_path":
			file.Directory = str(value)
		case "file_hash":
			hash = str(value)
		case "hash_type":
			hashType = value.Str
		case "service_id":
			app.ID = text(value)
		case "service_name":
			app.Name = text(value)
		case "group_id":
			group.ID = text(value)
		case "group_name":
			group.Name = text(value)
		case "role":
			role = str(value)
		case "is_performed_by_admin":
			f.ByAdmin = boolean(value)
		case "restricted_user":
			f.addTarget(asObject(value))
		case "shared_link_id": // the link's name: only its presence is a fact
			throughLink = throughLink || verbatim(value) != ""
		case "accessLevel":
			access = str(value)
		case "security_information":
			link := asObject(asObject(value).get("accessFromSharedObject"))
			throughLink = throughLink || link != ""
			if accessUsed = text(link.get("accessLevel")); accessUsed == "" {
				accessUsed = text(asObject(value).get("accessLevel"))
			}
		case "sharedLinkSettings":
			newAccess = text(list(value.Raw).first().get("newVisibilityStatus"))
		case "shield_alert":
			alert = asObject(value)
		default:
			f.addMode(key, value)
			f.addBlock(key, asObject(value), eventType)
		}
	})
	f.addTargetGroup(group)
	f.addApp(app)
	f.addAlert(alert)
	file.SHA1 = sha1Only(hash, hashType)
	f.File.fillFrom(file)
	// Without an item, these categories mean a role in a group or in the enterprise.
	if f.Item.ID != "" || f.Category != "group" && f.Category != "user" && f.Category != "admin" {
		fill(&f.Role, role)
	}
	fill(&f.LinkAccess, cmp.Or(newAccess, access, accessUsed))
	// Other categories name a link that was made, changed or refused.
	f.LinkUsed = throughLink && f.Category == "content"
}

// addBlock reads an object in which one of Box's products keeps its details.
func (f *Facts) addBlock(key string, block object, eventType string) {
	switch {
	case block == "":
	case key == "shield_justification":
		f.addJustification(block)
	case strings.HasPrefix(key, "shield_"):
		f.addEnforcement(block)
	case key == "sign_request":
		f.addSignRequest(block)
	case key == "task_assignment":
		f.addTarget(asObject(block.get("assigned_to")))
	case key == "task":
		f.addMentions(asObject(block.get("created_by")))
	case strings.EqualFold(key, eventType):
		block.each(f.addMode)
	}
}

// addMode marks a refusal that did not happen, if this member says that its policy only watches.
func (f *Facts) addMode(key string, value gjson.Result) {
	watching := key == "testMode" && value.Bool() || key == "controlMode" && strings.EqualFold(value.Str, "monitoring")
	if watching && (f.Outcome == OutcomeBlocked || f.Outcome == OutcomeFailure) {
		f.Outcome = OutcomeMonitored
	}
}

func (f *Facts) addSignRequest(request object) {
	var requestor object
	request.each(func(key string, value gjson.Result) {
		switch key {
		case "files":
			file := readSource(list(value.Raw).first())
			if file.resource != (Item{}) {
				fill(&file.resource.Type, "file")
				f.addSourceItem(&file)
			}
		case "signer":
			f.addTarget(asObject(value))
		case "requestor":
			requestor = asObject(value)
		}
	})
	f.addMentions(requestor)
}

func sha1Only(hash, hashType string) string {
	const sha1HexDigits = 40
	if strings.EqualFold(hashType, "sha1") || strings.EqualFold(hashType, "sha-1") ||
		hashType == "" && len(hash) == sha1HexDigits {
		return hash
	}
	return ""
}
