package plan

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/split"
)

// Window is a range of dates [From, To) in Box's history (admin_logs), with the stream position that its read has reached. A zero
// From means no lower bound.
type Window struct {
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to"`
	Position string    `json:"position"`
	// Reached is the date of the newest event read from the window so far, or the window's start if there has been none.
	Reached time.Time `json:"reached"`

	density split.Density
}

// WindowPage is one page of Box's history, reduced to what belongs to the date range (window) that was asked for.
type WindowPage struct {
	// Events are the page's events that are dated within the window. Events with a missing or implausible date are included too,
	// because no window could claim them by date.
	Events []event.Event
	// Oldest and Newest are the extremes of the page's event dates within the window, or zero if there are none.
	Oldest, Newest time.Time
	// Last is set if the window has been read to its end. Neither a short page nor an empty page with a new position proves the
	// end.
	Last bool
	// stuck is set if the page had events but did not move the stream position, so that the next call would return the same page.
	stuck bool
	// overran is set if the page had events dated at or after the window's end.
	overran bool
}

// NewWindow returns an unread window of history for the dates [from, to).
func NewWindow(from, to time.Time) Window {
	return Window{From: from, To: to, Reached: from, Position: box.PositionOldest}
}

// take advances the window's position and Reached date past a reply, and returns the part of the reply that belongs to the window.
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

// isLeftBehindBy reports whether a page has several events and all are dated well after the window's end. That would happen if Box
// ignored the date bounds and followed only the position, and it means that the window is finished.
func (w Window) isLeftBehindBy(reply Reply) bool {
	const tooManyToBeMisdated = 5
	return len(reply.Events) >= tooManyToBeMisdated && !slices.ContainsFunc(reply.Events, func(e event.Event) bool {
		return !InHistory(e.Time, reply.Date) || e.Time.Before(w.To.Add(ClockSlack))
	})
}

// withoutPosition returns the window with its position dropped and its start moved up to the date already reached, so that reading
// can continue by date after Box has refused the position.
func (w Window) withoutPosition() Window {
	w.From, w.Position = dates.Later(w.From, w.Reached.Truncate(time.Second)), box.PositionOldest
	return w
}

// split divides the window at cut, a date that its read has not reached. head keeps the position, and tail is unread.
func (w Window) split(cut time.Time) (head, tail Window) {
	tail = NewWindow(cut, w.To)
	w.To = cut
	return w, tail
}
