package event

import (
	"cmp"
	"strings"
)

// Alert is a Box Shield alert and the rule that raised it.
type Alert struct {
	ID, Priority, Description      string
	RuleID, RuleName, RuleCategory string
	RiskScore                      Integer
	// UserRestricted says whether the Shield rule responded by locking the user out.
	UserRestricted Flag
	MalwareName    string
}

func (a *Alert) ransomware() bool {
	return a.RuleCategory != "" && strings.Contains(strings.ToLower(a.RuleCategory), "ransomware")
}

// addAlert reads a Box Shield alert (shield_alert) into the facts. The alert's item and app are used only where the event itself
// names none.
func (f *Facts) addAlert(alert value) {
	if !alert.IsObject() {
		return
	}
	var s summary
	var malware value
	var priority, severity string
	for key, v := range alert.Members() {
		switch key {
		case "alert_id":
			f.Alert.ID = text(v)
		case "priority":
			priority = text(v)
		case "severity":
			severity = text(v)
		case "rule_id":
			f.Alert.RuleID = text(v)
		case "rule_name":
			f.Alert.RuleName = text(v)
		case "rule_category":
			f.Alert.RuleCategory = text(v)
		case "risk_score":
			f.Alert.RiskScore = integer(v)
		case "rule_response_action":
			f.Alert.UserRestricted = boolean(v.Get("restrict_user"))
		case "user":
			// Use the user that the Box Shield alert is about as the event's user. The usual field, created_by, is anonymous here,
			// because no person creates an alert.
			f.setUser(readPerson(v))
		case "alert_summary":
			s = readSummary(v)
		case "malware_info":
			malware = v
		}
	}
	f.Alert.Priority = strings.ToLower(cmp.Or(priority, severity))
	f.Alert.Description = s.description
	f.Malware = f.Malware || strings.EqualFold(f.Alert.RuleCategory, "Malicious Content")
	f.addMalware(malware)
	f.addMalware(s.malware)

	upload := readActivity(s.upload.First())
	if upload.item != (Item{}) {
		fill(&upload.item.Type, "file")
	}
	located := s.locate(&upload)
	f.Address = located.address
	for _, a := range [...]*activity{&upload, &located} {
		f.addItem(a.item, a.file)
		fill(&f.App, Named{Name: a.app})
	}
}

// addMalware reads the malware's name and the infected file from a Box Shield alert's malware_info object. It accepts two layouts,
// because Box's documentation shows the fields directly in malware_info, while real events nest them under file_info and
// threat_info.
func (f *Facts) addMalware(info value) {
	if !info.IsObject() {
		return
	}
	var m malware
	for key, v := range info.Members() {
		m.read(key, v)
	}
	f.Malware = true
	fill(&f.Alert.MalwareName, m.name)
	fill(&f.Alert.Description, m.description)
	file := File{SHA1: sha1Only(m.hash, m.hashType), Size: m.size}
	if m.file != (Named{}) || file != (File{}) {
		f.addItem(Item{Type: "file", ID: m.file.ID, Name: m.file.Name}, file)
	}
	f.addMentions(m.creator, m.uploader)
}

type malware struct {
	name, description string
	file              Named
	hash, hashType    string
	size              Integer
	creator, uploader value
}

func (m *malware) read(key string, v value) {
	switch key {
	case "file_info":
		for name, member := range v.Members() {
			m.readFile(name, member)
		}
	case "threat_info":
		for name, member := range v.Members() {
			m.readThreat(name, member)
		}
	default:
		if ofFile, ok := strings.CutPrefix(key, "file_"); ok {
			m.readFile(ofFile, v)
		} else {
			m.readThreat(key, v)
		}
	}
}

func (m *malware) readFile(key string, v value) {
	switch key {
	case "id":
		m.file.ID = text(v)
	case "name":
		m.file.Name = text(v)
	case "hash":
		m.hash = str(v)
	case "hash_type":
		m.hashType = str(v)
	case "size", "size_bytes":
		m.size = integer(v)
	case "created_by":
		m.creator = v
	case "version_uploaded_by":
		m.uploader = v
	}
}

func (m *malware) readThreat(key string, v value) {
	switch key {
	case "malware_name", "threat_name":
		fill(&m.name, text(v))
	case "description":
		m.description = maskLinks(v.Text())
	}
}
