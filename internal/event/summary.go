package event

import (
	"strings"
)

// summary is an alert's alert_summary. Each kind of alert keeps what the user did in another list.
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

// locate finds the first activity that has a real address. The caller has read the upload already.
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

// locateSession prefers a suspicious session to the typical one that it is compared with.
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

// activity is one thing that the user of an alert did, or only an address that they came from.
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
