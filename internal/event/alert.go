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
	return strings.Contains(strings.ToLower(a.RuleCategory), "ransomware")
}

// addAlert gives an item or an app only where the event has named none.
func (f *Facts) addAlert(alert value) {
	if !alert.isObject() {
		return
	}
	var s summary
	var malware value
	var priority, severity string
	alert.each(func(key string, v value) {
		switch key {
		case "alert_id":
			f.Alert.ID = v.text()
		case "priority":
			priority = v.text()
		case "severity":
			severity = v.text()
		case "rule_id":
			f.Alert.RuleID = v.text()
		case "rule_name":
			f.Alert.RuleName = v.text()
		case "rule_category":
			f.Alert.RuleCategory = v.text()
		case "risk_score":
			f.Alert.RiskScore = v.integer()
		case "rule_response_action":
			f.Alert.UserRestricted = v.get("restrict_user").boolean()
		case "user":
			f.setUser(readPerson(v)) // created_by is anonymous: Shield raised it
		case "alert_summary":
			s = readSummary(v)
		case "malware_info":
			malware = v
		}
	})
	f.Alert.Priority = strings.ToLower(cmp.Or(priority, severity))
	f.Alert.Description = s.description
	f.Malware = f.Malware || strings.EqualFold(f.Alert.RuleCategory, "Malicious Content")
	f.addMalware(malware)
	f.addMalware(s.malware)

	upload := readActivity(s.upload.first())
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
	if !info.isObject() {
		return
	}
	var m malware
	info.each(m.read)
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
		v.each(m.readFile)
	case "threat_info":
		v.each(m.readThreat)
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
		m.file.ID = v.text()
	case "name":
		m.file.Name = v.text()
	case "hash":
		m.hash = v.str()
	case "hash_type":
		m.hashType = v.str()
	case "size", "size_bytes":
		m.size = v.integer()
	case "created_by":
		m.creator = v
	case "version_uploaded_by":
		m.uploader = v
	}
}

func (m *malware) readThreat(key string, v value) {
	switch key {
	case "malware_name", "threat_name":
		fill(&m.name, v.text())
	case "description":
		m.description = maskLinks(v.verbatim())
	}
}
