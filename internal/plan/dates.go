package plan

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	historyRetention = 365 * dates.Day
	// ClockSlack covers the disagreement among Box's own servers, and a request's time on the way.
	ClockSlack = time.Minute
)

// PlausibleDates are those that the events of a stream could have, if it holds maxAge.
// Any other date is not believed: it moves no watermark and passes no event over.
func PlausibleDates(now time.Time, maxAge time.Duration) dates.Span {
	return dates.Span{Oldest: now.Add(-maxAge), Newest: now.Add(ClockSlack)}
}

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
