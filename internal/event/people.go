package event

import (
	"strings"
)

// Person is a Box user, or someone without a Box account who is known only by email address.
type Person struct{ ID, Email, Name string }

// Anonymous reports whether the person is Box's placeholder for "nobody signed in", which has user id 2. The person's name is not
// compared, because Box sometimes gives the placeholder's name to real users too.
func (p Person) Anonymous() bool { return p.ID == "2" }

// is reports whether p and other are the same person. It compares ids if both have one, and otherwise email addresses.
func (p Person) is(other Person) bool {
	switch {
	case p.Anonymous() || other.Anonymous():
		return false
	case p.ID != "" && other.ID != "":
		return p.ID == other.ID
	case p.Email != "" && other.Email != "":
		return strings.EqualFold(p.Email, other.Email)
	default:
		return false
	}
}

func (p Person) partial() bool {
	return (p.ID == "" || p.Email == "" || p.Name == "") && p.identified()
}

func (p *Person) fillFrom(other Person) {
	fill(&p.ID, other.ID)
	fill(&p.Email, other.Email)
	if !p.Anonymous() {
		fill(&p.Name, other.Name)
	}
}

// readParty parses a JSON object that describes either a user or a group, and reports which of the two it is.
func readParty(o value) (p Person, isGroup bool) {
	for key, v := range o.Members() {
		switch key {
		case "type":
			isGroup = str(v) == "group"
		case "id":
			p.ID = text(v)
		case "login", "email":
			fill(&p.Email, str(v))
		case "name":
			p.Name = text(v)
		}
	}
	if p.Anonymous() && !isGroup {
		p.Name = ""
	}
	return p, isGroup
}

func readPerson(o value) Person {
	p, _ := readParty(o)
	return p
}

func (p Person) identified() bool { return (p.ID != "" || p.Email != "") && !p.Anonymous() }

// setUser makes p the event's user, in place of the one from created_by. A failed login needs this, for example, because its
// created_by is anonymous. If the current user is a real person and p is anonymous or has no id or email address, nothing changes.
func (f *Facts) setUser(p Person) {
	if p == (Person{}) || f.User.identified() && !p.identified() {
		return
	}
	if p.is(f.User) {
		p.fillFrom(f.User)
	}
	f.User = p
}

// addTarget records the user or group that the event's action is aimed at, such as someone invited to a folder. The JSON object's
// `type` says whether it is a user or a group.
func (f *Facts) addTarget(o value) {
	if !o.IsObject() {
		return
	}
	if p, isGroup := readParty(o); isGroup {
		f.addTargetGroup(Named{ID: p.ID, Name: p.Name})
	} else {
		f.addTargetUser(p)
	}
}

// addTargetUser records p as the user that the event's action is aimed at, such as someone invited to a folder. If such a user is
// already recorded, p only fills in missing fields, and is ignored if it is a different person.
func (f *Facts) addTargetUser(p Person) {
	if p == (Person{}) {
		return
	}
	if f.TargetUser.is(p) || !differ(f.TargetUser.ID, p.ID) && !differ(f.TargetUser.Email, p.Email) {
		f.TargetUser.fillFrom(p)
	}
}

// addTargetOfBlock records a person from a nested object (block) of additional_details, such as a document's signer, as the user
// that the event's action is aimed at. It does nothing if another user is already recorded in that role.
func (f *Facts) addTargetOfBlock(o value) {
	if f.TargetUser == (Person{}) || f.TargetUser.is(readPerson(o)) {
		f.addTarget(o)
	}
}

func (f *Facts) addTargetGroup(g Named) {
	if !differ(f.TargetGroup.ID, g.ID) {
		fill(&f.TargetGroup.ID, g.ID)
		fill(&f.TargetGroup.Name, g.Name)
	}
}

func (f *Facts) people() [4]*Person {
	return [...]*Person{&f.User, &f.Admin, &f.TargetUser, &f.Item.Owner}
}

// addMentions fills in missing details of the event's people from other user objects in the event's JSON. For example, if the
// acting user has only an id, and the file's creator has the same id and an email address, the acting user gets that address.
func (f *Facts) addMentions(mentions ...value) {
	for _, mention := range mentions {
		if !mention.IsObject() {
			continue
		}
		for _, p := range f.people() {
			if p.partial() {
				p.complete(readPerson(mention))
			}
		}
	}
}

// completePeople fills in missing ids, email addresses and names where one person has several roles in an event. For example, if
// the acting user also owns the file, the owner gets the acting user's email address.
func (f *Facts) completePeople() {
	people := f.people()
	for _, p := range people {
		if p.partial() {
			for _, other := range people {
				p.complete(*other)
			}
		}
	}
}

func (p *Person) complete(other Person) {
	if p.is(other) {
		p.fillFrom(other)
	}
}
