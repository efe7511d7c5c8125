package stream

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	day = dates.Day

	liveRetention    = 14 * day
	historyRetention = 365 * day
	// oldestLiveDate is the most that any live stream is said to hold.
	oldestLiveDate = 60 * day
	// ClockSlack covers the disagreement among Box's own servers, and a request's time on the way.
	ClockSlack = time.Minute
)

// plausibleDates are those that the events of a stream could have, if it holds maxAge.
// Any other date is not believed: it moves no watermark and passes no event over.
func plausibleDates(now time.Time, maxAge time.Duration) span {
	return span{oldest: now.Add(-maxAge), newest: now.Add(ClockSlack)}
}

func datedBefore(e *event.Event, t time.Time) bool {
	return !e.Time.IsZero() && e.Time.Before(t)
}

// span is the oldest and newest date among some events. Both are zero if none has one.
type span struct{ oldest, newest time.Time }

func (s span) holds(t time.Time) bool { return !t.Before(s.oldest) && !t.After(s.newest) }

func (s *span) add(t time.Time) {
	if s.oldest.IsZero() || t.Before(s.oldest) {
		s.oldest = t
	}
	s.newest = dates.Later(s.newest, t)
}

// keep filters without changing its argument, and copies only if it has to.
func keep(events []event.Event, want func(*event.Event) bool) []event.Event {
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
