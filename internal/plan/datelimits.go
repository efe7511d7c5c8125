package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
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

// InHistory reports whether admin_logs could hold an event of that date.
func InHistory(t, now time.Time) bool {
	return PlausibleDates(now, historyRetention+dates.Day).Holds(t)
}

// oldestQueryDate is the oldest date that is safe to send: Box refuses one over a year old.
func oldestQueryDate(now time.Time) time.Time {
	return now.Add(ClockSlack - historyRetention)
}

// HistoryStart is where to begin so that the first page comes before the edge does.
func HistoryStart(now time.Time) time.Time {
	return oldestQueryDate(now).Add(4 * time.Minute)
}
