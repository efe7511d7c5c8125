package event

import (
	"slices"
	"strings"
)

// Alert is a Box Shield alert and the rule that raised it.
type Alert struct {
	ID, Priority                   string
	RuleID, RuleName, RuleCategory string
	RiskScore                      Integer

	malware bool
}

func (f *Facts) addAlert(alert object) {
	if alert == "" {
		return
	}
	malware := alert.child("malware_info")
	f.Alert = Alert{
		ID:           alert.text("alert_id"),
		Priority:     strings.ToLower(alert.text("priority", "severity")),
		RuleID:       alert.text("rule_id"),
		RuleName:     alert.text("rule_name"),
		RuleCategory: alert.text("rule_category"),
		RiskScore:    integer(alert.get("risk_score")),
	}
	f.Alert.malware = malware != "" || strings.EqualFold(f.Alert.RuleCategory, "Malicious Content")
	if user := readPerson(alert.child("user")); user != (Person{}) {
		f.User = user // created_by is anonymous: Shield raised it
	}
	f.Address = alertAddress(alert.child("alert_summary"))
	if malware != "" {
		f.Item = Item{Type: "file", ID: malware.text("file_id"), Name: malware.text("file_name")}
		f.File = File{
			SHA1: sha1Only(malware.text("file_hash"), malware.text("file_hash_type")),
			Size: integer(malware.get("file_size_bytes")),
		}
	}
}

// alertAddress finds the first real address. Each kind of alert keeps its own in another place.
func alertAddress(summary object) Address {
	var suspicious, typical []object
	for _, session := range summary.children("sessions") {
		if strings.EqualFold(session.text("session_type"), "suspicious") {
			suspicious = append(suspicious, session.children("activities")...)
		} else {
			typical = append(typical, session.children("activities")...)
		}
	}
	for _, place := range slices.Concat(
		summary.children("alert_activities"), suspicious, typical, summary.children("download_ips"),
		summary.children("upload_activity"), summary.children("ip_details"),
	) {
		if info := place.child("ip_info"); info != "" {
			place = info
		}
		if ip := validIP(place.text("ip")); ip != "" {
			return Address{IP: ip, Country: place.text("country_code"), City: place.text("city_name")}
		}
	}
	return Address{}
}

// addEnforcement reads a Smart Access block, which may say what `source` does not.
func (f *Facts) addEnforcement(enforcement object) {
	f.setMonitored(strings.EqualFold(enforcement.text("controlMode"), "monitoring"))
	f.addNestedItem(enforcement.child("item"))
	f.addTarget(enforcement.child("invitee"))
	if f.Item != (Item{}) {
		fill(&f.Item.Classification, enforcement.text("classification", "classification.name"))
	}
	f.addApp(Named{ID: enforcement.text("service.service", "service.id"), Name: enforcement.text("service.name", "service")})
}
