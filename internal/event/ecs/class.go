package ecs

import (
	"cmp"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// class holds an event's values for event.kind, event.category, event.type and event.outcome in the Elastic Common Schema (ECS).
// ECS allows several categories and types per event, but only one of each is set, because comparisons in Elastic's query language
// ES|QL do not match a field with several values.
type class struct{ kind, category, eventType, outcome string }

// categoryOfObject maps what an event type acts on (Kind.Object) to ECS's event.category. Only "session" maps to authentication,
// because Elastic counts every success in that category as a login, and a change to a user's second factor is not a login.
var categoryOfObject = map[string]string{
	"session":       "authentication",
	"user":          "iam",
	"group":         "iam",
	"item":          "file",
	"collaboration": "file",
	"app":           "configuration",
	"policy":        "configuration",
	"setting":       "configuration",
	"template":      "configuration",
	"workflow":      "configuration",
}

// categoryOfFamily maps the receiver's own category, such as "sharing", to ECS's event.category, such as "file". It is the fallback
// for an event type that the receiver does not know, whose category is guessed from its name.
var categoryOfFamily = map[string]string{
	"authentication": "authentication",
	"user":           "iam",
	"group":          "iam",
	"content":        "file",
	"sharing":        "file",
	"admin":          "configuration",
	"application":    "configuration",
	"governance":     "configuration",
}

var typeOfVerb = map[string]string{
	"create":   "creation",
	"upload":   "creation",
	"copy":     "creation",
	"read":     "access",
	"download": "access",
	"update":   "change",
	"share":    "change",
	"delete":   "deletion",
}

var (
	typeOfSessionVerb = map[string]string{"login": "start", "delete": "end"}
	typeOfVerdict     = map[string]string{event.OutcomeBlocked: "denied", event.OutcomeMonitored: "allowed"}
)

func classify(f *event.Facts) class {
	c := class{kind: "event", category: category(f), outcome: outcome(f)}
	if f.Verb == "detect" {
		c.kind = "alert"
	}
	switch {
	case c.category == "intrusion_detection":
		c.eventType = typeOfVerdict[f.Outcome]
	case c.category == "authentication":
		c.eventType = typeOfSessionVerb[f.Verb]
	case c.category == "malware":
	case f.Object == "collaboration":
		// Creating or deleting a collaboration changes who can access the file. The file itself is neither created nor deleted.
		c.eventType = "change"
	default:
		c.eventType = typeOfVerb[f.Effect()]
	}
	c.eventType = cmp.Or(c.eventType, "info")
	return c
}

func category(f *event.Facts) string {
	const anyOther = "api"
	switch {
	case f.Malware:
		return "malware"
	case f.Category == event.CategoryThreat, f.Verb == "detect":
		// Box's threat events map to intrusion_detection, because ECS reserves its "threat" category for threat intelligence
		// feeds.
		return "intrusion_detection"
	case f.Object == "":
		return cmp.Or(categoryOfFamily[f.Category], anyOther)
	default:
		return cmp.Or(categoryOfObject[f.Object], anyOther)
	}
}

// outcome returns ECS's event.outcome: "success", "failure" or "unknown". It is "unknown" if the event does not say how the action
// ended, for example if Box only prompted the user, or if a policy only reported the action without blocking it.
func outcome(f *event.Facts) string {
	switch {
	case f.Outcome == event.OutcomeFailure, f.Outcome == event.OutcomeBlocked:
		return "failure"
	case f.Outcome == event.OutcomeSuccess && f.Verb != "prompt":
		return "success"
	default:
		return "unknown"
	}
}
