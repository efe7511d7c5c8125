package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Pager is how the pages of history are asked for.
type Pager struct {
	// Page asks for the first page of a stream, with the user's page size and event types.
	Page         box.Query
	Concurrency  int
	PollInterval time.Duration
}

// ClockRequest is the cheapest call that Box accepts whatever the date.
func (p Pager) ClockRequest() Request {
	p.Page.Limit = 1
	return Request{Query: p.Page, Kind: KindClock}
}

// Request asks for the next page of a window.
func (p Pager) Request(w Window, now time.Time) Request {
	query := p.Page
	query.Stream, query.Position = box.StreamHistory, w.Position
	// Box may or may not include the bounds: ask wider, and cut on this side.
	query.Before = w.To.Add(2*time.Second - time.Nanosecond).Truncate(time.Second)
	if query.Before.After(now.Add(-ClockSlack)) {
		query.Before = time.Time{} // Box may refuse a date in its future
	}
	if !w.From.IsZero() {
		query.After = w.From.Truncate(time.Second).Add(-time.Second)
		// A call may wait minutes for its turn, while the edge of Box's year moves on. Near that, ask only for what is unread.
		if oldest := oldestQueryDate(now); query.After.Before(oldest.Add(2 * time.Minute)) {
			query.After = dates.Later(w.Reached.Truncate(time.Second).Add(-time.Second), oldest)
			query.After = dates.Earlier(query.After, oldest.Add(dates.Day))
		}
	}
	return Request{Query: query, Window: w}
}

// WaitAfter is a whole poll if asking at once would only bring the same page again, and else zero.
func (p Pager) WaitAfter(page WindowPage) time.Duration {
	if page.stuck {
		return p.PollInterval
	}
	return 0
}

// skipsAhead reports whether the edge of Box's year made a request leave out part of its window.
func (r Request) skipsAhead() bool { return r.After.After(r.Window.Reached.Add(-time.Second)) }
