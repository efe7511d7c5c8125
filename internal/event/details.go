package event

import (
	"cmp"
	"strings"
)

// addDetails extracts fields from an event's additional_details. It looks only under keys that Box defines, because others, such as
// metadata, hold text that users typed and that could be mistaken for Box's own fields.
func (f *Facts) addDetails(details value, eventType string) {
	if !details.IsObject() {
		return
	}
	var (
		group, app                    Named
		file                          File
		hash, hashType, role          string
		newAccess, access, accessUsed string
		throughLink                   bool
		alert                         value
	)
	for key, v := range details.Members() {
		switch key {
		case "size":
			file.Size = integer(v)
		case "file_path":
			file.Directory = str(v)
		case "file_hash":
			hash = str(v)
		case "hash_type":
			hashType = str(v)
		case "service_id":
			app.ID = text(v)
		case "service_name":
			app.Name = text(v)
		case "group_id":
			group.ID = text(v)
		case "group_name":
			group.Name = text(v)
		case "role":
			role = str(v)
		case "is_performed_by_admin":
			f.ByAdmin = boolean(v)
		case "restricted_user":
			f.addTarget(v)
		// shared_link_id is the secret part of the link's URL, so record only that a link was used, and never the value.
		case "shared_link_id":
			throughLink = throughLink || v.Text() != ""
		case "accessLevel":
			access = str(v)
		case "security_information":
			link := v.Get("accessFromSharedObject")
			throughLink = throughLink || link.IsObject()
			if accessUsed = text(link.Get("accessLevel")); accessUsed == "" {
				accessUsed = text(v.Get("accessLevel"))
			}
		case "sharedLinkSettings":
			newAccess = text(v.First().Get("newVisibilityStatus"))
		case "shield_alert":
			alert = v
		default:
			f.addMode(key, v)
			f.addBlock(key, v, eventType)
		}
	}
	f.addTargetGroup(group)
	f.addApp(app)
	f.addAlert(alert)
	file.SHA1 = sha1Only(hash, hashType)
	f.File.fillFrom(file)
	// Facts.Role is meant for a collaborator's role on a file or folder, such as "editor". If the event is about managing groups,
	// users or admin settings and names no item, skip its `role`: that is a role in a group or in the company.
	if f.Item.ID != "" || f.Category != "group" && f.Category != "user" && f.Category != "admin" {
		fill(&f.Role, role)
	}
	fill(&f.LinkAccess, cmp.Or(newAccess, access, accessUsed))
	// Report that a shared link was used only if the event is an action on content, such as a download. Other events can mention a
	// link that nobody opened, for example because the link was just created.
	f.LinkUsed = throughLink && f.Category == "content"
}

// addBlock reads one nested object of an event's additional_details, such as sign_request, and chooses the parser by the object's
// key. Box products such as Shield, Sign and Box AI each put their fields in such an object.
func (f *Facts) addBlock(key string, block value, eventType string) {
	switch {
	case !block.IsObject():
	case key == "shield_justification":
		f.addJustification(block)
	case strings.HasPrefix(key, "shield_"):
		f.addEnforcement(block)
	case key == "ai_security_detection_event" && eventType == "AI_SECURITY_DETECTION":
		f.addAIDetection(block)
	case key == "sign_request":
		f.addSignRequest(block)
	case key == "task_assignment":
		f.addTargetOfBlock(block.Get("assigned_to"))
	case key == "task":
		f.addMentions(block.Get("created_by"))
	case strings.EqualFold(key, eventType):
		for key, v := range block.Members() {
			f.addMode(key, v)
		}
	}
}

// addMode changes a "blocked" or "failure" outcome to "monitored" if the given JSON member is testMode: true or controlMode:
// "monitoring". Both mean that the Box policy only reports violations, so the user's action was not really stopped.
func (f *Facts) addMode(key string, v value) {
	watching := key == "testMode" && boolean(v).Value || key == "controlMode" && strings.EqualFold(str(v), "monitoring")
	if watching && (f.Outcome == OutcomeBlocked || f.Outcome == OutcomeFailure) {
		f.Outcome = OutcomeMonitored
	}
}

func (f *Facts) addSignRequest(request value) {
	var requestor value
	for key, v := range request.Members() {
		switch key {
		case "files":
			file := readSource(v.First())
			if file.resource != (Item{}) {
				fill(&file.resource.Type, "file")
				f.addSourceItem(&file)
			}
		case "signer":
			f.addTargetOfBlock(v)
		case "requestor":
			requestor = v
		}
	}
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
