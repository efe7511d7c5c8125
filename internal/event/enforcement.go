package event

import "github.com/tidwall/gjson"

// addEnforcement reads a block of Shield's Smart Access, which may say what `source` does not.
func (f *Facts) addEnforcement(enforcement object) {
	var justification, accessUser, inviter object
	var classification string
	enforcement.each(func(key string, value gjson.Result) {
		switch key {
		case "item":
			f.addNestedItem(asObject(value))
		case "invitee":
			f.addTarget(asObject(value))
		case "classification":
			if value.IsObject() {
				value = asObject(value).get("name")
			}
			classification = text(value)
		case "service":
			f.addApp(readService(value))
		case "justification":
			justification = asObject(value)
		case "access_user", "accessUser":
			fill(&accessUser, asObject(value))
		case "inviter":
			inviter = asObject(value)
		default:
			f.addMode(key, value)
		}
	})
	f.addJustification(justification)
	f.addMentions(accessUser, inviter)
	if f.Item != (Item{}) {
		fill(&f.Item.Classification, classification)
	}
}

// readService reads an app that is given as a name, or as an object.
func readService(service gjson.Result) Named {
	app := Named{Name: text(service)}
	asObject(service).each(func(key string, value gjson.Result) {
		switch key {
		case "service", "id":
			fill(&app.ID, text(value))
		case "name":
			app.Name = text(value)
		}
	})
	return app
}

// addJustification reads a request for an exception to a policy. Its title and description are the user's own words.
func (f *Facts) addJustification(justification object) {
	var requester, approver object
	justification.each(func(key string, value gjson.Result) {
		switch key {
		case "item":
			f.addNestedItem(asObject(value))
		case "user":
			f.addTarget(asObject(value))
		case "requested_by":
			requester = asObject(value)
		case "approved_by":
			approver = asObject(value)
		default:
			f.addMode(key, value)
		}
	})
	f.addMentions(requester, approver)
}
