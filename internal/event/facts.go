package event

import (
	"net/netip"
	"path"
	"strings"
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
	ByAdmin     Flag // an admin made the collaboration
	LinkAccess  string
	LinkUsed    bool // the content was reached through a shared link

	App   Named
	Alert Alert
	AI    AIDetection
	// Malware marks a finding of it, whether Shield's or Box's own.
	Malware bool
}

// Named is a group, a parent folder or an app.
type Named struct{ ID, Name string }

// Address is where a request came from. Only Shield adds the place.
type Address struct{ IP, Country, Region, City string }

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

// Facts reads the rest of the event.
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
	if details.Kind() == '"' { // it has been reported as JSON inside a string
		details = rootOf(details.Text())
	}
	f.addSource(source)
	f.addDetails(details, e.Type)
	// Until a sign-in succeeds, created_by is anonymous and the account is in `source`.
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

// addItem takes the first item that the event names, and completes it from later mentions of the same.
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

// addApp completes the app, but never mixes the one that was used with the one that the event is about.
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

// validIP leaves out what Box writes when it has no address, such as "Unknown IP".
func validIP(s string) string {
	if s = strings.TrimSpace(s); !strings.ContainsAny(s, ".:") {
		return "" // spares the error that parsing would allocate
	}
	if addr, err := netip.ParseAddr(s); err != nil || addr.Zone() != "" || addr.IsUnspecified() {
		return ""
	}
	return s
}
