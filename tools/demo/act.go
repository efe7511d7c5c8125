// Package demo plays a company's ordinary week and a break-in for the simulator,
// and runs the searches of content/victorialogs on what VictoriaLogs has of them.
package demo

import (
	"crypto/rand"
	"encoding/json"
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// Domain is the company's mail domain.
const Domain = "example.com"

// Object is a part of an event's JSON.
type Object = map[string]any

// User is an account, and the address that it acts from.
type User struct{ Login, Address string }

// Anonymous is someone who is not signed in.
func Anonymous(address string) User { return User{Address: address} }

func (u User) object() Object {
	if u.Login == "" {
		return Object{"type": "user", "id": "2", "name": "Unknown User", "login": ""}
	}
	name, _, _ := strings.Cut(u.Login, "@")
	return Object{"type": "user", "id": idOf(u.Login), "name": name, "login": u.Login}
}

// File is a file in Box. Label is its classification, if it has one.
type File struct{ Name, Label string }

// ID is the same for the same name.
func (f File) ID() string { return idOf(f.Name) }

func (f File) object() Object {
	o := Object{"item_type": "file", "item_id": f.ID(), "item_name": f.Name}
	if f.Label != "" {
		o["classification"] = Object{"name": f.Label}
	}
	return o
}

func idOf(name string) string {
	return strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(name))), 10)
}

// Act is an event without its time and id.
type Act struct {
	Type            string
	By              User
	Source, Details Object
}

// OnFile is an act such as DOWNLOAD.
func (u User) OnFile(eventType string, f File) Act {
	return Act{Type: eventType, By: u, Source: f.object()}
}

// OnAccount is an act such as CHANGE_ADMIN_ROLE.
func (u User) OnAccount(eventType string, account User) Act {
	return Act{Type: eventType, By: u, Source: account.object()}
}

// Does is an act on the user's own account, such as LOGIN.
func (u User) Does(eventType string) Act { return u.OnAccount(eventType, u) }

// FailsLogin has the account only as its source, since nobody is signed in yet.
func (u User) FailsLogin() Act { return Anonymous(u.Address).OnAccount("FAILED_LOGIN", u) }

// FailsDeviceCheck is a sign-in from a device that fails Device Trust. Box blocks it, unless the policy only watches.
func (u User) FailsDeviceCheck(watching bool) Act {
	policy := Object{"device_trust_name": "Company laptops", "testMode": strconv.FormatBool(watching)}
	return u.Does("DEVICE_TRUST_CHECK_FAILED").with(Object{"device_trust_check_failed": policy})
}

// OnApp is an act such as APPLICATION_PUBLIC_KEY_ADDED.
func (u User) OnApp(eventType, app string) Act {
	return Act{Type: eventType, By: u, Source: Object{"type": "application", "id": idOf(app), "name": app}}
}

// Shares makes a link with an access level such as "open".
func (u User) Shares(f File, access string) Act {
	return u.OnFile("SHARE", f).with(Object{"accessLevel": access})
}

// Invites is an invitation to collaborate, in a role such as "Editor".
func (u User) Invites(login, role string, f File) Act {
	source := Object{"file_id": f.ID(), "file_name": f.Name, "user_email": login}
	return Act{Type: "COLLABORATION_INVITE", By: u, Source: source, Details: Object{"role": role}}
}

// Alerts is Shield's alert about the user, in a category such as "Suspicious Locations".
func (u User) Alerts(category string) Act {
	return Act{Type: "SHIELD_ALERT", By: Anonymous(u.Address), Details: Object{"shield_alert": Object{
		"rule_category": category, "rule_id": idOf(category), "rule_name": category,
		"risk_score": 80, "priority": "high", "user": u.object(),
	}}}
}

// InjectsPrompt is Box AI's finding in what the user asked of an agent.
func (u User) InjectsPrompt() Act {
	return Act{Type: "AI_SECURITY_DETECTION", By: u, Details: Object{"ai_security_detection_event": Object{
		"agent_id": "contract-agent", "detector_type": "PROMPT_INJECTION", "confidence_level": "HIGH", "action": "ALLOW",
	}}}
}

func (a Act) with(details Object) Act {
	a.Details = details
	return a
}

// As is the same act under another event type.
func (a Act) As(eventType string) Act {
	a.Type = eventType
	return a
}

// Times returns the acts for 0 to n-1.
func Times(n int, act func(i int) Act) []Act {
	acts := make([]Act, n)
	for i := range acts {
		acts[i] = act(i)
	}
	return acts
}

// Play spreads the acts evenly over a span of time.
func Play(acts []Act, start time.Time, span time.Duration) []boxtest.Event {
	events := make([]boxtest.Event, len(acts))
	for i, act := range acts {
		events[i] = act.at(start.Add(span / time.Duration(len(acts)) * time.Duration(i)))
	}
	return events
}

func (a Act) at(at time.Time) boxtest.Event {
	id := rand.Text()
	raw, err := json.Marshal(Object{
		"type": "event", "event_id": id, "event_type": a.Type, "created_at": at.UTC().Format(time.RFC3339),
		"created_by": a.By.object(), "ip_address": a.By.Address, "source": a.Source, "additional_details": a.Details,
	})
	if err != nil {
		panic(err) // an act holds only what JSON can
	}
	return boxtest.Event{ID: id, Type: a.Type, At: at, Raw: string(raw)}
}
