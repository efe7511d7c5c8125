package event

import (
	"strings"
)

// Person is a Box user, or someone without a Box account who is known only by email address.
type Person struct{ ID, Email, Name string }

// Anonymous reports whether the person is Box's placeholder for "nobody signed in", which has user id 2. Only the id is tested,
// because the placeholder's name also appears with real user ids.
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

// setUser replaces the event's user, for events whose created_by is not the user concerned. It never replaces an identified user
// with an unidentified one.
func (f *Facts) setUser(p Person) {
	if p == (Person{}) || f.User.identified() && !p.identified() {
		return
	}
	if p.is(f.User) {
		p.fillFrom(f.User)
	}
	f.User = p
}

// addTarget records a JSON object as the event's target user or target group, depending on the object's `type`.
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

// addTargetUser sets the event's target user, or fills in that user's missing fields. It ignores p if p is a different person.
func (f *Facts) addTargetUser(p Person) {
	if p == (Person{}) {
		return
	}
	if f.TargetUser.is(p) || !differ(f.TargetUser.ID, p.ID) && !differ(f.TargetUser.Email, p.Email) {
		f.TargetUser.fillFrom(p)
	}
}

// addTargetOfBlock records a signer, assignee or similar person from additional_details as the user that the event is aimed at. If
// the event already has such a user, it only fills in that user's missing fields, and only if both are the same person.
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

// addMentions takes users that the event mentions in passing, such as a file's creator, and that get no attributes of their own.
// It uses them only to fill in missing fields of the event's user, admin, target user or item owner, where they are the same
// person.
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

// completePeople copies the id, email address and name between the event's user, admin, target user and item owner, wherever two
// of them are the same person.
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
