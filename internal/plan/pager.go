package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Pager builds the requests for pages of Box's history (admin_logs), with the user's settings.
type Pager struct {
	// Page is the template for every query: the first page of a stream, with the user's page size and event types.
	Page         box.Query
	Concurrency  int
	PollInterval time.Duration
}

// ClockRequest returns a request whose only purpose is to learn Box's time from the reply's Date header. It asks for one event and
// sends no dates, so Box accepts it however wrong the local clock is.
func (p Pager) ClockRequest() Request {
	p.Page.Limit = 1
	return Request{Query: p.Page, Kind: KindClock}
}

// Request returns the request for the next page of a date range of Box's history (admin_logs).
func (p Pager) Request(w Window, now time.Time) Request {
	query := p.Page
	query.Stream, query.Position = box.StreamHistory, w.Position
	// Box does not document whether date bounds are inclusive. So ask for a second more at each end, and drop the extra events
	// when the page arrives.
	query.Before = w.To.Add(2*time.Second - time.Nanosecond).Truncate(time.Second)
	if query.Before.After(now.Add(-ClockSlack)) {
		// Leave out an upper bound near the present, because Box may refuse a date that is in the future by its own clock.
		query.Before = time.Time{}
	}
	if !w.From.IsZero() {
		query.After = w.From.Truncate(time.Second).Add(-time.Second)
		// Box refuses a query whose start date is over a year old. If the start is within two minutes of that age, it could pass it
		// before the call is sent. So move the start forward, over dates that were already read or that Box no longer keeps.
		if oldest := oldestQueryDate(now); query.After.Before(oldest.Add(2 * time.Minute)) {
			query.After = dates.Later(w.Reached.Truncate(time.Second).Add(-time.Second), oldest)
			query.After = dates.Earlier(query.After, oldest.Add(dates.Day))
		}
	}
	return Request{Query: query, Window: w}
}

// WaitAfter returns how long to wait before asking for the next page of a date range. That is normally zero, but it is the poll
// interval if Box did not advance the stream position, since asking at once would return the same page.
func (p Pager) WaitAfter(page WindowPage) time.Duration {
	if page.stuck {
		return p.PollInterval
	}
	return 0
}

// skipsAhead reports whether the query starts later than the first unread date of its range. That happens when the start was moved
// forward to stay within the year that Box keeps. Callers ignore the reply, or the skipped dates would be recorded as read.
func (r Request) skipsAhead() bool { return r.After.After(r.Window.Reached.Add(-time.Second)) }
