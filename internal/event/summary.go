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
	o.each(func(key string, v value) {
		switch key {
		case "description":
			s.description = maskLinks(v.verbatim())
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
	})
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
	for session := range sessions.objects {
		var suspicious bool
		var activities value
		session.each(func(key string, v value) {
			switch key {
			case "session_type":
				suspicious = strings.EqualFold(v.str(), "suspicious")
			case "activities":
				activities = v
			}
		})
		found := firstLocated(activities)
		if suspicious && found.located() {
			return found
		}
		fill(&typical, found)
	}
	return typical
}

func firstLocated(activities value) activity {
	for o := range activities.objects {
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
	o.each(func(key string, v value) {
		switch key {
		case "item_type":
			a.item.Type = strings.ToLower(v.str())
		case "item_id":
			a.item.ID = v.text()
		case "item_name":
			a.item.Name = v.text()
		case "item_path":
			a.file.Directory = v.str()
		case "sha1_hash":
			a.file.SHA1 = v.str()
		case "service_name":
			a.app = v.text()
		case "ip_info":
			v.each(a.address.read)
		default:
			a.address.read(key, v)
		}
	})
	return a
}

func (a *Address) read(key string, v value) {
	switch key {
	case "ip":
		a.IP = validIP(v.str())
	case "country_code":
		a.Country = v.text()
	case "region_name":
		a.Region = v.text()
	case "city_name":
		a.City = v.text()
	}
}
