package event

import (
	"strings"

	"github.com/tidwall/gjson"
)

// summary is an alert's alert_summary. Each kind of alert keeps what the user did in another list.
type summary struct {
	description string
	malware     object

	activities, sessions, downloadIPs, upload, ipDetails list
}

func readSummary(o object) summary {
	var s summary
	o.each(func(key string, value gjson.Result) {
		switch key {
		case "description":
			s.description = maskLinks(value.Str)
		case "malware_info":
			s.malware = asObject(value)
		case "alert_activities":
			s.activities = list(value.Raw)
		case "sessions":
			s.sessions = list(value.Raw)
		case "download_ips":
			s.downloadIPs = list(value.Raw)
		case "upload_activity":
			s.upload = list(value.Raw)
		case "ip_details":
			s.ipDetails = list(value.Raw)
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
func locateSession(sessions list) activity {
	var typical activity
	for session := range sessions.objects {
		var suspicious bool
		var activities list
		session.each(func(key string, value gjson.Result) {
			switch key {
			case "session_type":
				suspicious = strings.EqualFold(value.Str, "suspicious")
			case "activities":
				activities = list(value.Raw)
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

func firstLocated(activities list) activity {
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

func readActivity(o object) activity {
	var a activity
	o.each(func(key string, value gjson.Result) {
		switch key {
		case "item_type":
			a.item.Type = strings.ToLower(str(value))
		case "item_id":
			a.item.ID = text(value)
		case "item_name":
			a.item.Name = text(value)
		case "item_path":
			a.file.Directory = str(value)
		case "sha1_hash":
			a.file.SHA1 = str(value)
		case "service_name":
			a.app = text(value)
		case "ip_info":
			asObject(value).each(a.address.read)
		default:
			a.address.read(key, value)
		}
	})
	return a
}

func (a *Address) read(key string, value gjson.Result) {
	switch key {
	case "ip":
		a.IP = validIP(value.Str)
	case "country_code":
		a.Country = text(value)
	case "region_name":
		a.Region = text(value)
	case "city_name":
		a.City = text(value)
	}
}
