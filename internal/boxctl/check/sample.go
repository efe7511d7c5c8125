package check

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// sample is the start of a stream or of a period, without repeats.
type sample struct {
	events []event.Event
	byID   map[string]event.Event
	// whole is set if nothing follows.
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

// inOrder returns the events that have a date within Box's last year, oldest first.
func inOrder(events []event.Event, now time.Time) []event.Event {
	dated := slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool {
		return e.Time.After(now.Add(time.Minute)) || e.Time.Before(now.Add(-historyReach))
	})
	slices.SortStableFunc(dated, func(a, b event.Event) int { return a.Time.Compare(b.Time) })
	return dated
}

// newest is zero if no event has a date.
func newest(events []event.Event, now time.Time) time.Time {
	dated := inOrder(events, now)
	if len(dated) == 0 {
		return time.Time{}
	}
	return dated[len(dated)-1].Time
}
