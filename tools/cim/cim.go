// Package cim says what each type of the catalogue is in Splunk's Common Information Model.
// The receiver does not use it: `make generate` writes it out as the lookup of content/splunk.
package cim

import (
	"cmp"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Lookup returns the table, header first. A type that can be blocked has a second row, for a policy that only watches.
func Lookup() [][]string {
	table := [][]string{{
		"box.event.type", "box.event.outcome", "box_model", "action", "status", "change_type",
		"object_category", "object_attrs", "type", "severity", "description", "category",
	}}
	add := func(name string, kind *event.Kind) {
		r := rowOf(name, kind)
		table = append(table, []string{
			name, kind.Outcome, r.model, r.action, r.status, r.changeType,
			r.objectCategory, cmp.Or(kind.Part, kind.Object), cmp.Or(r.alertType, "event"), r.severity, r.description, r.category,
		})
	}
	for _, name := range event.Types() {
		kind := event.KindOf(name)
		add(name, &kind)
		if kind.Outcome == event.OutcomeFailure || kind.Outcome == event.OutcomeBlocked {
			kind.Outcome = event.OutcomeMonitored
			add(name, &kind)
		}
	}
	return table
}

// row holds the CIM fields that follow from an event's type and outcome. A row without a model belongs to no data model.
type row struct {
	model, action                              string
	status, changeType, objectCategory         string
	alertType, severity, description, category string
}

var actionOfVerb = map[string]string{
	"create":   "created",
	"read":     "read",
	"update":   "modified",
	"delete":   "deleted",
	"copy":     "copied",
	"download": "downloaded",
	"upload":   "uploaded",
	"share":    "shared",
}

func rowOf(name string, k *event.Kind) row {
	switch {
	case k.Verb == "detect", k.Category == event.CategoryThreat:
		return alert(name, k)
	case k.Outcome == event.OutcomeMonitored:
		return row{} // nothing failed, and nothing is known to have succeeded
	case k.Object == "session" && k.Verb == "prompt":
		return row{model: "authentication", action: "pending"}
	case k.Object == "session" && k.Verb != "delete":
		return row{model: "authentication", action: k.Outcome}
	case k.Object == "item" && k.Outcome == event.OutcomeSuccess:
		return row{model: "data_access", action: actionOfVerb[k.Effect()]}
	case k.Object == "item":
		return row{} // Data Access has no way to say that an attempt failed, or may have
	default:
		return change(k)
	}
}

// alert gives a severity and a description for the events that have none of their own.
func alert(name string, k *event.Kind) row {
	r := row{model: "alerts", alertType: "warning", severity: "informational"}
	r.description = "Box " + strings.ToLower(strings.ReplaceAll(name, "_", " "))
	switch {
	case k.Verb == "detect":
		// Box reports what has happened already: an infected file is stored.
		r.alertType, r.severity, r.action = "alert", "medium", "allowed"
	case k.Outcome == event.OutcomeBlocked:
		r.severity, r.action = "low", "blocked"
	case k.Outcome == event.OutcomeMonitored:
		r.action = "allowed"
	}
	if k.Object == "malware" {
		r.severity, r.category = "high", "Malicious Content" // as Shield calls it
	}
	return r
}

func change(k *event.Kind) row {
	r := row{model: "change", action: actionOfVerb[k.Effect()], status: k.Outcome, changeType: "configuration", objectCategory: k.Object}
	switch k.Object {
	case "user", "group", "session":
		r.changeType = "AAA"
	case "collaboration":
		r.changeType, r.action = "AAA", "acl_modified"
	}
	return r
}
