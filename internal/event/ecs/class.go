package ecs

import (
	"cmp"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// class holds the four categorization fields of the Elastic Common Schema. ECS allows several categories and types, but an event
// gets one of each, because ES|QL compares only single values.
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

// outcome returns ECS's event.outcome. It is "unknown" for a prompt that the user has yet to answer and for a policy in monitoring
// mode, because Box does not say whether the user went on.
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
