package event

import (
	"cmp"
	"strings"

	"github.com/tidwall/gjson"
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
func (f *Facts) addAlert(alert object) {
	if alert == "" {
		return
	}
	var s summary
	var malware object
	var priority, severity string
	alert.each(func(key string, value gjson.Result) {
		switch key {
		case "alert_id":
			f.Alert.ID = text(value)
		case "priority":
			priority = text(value)
		case "severity":
			severity = text(value)
		case "rule_id":
			f.Alert.RuleID = text(value)
		case "rule_name":
			f.Alert.RuleName = text(value)
		case "rule_category":
			f.Alert.RuleCategory = text(value)
		case "risk_score":
			f.Alert.RiskScore = integer(value)
		case "rule_response_action":
			f.Alert.UserRestricted = boolean(asObject(value).get("restrict_user"))
		case "user":
			f.setUser(readPerson(asObject(value))) // created_by is anonymous: Shield raised it
		case "alert_summary":
			s = readSummary(asObject(value))
		case "malware_info":
			malware = asObject(value)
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
func (f *Facts) addMalware(info object) {
	if info == "" {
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
	creator, uploader object
}

func (m *malware) read(key string, value gjson.Result) {
	switch key {
	case "file_info":
		asObject(value).each(m.readFile)
	case "threat_info":
		asObject(value).each(m.readThreat)
	default:
		if key, ok := strings.CutPrefix(key, "file_"); ok {
			m.readFile(key, value)
		} else {
			m.readThreat(key, value)
		}
	}
}

func (m *malware) readFile(key string, value gjson.Result) {
	switch key {
	case "id":
		m.file.ID = text(value)
	case "name":
		m.file.Name = text(value)
	case "hash":
		m.hash = str(value)
	case "hash_type":
		m.hashType = value.Str
	case "size", "size_bytes":
		m.size = integer(value)
	case "created_by":
		m.creator = asObject(value)
	case "version_uploaded_by":
		m.uploader = asObject(value)
	}
}

func (m *malware) readThreat(key string, value gjson.Result) {
	switch key {
	case "malware_name", "threat_name":
		fill(&m.name, text(value))
	case "description":
		m.description = maskLinks(value.Str)
	}
}
