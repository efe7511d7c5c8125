package event

// addEnforcement reads the details of an event in which Box Shield applied an access policy, for example by blocking a download.
// These details can name an item, user or app that is missing from the event's `source` field.
func (f *Facts) addEnforcement(enforcement value) {
	var justification, accessUser, inviter value
	var classification string
	for key, v := range enforcement.Members() {
		switch key {
		case "item":
			f.addNestedItem(v)
		case "invitee":
			f.addTarget(v)
		case "classification":
			if v.IsObject() {
				v = v.Get("name")
			}
			classification = text(v)
		case "service":
			f.addApp(readService(v))
		case "justification":
			justification = v
		case "access_user", "accessUser":
			accessUser = accessUser.OrObject(v)
		case "inviter":
			inviter = v
		default:
			f.addMode(key, v)
		}
	}
	f.addJustification(justification)
	f.addMentions(accessUser, inviter)
	if f.Item != (Item{}) {
		fill(&f.Item.Classification, classification)
	}
}

// readService reads the app in a Shield event's `service` field, which is either a plain name or an object with an id and a name.
func readService(service value) Named {
	app := Named{Name: text(service)}
	for key, v := range service.Members() {
		switch key {
		case "service", "id":
			fill(&app.ID, text(v))
		case "name":
			app.Name = text(v)
		}
	}
	return app
}

// addJustification reads a user's request for an exception to a Shield policy. It skips the title and description, which are free
// text that the user typed.
func (f *Facts) addJustification(justification value) {
	var requester, approver value
	for key, v := range justification.Members() {
		switch key {
		case "item":
			f.addNestedItem(v)
		case "user":
			f.addTargetOfBlock(v)
		case "requested_by":
			requester = v
		case "approved_by":
			approver = v
		default:
			f.addMode(key, v)
		}
	}
	f.addMentions(requester, approver)
}
