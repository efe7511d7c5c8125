package event

import (
	"strings"
)

// Person is a Box user, or an outsider known only by Email.
type Person struct{ ID, Email, Name string }

// Anonymous reports whether this is Box's stand-in for "nobody signed in".
// Only the id tells: its name also appears beside real ids.
func (p Person) Anonymous() bool { return p.ID == "2" }

// is reports whether two mentions are of one person. Ids decide, else emails.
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

// readParty reads a user or a group.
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

// setUser names whom the event is about, where that is not created_by.
func (f *Facts) setUser(p Person) {
	if p == (Person{}) || f.User.identified() && !p.identified() {
		return
	}
	if p.is(f.User) {
		p.fillFrom(f.User)
	}
	f.User = p
}

// addTarget takes a user or a group, as its type says.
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

// addTargetUser completes the target, but never mixes two people.
func (f *Facts) addTargetUser(p Person) {
	if p == (Person{}) {
		return
	}
	if f.TargetUser.is(p) || !differ(f.TargetUser.ID, p.ID) && !differ(f.TargetUser.Email, p.Email) {
		f.TargetUser.fillFrom(p)
	}
}

// addTargetOfBlock takes a signer, an assignee or the like, who need not be the one that `source` names.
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

// addMentions takes users who have no attributes of their own, but may be someone who has.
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

// completePeople lets one person who has several roles in the event be known as well in each.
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
