package plan

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/split"
)

// Window is a range of dates [From, To) to read from Box's history (admin_logs), with the stream position that reading has reached
// in it. A zero From means no lower bound.
type Window struct {
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to"`
	Position string    `json:"position"`
	// Reached is the date of the newest event read from this date range so far, or the range's start if there has been none.
	Reached time.Time `json:"reached"`

	density split.Density
}

// WindowPage is one page of Box's history, reduced to what belongs to the date range (window) that was asked for.
type WindowPage struct {
	// Events are the page's events that are dated within the requested range. Events with a missing or implausible date are
	// included too, since they belong to no range and would otherwise never be delivered.
	Events []event.Event
	// Oldest and Newest are the earliest and latest event dates on the page that lie in the requested range, or zero if none does.
	Oldest, Newest time.Time
	// Last is set if the date range has been read to its end. A short page does not prove that, and nor does an empty page with a
	// new stream position: Box may return more events after either.
	Last bool
	// stuck is set if the page had events but did not move the stream position, so that the next call would return the same page.
	stuck bool
	// overran is set if the page had events dated at or after the end of the requested date range.
	overran bool
}

// NewWindow returns an unread range of Box's history for the dates [from, to).
func NewWindow(from, to time.Time) Window {
	return Window{From: from, To: to, Reached: from, Position: box.PositionOldest}
}

// take records a reply as read, by advancing the date range's stream position and newest date. It returns the part of the reply
// that belongs to the range.
func (w *Window) take(reply Reply) WindowPage {
	moved := reply.Position != "" && reply.Position != w.Position
	page := WindowPage{Last: len(reply.Events) == 0 && !moved || w.isLeftBehindBy(reply)}
	var found dates.Span
	page.Events = Select(reply.Events, func(e *event.Event) bool {
		if !InHistory(e.Time, reply.Date) {
			return true
		}
		page.overran = page.overran || !e.Time.Before(w.To)
		inside := dates.Between(w.From, w.To).Holds(e.Time)
		if inside {
			found.Add(e.Time)
		}
		return inside
	})
	if moved {
		w.Position = reply.Position
	}
	page.Oldest, page.Newest, page.stuck = found.Oldest, found.Newest, !moved && !page.Last
	w.Reached = dates.Later(w.Reached, page.Newest)
	return page
}

// isLeftBehindBy reports whether Box has run past the end of the requested date range: every event on the page is over a minute too
// late. The range then counts as finished, or reading would never end if Box ignored the query's end date. It takes at least five
// events, because a few could just have wrong timestamps.
func (w Window) isLeftBehindBy(reply Reply) bool {
	const tooManyToBeMisdated = 5
	return len(reply.Events) >= tooManyToBeMisdated && !slices.ContainsFunc(reply.Events, func(e event.Event) bool {
		return !InHistory(e.Time, reply.Date) || e.Time.Before(w.To.Add(ClockSlack))
	})
}

// withoutPosition returns the date range with its stream position dropped and its start moved up to the date already read, so that
// reading can continue by date after Box has refused the position.
func (w Window) withoutPosition() Window {
	w.From, w.Position = dates.Later(w.From, w.Reached.Truncate(time.Second)), box.PositionOldest
	return w
}

// split divides a partly read date range in two at cut, which must not have been reached yet. The earlier part, head, keeps the
// stream position and carries on. The later part, tail, is a new, unread range.
func (w Window) split(cut time.Time) (head, tail Window) {
	tail = NewWindow(cut, w.To)
	w.To = cut
	return w, tail
}
