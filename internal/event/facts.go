package event

import (
	"net/netip"
	"path"
	"strings"
)

// Facts holds the fields of an event in one normalised form, whichever of Box's JSON shapes they came from.
type Facts struct {
	Kind
	Severity  Severity
	SessionID string

	User    Person // the user who acted, or whom an alert or a failed login is about
	Admin   Person // the admin who acted on behalf of User (action_by)
	Address Address

	Item Item
	File File

	TargetUser  Person
	TargetGroup Named
	Role        string
	ByAdmin     Flag // whether an admin performed the action, such as giving someone access to a folder
	LinkAccess  string
	LinkUsed    bool // whether the content was accessed through a shared link

	App   Named
	Alert Alert
	AI    AIDetection
	// Malware is set if the event reports malware, found either by Box Shield or by Box's own scan.
	Malware bool
}

// Named is the id and name of a group, a parent folder or an app.
type Named struct{ ID, Name string }

// Address is the IP address that a request came from. Only Box Shield alerts also give the country, region and city.
type Address struct{ IP, Country, Region, City string }

// Item is the Box content that an event is about: a file, a folder, a web link (bookmark) or an object of a Box app (app_item).
type Item struct {
	Type, ID, Name string
	Parent         Named
	Owner          Person
	Classification string
}

// File holds the details that only a file has. It is empty if the event's item is not a file.
type File struct {
	Name, Extension, Directory, SHA1 string
	Size                             Integer
}

// Severity is how soon someone should look at an event.
type Severity int

// These constants are the severities that an event can have, mildest first.
const (
	SeverityInfo Severity = iota
	SeverityWarn
	SeverityError
)

// Facts parses the event's JSON into normalised fields: users, item, address, alert and severity.
func (e *Event) Facts() (f Facts) {
	f.Kind = KindOf(e.Type)
	f.Malware = f.Object == "malware"
	var source, details, address value
	for key, v := range e.root().Members() {
		switch key {
		case "session_id":
			f.SessionID = text(v)
		case "ip_address":
			address = v
		case "created_by":
			f.User = readPerson(v)
		case "action_by":
			f.Admin = readPerson(v)
		case "accessible_by":
			f.addTarget(v)
		case "source":
			source = v
		case "additional_details":
			details = v
		}
	}
	// Box has been reported to send additional_details as JSON encoded inside a string, so parse the string's content.
	if details.Kind() == '"' {
		details = rootOf(details.Text())
	}
	f.addSource(source)
	f.addDetails(details, e.Type)
	// In a sign-in event such as FAILED_LOGIN, nobody is signed in yet, so created_by is anonymous and `source` names the account.
	// Use that account as the event's user.
	if e.Type == "FAILED_LOGIN" || f.Category == "authentication" && f.Object != "user" && !f.User.identified() {
		f.setUser(f.TargetUser)
	}
	f.completePeople()
	if f.Address.IP == "" {
		f.Address.IP = validIP(str(address))
	}
	f.Role, f.LinkAccess = strings.ToLower(f.Role), strings.ToLower(f.LinkAccess)
	f.finishFile()
	f.Severity = f.severity()
	return f
}

func (f *Facts) finishFile() {
	if f.Item.Type != "file" {
		f.File = File{}
		return
	}
	f.File.Name = f.Item.Name
	if ext := path.Ext(f.Item.Name); ext != f.Item.Name {
		f.File.Extension = strings.TrimPrefix(ext, ".")
	}
}

func (f *Facts) severity() Severity {
	switch {
	case f.Malware, f.Alert.ransomware(), f.Alert.Priority == "high", f.Alert.Priority == "critical":
		return SeverityError
	case f.Outcome == OutcomeFailure, f.Outcome == OutcomeBlocked, f.Category == CategoryThreat, f.violation:
		return SeverityWarn
	default:
		return SeverityInfo
	}
}

// addItem sets the file or folder that the event is about. An event's JSON can name items in several places, and the first one
// found wins: a later call only fills in missing fields, and only if it is for the same item.
func (f *Facts) addItem(item Item, file File) {
	known := &f.Item
	sameID := item.ID != "" && item.ID == known.ID
	if item == (Item{}) || differ(known.Type, item.Type) || differ(known.ID, item.ID) || !sameID && differ(known.Name, item.Name) {
		return
	}
	fill(&known.Type, item.Type)
	fill(&known.ID, item.ID)
	fill(&known.Name, item.Name)
	fill(&known.Parent, item.Parent)
	fill(&known.Owner, item.Owner)
	fill(&known.Classification, item.Classification)
	f.File.fillFrom(file)
}

func (f *File) fillFrom(other File) {
	fill(&f.Directory, other.Directory)
	fill(&f.SHA1, other.SHA1)
	fill(&f.Size, other.Size)
}

// addApp fills in the missing id or name of the event's app. It ignores a different app, because an event can name both the app
// that was used and the app that the event is about.
func (f *Facts) addApp(app Named) {
	if !differ(f.App.ID, app.ID) && !differ(f.App.Name, app.Name) {
		fill(&f.App.ID, app.ID)
		fill(&f.App.Name, app.Name)
	}
}

func readNamed(o value) Named {
	p := Named{}
	for key, v := range o.Members() {
		switch key {
		case "id":
			p.ID = text(v)
		case "name":
			p.Name = text(v)
		}
	}
	return p
}

// validIP returns s if it is a usable IP address, and otherwise "". Box writes placeholders such as "Unknown IP" when it has no
// address.
func validIP(s string) string {
	if s = strings.TrimSpace(s); !strings.ContainsAny(s, ".:") {
		// Reject text without a dot or a colon early, to save memory: netip.ParseAddr would allocate an error for it.
		return ""
	}
	if addr, err := netip.ParseAddr(s); err != nil || addr.Zone() != "" || addr.IsUnspecified() {
		return ""
	}
	return s
}
