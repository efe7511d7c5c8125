package stream

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/stream/share"
)

// Window is a read of the events that admin_logs has for [From, To). A zero From is open.
// It knows nothing of the State around it, so any reader of history can use one.
type Window struct {
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to"`
	Position string    `json:"position"`
	// Reached is the date of the newest event read from it, or its start.
	Reached time.Time `json:"reached"`

	density share.Density
}

// windowPage is what one reply gave a window.
type windowPage struct {
	// events are the window's own, and those whose date is not believed, which belong to any window that returns them.
	events []event.Event
	dates  span
	// overran is set if the page had events past the window's end.
	overran bool
	// moved is set if the position did. A short page does not end a window, nor an empty one that moves.
	moved, last bool
}

func newWindow(from, to time.Time) Window {
	return Window{From: from, To: to, Reached: from, Position: box.PositionOldest}
}

func (p Plan) windowRequest(w Window, now time.Time) Request {
	// Box may or may not include the bounds: ask wider, and cut on this side.
	query := box.Query{
		Stream:     box.StreamHistory,
		Position:   w.Position,
		Limit:      p.PageSize,
		Before:     w.To.Add(2*time.Second - time.Nanosecond).Truncate(time.Second),
		EventTypes: p.EventTypes,
	}
	if p.Job != nil && query.Before.After(now.Add(-clockSlack)) {
		query.Before = time.Time{} // Box may refuse a date in its future
	}
	if !w.From.IsZero() {
		query.After = w.From.Truncate(time.Second).Add(-time.Second)
		// A call may wait minutes for its turn, while the edge of Box's year moves on. Near that, ask only for what is unread.
		if edge := historyEdge(now); query.After.Before(edge.Add(2 * time.Minute)) {
			query.After = later(w.Reached.Truncate(time.Second).Add(-time.Second), edge)
			query.After = earlier(query.After, edge.Add(day))
		}
	}
	return Request{Query: query, window: w}
}

// skipsAhead reports whether the edge of Box's year made a request leave out part of its window.
func (r Request) skipsAhead() bool { return r.After.After(r.window.Reached.Add(-time.Second)) }

// take moves the window past a page.
func (w *Window) take(reply Reply) windowPage {
	page := windowPage{moved: reply.Position != "" && reply.Position != w.Position}
	page.last = len(reply.Events) == 0 && !page.moved || w.isLeftBehindBy(reply)
	page.events = keep(reply.Events, func(e *event.Event) bool {
		if !inHistory(e.Time, reply.Date) {
			return true
		}
		page.overran = page.overran || !e.Time.Before(w.To)
		inside := !e.Time.Before(w.From) && e.Time.Before(w.To)
		if inside {
			page.dates.add(e.Time)
		}
		return inside
	})
	if page.moved {
		w.Position = reply.Position
	}
	w.Reached = later(w.Reached, page.dates.newest)
	return page
}

// isLeftBehindBy reports whether a whole page lies well past the window, as it would if Box went by the position alone.
func (w Window) isLeftBehindBy(reply Reply) bool {
	const tooManyToBeMisdated = 5
	return len(reply.Events) >= tooManyToBeMisdated && !slices.ContainsFunc(reply.Events, func(e event.Event) bool {
		return !inHistory(e.Time, reply.Date) || e.Time.Before(w.To.Add(clockSlack))
	})
}

// withoutPosition reads on by date, after Box has rejected the position.
func (w Window) withoutPosition() Window {
	w.From, w.Position = later(w.From, w.Reached.Truncate(time.Second)), box.PositionOldest
	return w
}

// split ends the window at cut, which its position has not reached, and opens another from there.
func (w Window) split(cut time.Time) (head, tail Window) {
	tail = newWindow(cut, w.To)
	w.To = cut
	return w, tail
}

// inHistory reports whether admin_logs could hold an event of that date.
func inHistory(t, now time.Time) bool { return plausibleDates(now, historyRetention+day).holds(t) }

// historyEdge is the oldest date that is safe to send: Box refuses one over a year old.
func historyEdge(now time.Time) time.Time {
	return now.Add(clockSlack - historyRetention)
}

// HistoryStart is where to begin so that the first page comes before the edge does.
func HistoryStart(now time.Time) time.Time {
	return historyEdge(now).Add(4 * time.Minute)
}
