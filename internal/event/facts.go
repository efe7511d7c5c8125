package event

import (
	"net/netip"
	"path"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"
)

// Facts is what an event says, in one form for every shape that Box sends.
type Facts struct {
	Kind
	Severity  Severity
	SessionID string

	User    Person // whom the event is about
	Admin   Person // who acted for User
	Address Address

	Item Item
	File File

	TargetUser  Person
	TargetGroup Named
	Role        string
	LinkAccess  string

	App   Named
	Alert Alert
}

// Person is a Box user, or an outsider known only by Email.
type Person struct{ ID, Email, Name string }

// Named is a group, a parent folder or an app.
type Named struct{ ID, Name string }

// Address is where a request came from. Only Shield adds the place.
type Address struct{ IP, Country, City string }

// Item is a file, folder, web link or app item.
type Item struct {
	Type, ID, Name string
	Parent         Named
	Owner          Person
	Classification string
}

// File is empty unless the item is a file.
type File struct {
	Name, Extension, Directory, SHA1 string
	Size                             Integer
}

// Severity is how soon someone should look at an event.
type Severity int

// The severities, mildest first.
const (
	SeverityInfo Severity = iota
	SeverityWarn
	SeverityError
)

// Anonymous reports whether this is Box's stand-in for "nobody signed in".
// Only the id tells: its name also appears beside real ids.
func (p Person) Anonymous() bool { return p.ID == "2" }

// Facts reads the rest of the event.
func (e *Event) Facts() Facts {
	f := Facts{
		Kind:      KindOf(e.Type),
		SessionID: e.sessionID,
		User:      readPerson(e.createdBy),
		Admin:     readPerson(e.actionBy),
	}
	f.addTarget(e.accessibleBy)
	f.addSource(e.source)
	f.addDetails(e.details)
	if e.Type == "FAILED_LOGIN" && f.TargetUser != (Person{}) {
		f.User = f.TargetUser // created_by is anonymous: nobody got in
	}
	if f.Address.IP == "" {
		f.Address.IP = validIP(e.ipAddress)
	}
	f.Role, f.LinkAccess = strings.ToLower(f.Role), strings.ToLower(f.LinkAccess)
	f.finishItem()
	f.Severity = f.severity(e.Type)
	return f
}

var sharedLinkURL = regexp.MustCompile(`(?i)\bbox\.(com|net)/(s|v|shared)/`)

func (f *Facts) finishItem() {
	// A bookmark is often named after its URL, and a shared link's URL opens the file.
	if f.Item.Type == "web_link" && sharedLinkURL.MatchString(f.Item.Name) {
		f.Item.Name = ""
	}
	if f.Item.Type != "file" {
		f.File = File{}
		return
	}
	f.File.Name = f.Item.Name
	if ext := path.Ext(f.Item.Name); ext != f.Item.Name {
		f.File.Extension = strings.TrimPrefix(ext, ".")
	}
}

func (f *Facts) severity(eventType string) Severity {
	switch {
	case eventType == "FILE_MARKED_MALICIOUS", f.Alert.malware, f.Alert.Priority == "high", f.Alert.Priority == "critical":
		return SeverityError
	case f.Outcome == outcomeFailure, f.Outcome == outcomeBlocked, f.Category == categoryThreat:
		return SeverityWarn
	default:
		return SeverityInfo
	}
}

// addTarget takes a user or a group, as its type says.
func (f *Facts) addTarget(o object) {
	if o == "" {
		return
	}
	if o.text("type") == "group" {
		f.addTargetGroup(readNamed(o))
	} else {
		f.addTargetUser(readPerson(o))
	}
}

// addTargetUser completes the target, but never mixes two people.
func (f *Facts) addTargetUser(p Person) {
	if differ(f.TargetUser.ID, p.ID) || differ(f.TargetUser.Email, p.Email) {
		return
	}
	fill(&f.TargetUser.ID, p.ID)
	fill(&f.TargetUser.Email, p.Email)
	if !f.TargetUser.Anonymous() {
		fill(&f.TargetUser.Name, p.Name)
	}
}

func (f *Facts) addTargetGroup(g Named) {
	if !differ(f.TargetGroup.ID, g.ID) {
		fill(&f.TargetGroup.ID, g.ID)
		fill(&f.TargetGroup.Name, g.Name)
	}
}

// addApp completes the app, but never mixes the one that was used with the one that the event is about.
func (f *Facts) addApp(app Named) {
	if !differ(f.App.ID, app.ID) && !differ(f.App.Name, app.Name) {
		fill(&f.App.ID, app.ID)
		fill(&f.App.Name, app.Name)
	}
}

func differ(a, b string) bool { return a != "" && b != "" && a != b }

func readPerson(o object) Person {
	var p Person
	o.each(func(key string, value gjson.Result) {
		switch key {
		case "id":
			p.ID = text(value)
		case "login", "email":
			fill(&p.Email, value.Str)
		case "name":
			p.Name = text(value)
		}
	})
	if p.Anonymous() {
		p.Name = ""
	}
	return p
}

func readNamed(o object) Named {
	p := Named{}
	o.each(func(key string, value gjson.Result) {
		switch key {
		case "id":
			p.ID = text(value)
		case "name":
			p.Name = text(value)
		}
	})
	return p
}

// validIP leaves out what Box writes when it has no address, such as "Unknown IP".
func validIP(s string) string {
	s = strings.TrimSpace(s)
	if addr, err := netip.ParseAddr(s); err != nil || addr.Zone() != "" || addr.IsUnspecified() {
		return ""
	}
	return s
}
