package demo

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// Week is how long the story lasts.
const Week = 7 * boxtest.Day

// The accounts are roles, not people.
var roles = []string{
	"it.admin", "helpdesk", "finance.lead", "payroll", "counsel", "recruiter",
	"sales.manager", "account.rep", "designer", "field.engineer", "support.lead", "marketing",
}

var (
	brochure  = File{Name: "Product brochure.pdf", Label: "Public"}
	customers = File{Name: "Customer list.xlsx", Label: "Confidential"}
	documents = []File{
		brochure, customers,
		{Name: "Quarterly forecast.xlsx", Label: "Confidential"},
		{Name: "Supplier agreement.pdf", Label: "Internal"},
		{Name: "Launch plan.key"},
		{Name: "Site survey.docx"},
		{Name: "見積書.pdf"},
	}
)

// Staff returns the user of one of the company's roles. They sit in two offices, each behind one address.
func Staff(i int) User {
	return User{Login: roles[i] + "@" + Domain, Address: []string{"192.0.2.14", "198.51.100.8"}[i%2]}
}

// Contract is one of any number of files.
func Contract(i int) File { return File{Name: fmt.Sprintf("Contract %03d.pdf", i)} }

// OrdinaryWeek returns the week before end. Much in it resembles an attack, but nothing is one.
func OrdinaryWeek(end time.Time) []boxtest.Event {
	random := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // a seed keeps the story the same
	start := end.Add(-Week)
	var events []boxtest.Event
	for day := start.UTC().Truncate(boxtest.Day); day.Before(end); day = day.Add(boxtest.Day) {
		visits := Times(40, func(i int) Act { return Anonymous(fmt.Sprintf("2001:db8::%x", i+1)).OnFile("DOWNLOAD", brochure) })
		events = append(events, Play(visits, day.Add(6*time.Hour), 16*time.Hour)...)
		if day.Weekday() == time.Saturday || day.Weekday() == time.Sunday {
			continue
		}
		for i := range roles {
			arrival := day.Add(8*time.Hour + time.Duration(random.IntN(90))*time.Minute)
			events = append(events, Play(signIn(Staff(i), random), arrival, time.Minute)...)
			events = append(events, Play(work(Staff(i), random), arrival.Add(time.Minute), 8*time.Hour)...)
		}
	}
	return slices.DeleteFunc(events, func(e boxtest.Event) bool { return e.At.Before(start) || e.At.After(end) })
}

func signIn(u User, random *rand.Rand) []Act {
	var acts []Act
	for _, mishap := range []Act{u.FailsLogin(), u.FailsLogin(), u.Does("MULTI_FACTOR_AUTH_INVALID_CODE"), u.FailsDeviceCheck(true)} {
		if random.IntN(6) == 0 {
			acts = append(acts, mishap)
		}
	}
	return append(acts, u.Does("MULTI_FACTOR_AUTH_CHALLENGE_SUCCESS"), u.Does("LOGIN"))
}

func work(u User, random *rand.Rand) []Act {
	return Times(30+random.IntN(40), func(int) Act {
		document := documents[random.IntN(len(documents))]
		switch roll := random.IntN(100); {
		case roll < 35:
			return u.OnFile("PREVIEW", document)
		case roll < 65:
			return u.OnFile("DOWNLOAD", Contract(random.IntN(300)))
		case roll < 88:
			return u.OnFile("UPLOAD", document)
		case roll < 92:
			return u.OnFile("DELETE", Contract(300+random.IntN(300)))
		case roll < 95:
			return u.Shares(document, "company")
		case roll < 96:
			return u.Shares(brochure, "open")
		case roll < 99:
			return u.Invites(Staff(random.IntN(len(roles))).Login, "Editor", document)
		default:
			return u.Invites("auditor@example.org", "Viewer", document)
		}
	})
}

// BreakIn returns the 20 minutes before end, in which an outsider takes over the admin's account and leaves with the files.
func BreakIn(end time.Time) []boxtest.Event {
	const address = "203.0.113.66"
	intruder := User{Login: Staff(0).Login, Address: address}
	acts := slices.Concat(
		// Getting in.
		Times(len(roles), func(i int) Act { return User{Login: Staff(i).Login, Address: address}.FailsLogin() }),
		slices.Repeat([]Act{intruder.FailsLogin()}, 25),
		slices.Repeat([]Act{intruder.Does("MULTI_FACTOR_AUTH_INVALID_CODE")}, 7),
		[]Act{
			intruder.Does("MULTI_FACTOR_AUTH_CHALLENGE_SUCCESS"),
			intruder.FailsDeviceCheck(false),
			intruder.Does("LOGIN"),
			intruder.Alerts("Suspicious Locations"),
		},
		// Staying in.
		[]Act{
			intruder.Does("MULTI_FACTOR_AUTH_DISABLE"),
			intruder.OnAccount("CHANGE_ADMIN_ROLE", Staff(1)),
			intruder.Does("SELF_SERVICE_SSO_CONNECTION_CERT_ADD"),
			intruder.OnApp("APPLICATION_PUBLIC_KEY_ADDED", "Nightly backup"),
			intruder.Invites("AutomationUser_1000_example@boxdevedition.com", "Editor", customers),
			intruder.OnFile("DOWNLOAD", File{Name: "id_rsa"}),
		},
		// Taking the files.
		[]Act{intruder.InjectsPrompt()},
		Times(140, func(i int) Act { return intruder.OnFile("DOWNLOAD", Contract(i)) }),
		[]Act{
			intruder.Invites("drop@example.net", "Co-owner", customers),
			intruder.OnFile("CONTENT_WORKFLOW_SHARING_POLICY_VIOLATION", customers),
			intruder.Shares(customers, "open"),
		},
		Times(60, func(i int) Act { return Anonymous(fmt.Sprintf("203.0.113.%d", 100+i)).OnFile("DOWNLOAD", customers) }),
		Times(120, func(i int) Act { return intruder.OnFile("DELETE", Contract(i)) }),
	)
	return Play(acts, end.Add(-20*time.Minute), 20*time.Minute)
}
