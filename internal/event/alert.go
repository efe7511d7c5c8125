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
	UserRestricted                 Flag // the rule's response locked the user out
	MalwareName                    string
}

func (a *Alert) ransomware() bool {
	return a.RuleCategory != "" && strings.Contains(strings.ToLower(a.RuleCategory), "ransomware")
}

// addAlert gives an item or an app only where the event has named none.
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
			f.setUser(readPerson(v)) // created_by is anonymous: Shield raised it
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

// addMalware reads malware_info. In Box's guide it is flat, and stands beside the summary.
// Tenants have captured it inside the summary, split into file_info and threat_info.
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
