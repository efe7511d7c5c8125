package event

// addEnforcement reads a block of Shield's Smart Access, which may say what `source` does not.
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

// readService reads an app that is given as a name, or as an object.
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

// addJustification reads a request for an exception to a policy. Its title and description are the user's own words.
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
