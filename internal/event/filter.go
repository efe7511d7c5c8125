package event

import (
	"slices"
	"strings"
)

// Filter selects events by their type. At most one of its lists is set, and the zero Filter passes every event. Types are in
// upper case. The JSON form is part of the stored format.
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

// Or returns the filter that passes every type that passes f or other. Its lists are sorted.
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

// Covers reports whether f passes every type that other passes.
func (f Filter) Covers(other Filter) bool {
	if len(other.Only) > 0 {
		return !slices.ContainsFunc(other.Only, func(name string) bool { return !f.passes(name) })
	}
	return len(f.Only) == 0 && !slices.ContainsFunc(f.Except, other.passes)
}

func (f Filter) passes(eventType string) bool {
	return (len(f.Only) == 0 || slices.Contains(f.Only, eventType)) && !slices.Contains(f.Except, eventType)
}
