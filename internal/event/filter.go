package event

import (
	"slices"
	"strings"
)

// Filter selects events by their type, with either a list of types to keep or a list of types to leave out, in upper case. The
// zero Filter keeps every event. Filters are saved in storage as JSON, so the JSON field names must not change.
type Filter struct {
	// Only holds the setting event_types. If it is not empty, events of all other types are left out.
	Only []string `json:"only,omitempty"`
	// Except holds the setting exclude_event_types. Events of these types are left out.
	Except []string `json:"except,omitempty"`
}

// PassesAll reports whether the filter leaves out no event.
func (f Filter) PassesAll() bool { return len(f.Only)+len(f.Except) == 0 }

// Excludes reports whether exclude_event_types names an event's type, in any letter case.
func (f Filter) Excludes(e Event) bool {
	return slices.ContainsFunc(f.Except, func(name string) bool { return strings.EqualFold(name, e.Type) })
}

// Or returns the union of two filters: a filter that lets an event type through if f or other does. The result's list of types is
// sorted.
func (f Filter) Or(other Filter) Filter {
	switch {
	case len(f.Only) > 0 && len(other.Only) > 0:
		return Filter{Only: slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.Only, other.Only))))}
	case len(f.Only) > 0:
		return other.Or(f)
	default:
		return Filter{Except: slices.DeleteFunc(slices.Sorted(slices.Values(f.Except)), other.passes)}
	}
}

// Covers reports whether f lets through every event type that the other filter lets through.
func (f Filter) Covers(other Filter) bool {
	if len(other.Only) > 0 {
		return !slices.ContainsFunc(other.Only, func(name string) bool { return !f.passes(name) })
	}
	return len(f.Only) == 0 && !slices.ContainsFunc(f.Except, other.passes)
}

func (f Filter) passes(eventType string) bool {
	return (len(f.Only) == 0 || slices.Contains(f.Only, eventType)) && !slices.Contains(f.Except, eventType)
}
