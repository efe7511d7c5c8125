package check

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// sample holds the first events read from a stream or from a period of history, without duplicates.
type sample struct {
	events []event.Event
	byID   map[string]event.Event
	// whole is set if the read reached the end of the stream, so that the sample has all its events.
	whole bool
}

func (s *sample) add(events []event.Event) {
	if s.byID == nil {
		s.byID = map[string]event.Event{}
	}
	for _, e := range events {
		if _, duplicate := s.byID[e.ID]; !duplicate || e.ID == "" {
			s.events, s.byID[e.ID] = append(s.events, e), e
		}
	}
}

func hasEvents(s sample) bool { return len(s.events) > 0 }

// commonestFirst returns the keys of counts by falling count, and by name where counts are equal.
func commonestFirst(counts map[string]int) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
}

// inOrder returns the events sorted by created_at, oldest first. It drops an event whose created_at is missing, in the future or
// over a year old, since such a timestamp cannot be right.
func inOrder(events []event.Event, now time.Time) []event.Event {
	dated := slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool {
		return e.Time.After(now.Add(time.Minute)) || e.Time.Before(now.Add(-historyReach))
	})
	slices.SortStableFunc(dated, func(a, b event.Event) int { return a.Time.Compare(b.Time) })
	return dated
}

// newest returns the latest created_at of the events, or the zero time if there is none. It ignores timestamps in the future or
// over a year old, which cannot be right.
func newest(events []event.Event, now time.Time) time.Time {
	dated := inOrder(events, now)
	if len(dated) == 0 {
		return time.Time{}
	}
	return dated[len(dated)-1].Time
}
