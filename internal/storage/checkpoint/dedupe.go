package checkpoint

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Dedupe removes, in place, events that were delivered or that come twice.
// It remembers nothing: pass the ids to Remember once the rest is delivered.
func (s *Seen) Dedupe(events []event.Event) ([]event.Event, []ID) {
	clear(s.inPage)
	ids := make([]ID, 0, len(events))
	events = slices.DeleteFunc(events, func(e event.Event) bool {
		hash, hasID := HashOf(&e)
		if !hasID {
			return false
		}
		if s.limit > 0 {
			if _, twice := s.inPage[hash]; twice || s.ids.has(hash) {
				return true
			}
			s.inPage[hash] = struct{}{}
		}
		ids = append(ids, ID{hash: hash, date: dateOf(e.Time)})
		return false
	})
	return events, ids
}
