package ecs

import (
	"cmp"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// class holds ECS's four categorization fields. It has one category and one type, since ES|QL compares only single values.
type class struct{ kind, category, eventType, outcome string }

// categoryOfObject sorts the catalogue's objects. Only a session is authentication: Elastic counts
// each success there as a login, which a change to someone's second factor is not.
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

// categoryOfFamily is for a type that the catalogue lacks, of which only Box's category is known.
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
		c.eventType = "change" // of who may reach the file, which is neither created nor deleted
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
		return "intrusion_detection" // ECS keeps its own "threat" for intelligence feeds
	case f.Object == "":
		return cmp.Or(categoryOfFamily[f.Category], anyOther)
	default:
		return cmp.Or(categoryOfObject[f.Object], anyOther)
	}
}

// outcome is unknown for a prompt that is yet to be answered, and where a policy only watched:
// Box does not say whether the user went on.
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
