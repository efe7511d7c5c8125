package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

const (
	// historyRetention is how long Box keeps events in its history (admin_logs).
	historyRetention = 365 * dates.Day
	// ClockSlack is the error allowed for when comparing times with Box's clock. Box's servers may disagree on the time, and a
	// request takes time to arrive.
	ClockSlack = time.Minute
)

// PlausibleDates returns the range of dates that an event can have in a stream that keeps events for maxAge. A date outside the
// range is taken to be wrong, so it does not count as reading progress, and its event is not skipped as already delivered.
func PlausibleDates(now time.Time, maxAge time.Duration) dates.Span {
	return dates.Span{Oldest: now.Add(-maxAge), Newest: now.Add(ClockSlack)}
}

// InHistory reports whether t is a plausible date for an event in Box's history (admin_logs), which holds one year.
func InHistory(t, now time.Time) bool {
	return PlausibleDates(now, historyRetention+dates.Day).Holds(t)
}

// oldestQueryDate returns the oldest date that is safe to put in a query. Box refuses a date that is over a year old.
func oldestQueryDate(now time.Time) time.Time {
	return now.Add(ClockSlack - historyRetention)
}

// HistoryStart returns the oldest date at which a read of Box's history may begin. The date is five minutes short of a year ago,
// so that the first page arrives before Box would refuse that date as too old.
func HistoryStart(now time.Time) time.Time {
	return oldestQueryDate(now).Add(4 * time.Minute)
}
