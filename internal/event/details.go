package event

import (
	"cmp"
	"strings"

	"github.com/tidwall/gjson"
)

// addDetails reads additional_details. It follows only keys that Box sets,
// since others, such as metadata, hold what users typed.
func (f *Facts) addDetails(details object) {
	var group, app Named
	var hash, hashType, newAccess, access, accessUsed string
	details.each(func(key string, value gjson.Result) {
		switch key {
		case "size":
			fill(&f.File.Size, integer(value))
		case "file_path":
			fill(&f.File.Directory, value.Str)
		case "file_hash":
			hash = value.Str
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
			// Without an item, these categories mean a role in a group or in the enterprise.
			if f.Item.ID != "" || f.Category != "group" && f.Category != "user" && f.Category != "admin" {
				fill(&f.Role, value.Str)
			}
		case "restricted_user":
			f.addTarget(asObject(value))
		case "accessLevel":
			access = value.Str
		case "security_information":
			accessUsed = asObject(value).text("accessFromSharedObject.accessLevel", "accessLevel")
		case "sharedLinkSettings":
			newAccess = cmp.Or(text(value.Get("newVisibilityStatus")), text(value.Get("0.newVisibilityStatus")))
		case "testMode":
			f.setMonitored(value.Bool())
		case "controlMode":
			f.setMonitored(strings.EqualFold(value.Str, "monitoring"))
		case "shield_alert":
			f.addAlert(asObject(value))
		default:
			if strings.HasPrefix(key, "shield_") {
				f.addEnforcement(asObject(value))
			}
		}
	})
	f.addTargetGroup(group)
	f.addApp(app)
	fill(&f.File.SHA1, sha1Only(hash, hashType))
	fill(&f.LinkAccess, cmp.Or(newAccess, access, accessUsed))
}

// setMonitored marks a refusal that did not happen, because its policy only watches.
func (f *Facts) setMonitored(watching bool) {
	if watching && (f.Outcome == outcomeBlocked || f.Outcome == outcomeFailure) {
		f.Outcome = outcomeMonitored
	}
}

func sha1Only(hash, hashType string) string {
	const sha1HexDigits = 40
	if strings.EqualFold(hashType, "sha1") || strings.EqualFold(hashType, "sha-1") ||
		hashType == "" && len(hash) == sha1HexDigits {
		return hash
	}
	return ""
}
