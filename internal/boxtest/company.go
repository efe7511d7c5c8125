package boxtest

import (
	"fmt"
	"math/rand/v2"
	"time"
)

// The simulated company. Its accounts are roles, not people.
var (
	staff = []struct{ id, name, login, ip string }{
		{"20100001", "Finance Lead", "finance.lead@example.com", "192.0.2.14"},
		{"20100002", "Payroll Clerk", "payroll@example.com", "192.0.2.27"},
		{"20100003", "Sales Manager", "sales.manager@example.com", "198.51.100.8"},
		{"20100004", "Field Engineer", "field.engineer@example.com", "2001:db8:4::21"},
		{"20100005", "Legal Counsel", "counsel@example.com", "192.0.2.61"},
		{"20100006", "Product Designer", "designer@example.com", "198.51.100.73"},
	}
	documents = []struct{ id, name, folderID, folder string }{
		{"1700000000101", "Quarterly forecast.xlsx", "250000000011", "Finance"},
		{"1700000000102", "Payroll summary.csv", "250000000011", "Finance"},
		{"1700000000103", "Supplier agreement (signed).pdf", "250000000012", "Contracts"},
		{"1700000000104", "Launch plan.pptx", "250000000013", "Marketing"},
		{"1700000000105", "Site survey.docx", "250000000014", "Projects"},
		{"1700000000106", "見積書.pdf", "250000000015", "Sales"},
	}
)

const anonymous = `{"type":"user","id":"2","name":"Unknown User","login":""}`

// CompanyEvent returns a realistic event of about 700 bytes. The same time always gives the same event.
func CompanyEvent(at time.Time) Event {
	random := rand.New(rand.NewPCG(uint64(at.UnixNano()), 0))
	who, owner, doc := staff[random.IntN(len(staff))], staff[random.IntN(len(staff))], documents[random.IntN(len(documents))]
	uuid := func() string {
		a, b := random.Uint64(), random.Uint64()
		return fmt.Sprintf("%08x-%04x-4%03x-a%03x-%012x", a>>32, a>>16&0xffff, a&0xfff, b>>52, b&(1<<48-1))
	}
	const userJSON = `{"type":"user","id":%q,"name":%q,"login":%q}`
	user := fmt.Sprintf(userJSON, who.id, who.name, who.login)
	place := fmt.Sprintf(`"parent":{"type":"folder","name":%q,"id":%q},"owned_by":`+userJSON,
		doc.folder, doc.folderID, owner.id, owner.name, owner.login)

	e := Event{ID: uuid(), At: at}
	actor, ip := user, who.ip
	source := fmt.Sprintf(`{"item_type":"file","item_id":%q,"item_name":%q,%s}`, doc.id, doc.name, place)
	details := fmt.Sprintf(`{"size":%d,"ekm_id":%q,"version_id":"%d","service_id":"254429","service_name":"Box Drive"}`,
		20_000+random.IntN(4_000_000), uuid(), 1_800_000_000_000+random.Int64N(1_000_000))
	switch roll := random.IntN(100); {
	case roll < 30:
		e.Type = "DOWNLOAD"
	case roll < 58:
		e.Type = "PREVIEW"
	case roll < 80:
		e.Type = "UPLOAD"
	case roll < 87:
		e.Type, source, details = "LOGIN", user, "null"
	case roll < 89:
		e.Type, source, details, actor, ip = "FAILED_LOGIN", user, "null", anonymous, "203.0.113.199"
	case roll < 95:
		e.Type = "SHARE"
		details = fmt.Sprintf(`{"shared_link_id":"%x","accessLevel":%q}`, random.Uint64(), []string{"open", "company"}[roll%2])
	case roll < 99:
		e.Type = "COLLABORATION_INVITE"
		source = fmt.Sprintf(`{"file_id":%q,"file_name":%q,"user_email":"auditor@example.org",%s}`, doc.id, doc.name, place)
		details = fmt.Sprintf(`{"collab_id":"%d","role":"Viewer","is_performed_by_admin":false}`, random.Uint32())
	default:
		e.Type, source, actor = "SHIELD_ALERT", "null", anonymous
		details = fmt.Sprintf(`{"shield_alert":{"rule_category":"Anomalous Download","rule_id":7001,"rule_name":"Unusual downloads",`+
			`"risk_score":77,"priority":"high","alert_id":%d,"user":{"id":%s,"name":%q,"email":%q},`+
			`"alert_summary":{"download_delta_percent":4200,"download_ips":[{"ip":"203.0.113.50"}]}}}`,
			random.Uint32(), who.id, who.name, who.login)
	}
	e.Raw = fmt.Sprintf(`{"source":%s,"created_by":%s,"action_by":null,"created_at":%q,"event_id":%q,"event_type":%q,`+
		`"ip_address":%q,"type":"event","session_id":null,"additional_details":%s}`,
		source, actor, at.In(pacific).Format(time.RFC3339), e.ID, e.Type, ip, details)
	return e
}

// CompanyEvents returns n such events, the first at start and the rest step apart.
func CompanyEvents(n int, start time.Time, step time.Duration) []Event {
	events := make([]Event, n)
	for i := range events {
		events[i] = CompanyEvent(start.Add(time.Duration(i) * step))
	}
	return events
}

// CompanyDay returns the day before now: busy in office hours, quiet at night.
// Days that overlap agree, so a restarted simulator still knows its positions.
func CompanyDay(now time.Time) []Event {
	var events []Event
	for at := now.Add(-Day).Truncate(time.Minute); at.Before(now); at = at.Add(time.Minute) {
		local := at.In(pacific)
		if officeHours := local.Hour() >= 8 && local.Hour() < 18; officeHours && local.Minute()%5 == 0 || local.Minute() == 17 {
			events = append(events, CompanyEvent(at.Add(-time.Duration(at.Unix()%53)*time.Second)))
		}
	}
	return events
}
