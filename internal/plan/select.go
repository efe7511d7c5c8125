package plan

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Select filters without changing its argument, and copies only if it has to.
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
