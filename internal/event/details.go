package event

import (
	"cmp"
	"strings"
)

// addDetails reads additional_details. It follows only keys that Box sets,
// since others, such as metadata, hold what users typed.
func (f *Facts) addDetails(details value, eventType string) {
	var (
		group, app                    Named
		file                          File
		hash, hashType, role          string
		newAccess, access, accessUsed string
		throughLink                   bool
		alert                         value
	)
	details.each(func(key string, v value) {
		switch key {
		case "size":
			file.Size = v.integer()
		case "file_path":
			file.Directory = v.str()
		case "file_hash":
			hash = v.str()
		case "hash_type":
			hashType = v.str()
		case "service_id":
			app.ID = v.text()
		case "service_name":
			app.Name = v.text()
		case "group_id":
			group.ID = v.text()
		case "group_name":
			group.Name = v.text()
		case "role":
			role = v.str()
		case "is_performed_by_admin":
			f.ByAdmin = v.boolean()
		case "restricted_user":
			f.addTarget(v)
		case "shared_link_id": // the link's name: only its presence is a fact
			throughLink = throughLink || v.verbatim() != ""
		case "accessLevel":
			access = v.str()
		case "security_information":
			link := v.get("accessFromSharedObject")
			throughLink = throughLink || link.isObject()
			if accessUsed = link.get("accessLevel").text(); accessUsed == "" {
				accessUsed = v.get("accessLevel").text()
			}
		case "sharedLinkSettings":
			newAccess = v.first().get("newVisibilityStatus").text()
		case "shield_alert":
			alert = v
		default:
			f.addMode(key, v)
			f.addBlock(key, v, eventType)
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
func (f *Facts) addBlock(key string, block value, eventType string) {
	switch {
	case !block.isObject():
	case key == "shield_justification":
		f.addJustification(block)
	case strings.HasPrefix(key, "shield_"):
		f.addEnforcement(block)
	case key == "sign_request":
		f.addSignRequest(block)
	case key == "task_assignment":
		f.addTargetOfBlock(block.get("assigned_to"))
	case key == "task":
		f.addMentions(block.get("created_by"))
	case strings.EqualFold(key, eventType):
		block.each(f.addMode)
	}
}

// addMode marks a refusal that did not happen, if this member says that its policy only watches.
func (f *Facts) addMode(key string, v value) {
	watching := key == "testMode" && v.boolean().Value || key == "controlMode" && strings.EqualFold(v.str(), "monitoring")
	if watching && (f.Outcome == OutcomeBlocked || f.Outcome == OutcomeFailure) {
		f.Outcome = OutcomeMonitored
	}
}

func (f *Facts) addSignRequest(request value) {
	var requestor value
	request.each(func(key string, v value) {
		switch key {
		case "files":
			file := readSource(v.first())
			if file.resource != (Item{}) {
				fill(&file.resource.Type, "file")
				f.addSourceItem(&file)
			}
		case "signer":
			f.addTargetOfBlock(v)
		case "requestor":
			requestor = v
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
