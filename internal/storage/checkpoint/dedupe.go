package checkpoint

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Dedupe drops duplicates from a page, in place: events whose id was delivered before, or appears earlier in the same page. An
// event without a usable id is always kept, and so is every event if `dedupe_max_ids` is zero.
//
// Dedupe also returns the ids of the kept events, but does not remember them. Pass the ids to Remember once the events are
// delivered, so that a failed delivery does not turn them into duplicates.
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
