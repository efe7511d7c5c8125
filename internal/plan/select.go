package plan

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Select returns the events for which want is true. It never changes the given slice, and returns that same slice if every event
// is wanted.
func Select(events []event.Event, want func(*event.Event) bool) []event.Event {
	for i := range events {
		if want(&events[i]) {
			continue
		}
		kept := slices.Clone(events[:i])
		for i++; i < len(events); i++ {
			if want(&events[i]) {
				kept = append(kept, events[i])
			}
		}
		return kept
	}
	return events
}
