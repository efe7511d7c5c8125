package event

import (
	"strings"
)

// summary holds the parsed alert_summary object of a Box Shield alert, which describes what the user did. It has several fields
// for the user's actions, because each kind of alert lists them under its own key, such as sessions or download_ips.
type summary struct {
	description string
	malware     value

	activities, sessions, downloadIPs, upload, ipDetails value
}

func readSummary(o value) summary {
	var s summary
	for key, v := range o.Members() {
		switch key {
		case "description":
			s.description = maskLinks(v.Text())
		case "malware_info":
			s.malware = v
		case "alert_activities":
			s.activities = v
		case "sessions":
			s.sessions = v
		case "download_ips":
			s.downloadIPs = v
		case "upload_activity":
			s.upload = v
		case "ip_details":
			s.ipDetails = v
		}
	}
	return s
}

// locate finds where a Shield alert's activity came from: it returns the first activity in the alert's summary that has a valid IP
// address. upload is the summary's upload_activity, which the caller has already parsed.
func (s *summary) locate(upload *activity) activity {
	found := firstLocated(s.activities)
	if !found.located() {
		found = locateSession(s.sessions)
	}
	if !found.located() {
		found = firstLocated(s.downloadIPs)
	}
	if !found.located() && upload.located() {
		found = *upload
	}
	if !found.located() {
		found = firstLocated(s.ipDetails)
	}
	return found
}

// locateSession returns a user action with an IP address from the sessions that a Box Shield alert lists. Shield lists a
// suspicious session and, for comparison, a typical one. The typical one is used only if the suspicious one has no IP address.
func locateSession(sessions value) activity {
	var typical activity
	for session := range sessions.Objects() {
		var suspicious bool
		var activities value
		for key, v := range session.Members() {
			switch key {
			case "session_type":
				suspicious = strings.EqualFold(str(v), "suspicious")
			case "activities":
				activities = v
			}
		}
		found := firstLocated(activities)
		if suspicious && found.located() {
			return found
		}
		fill(&typical, found)
	}
	return typical
}

func firstLocated(activities value) activity {
	for o := range activities.Objects() {
		if a := readActivity(o); a.located() {
			return a
		}
	}
	return activity{}
}

// activity is one user action, such as an upload, that a Box Shield security alert lists as evidence. Some kinds of alert give
// only the action's IP address, so the other fields may be empty.
type activity struct {
	address Address
	item    Item
	file    File
	app     string
}

func (a *activity) located() bool { return a.address.IP != "" }

func readActivity(o value) activity {
	var a activity
	for key, v := range o.Members() {
		switch key {
		case "item_type":
			a.item.Type = strings.ToLower(str(v))
		case "item_id":
			a.item.ID = text(v)
		case "item_name":
			a.item.Name = text(v)
		case "item_path":
			a.file.Directory = str(v)
		case "sha1_hash":
			a.file.SHA1 = str(v)
		case "service_name":
			a.app = text(v)
		case "ip_info":
			for name, member := range v.Members() {
				a.address.read(name, member)
			}
		default:
			a.address.read(key, v)
		}
	}
	return a
}

func (a *Address) read(key string, v value) {
	switch key {
	case "ip":
		a.IP = validIP(str(v))
	case "country_code":
		a.Country = text(v)
	case "region_name":
		a.Region = text(v)
	case "city_name":
		a.City = text(v)
	}
}
