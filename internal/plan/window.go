package plan

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/split"
)

// Window is a read of the events that admin_logs has for [From, To). A zero From is open.
type Window struct {
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to"`
	Position string    `json:"position"`
	// Reached is the date of the newest event read from it, or its start.
	Reached time.Time `json:"reached"`

	density split.Density
}

// WindowPage is what one reply gave a window.
type WindowPage struct {
	// Events are those dated within the window, and those whose date is not believed, which belong to any window that returns them.
	Events []event.Event
	// Oldest and Newest are the first and last date within the window, or zero.
	Oldest, Newest time.Time
	// Last is set if the window is read to its end. A short page does not show that, nor an empty one that moves the position.
	Last bool
	// stuck is set if the page had events but left the position where it was, so that the next would be the same.
	stuck bool
	// overran is set if the page had events past the window's end.
	overran bool
}

// NewWindow returns a window of which nothing is read.
func NewWindow(from, to time.Time) Window {
	return Window{From: from, To: to, Reached: from, Position: box.PositionOldest}
}

// take moves the window past a page.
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

// isLeftBehindBy reports whether a whole page lies well past the window, as it would if Box went by the position alone.
func (w Window) isLeftBehindBy(reply Reply) bool {
	const tooManyToBeMisdated = 5
	return len(reply.Events) >= tooManyToBeMisdated && !slices.ContainsFunc(reply.Events, func(e event.Event) bool {
		return !InHistory(e.Time, reply.Date) || e.Time.Before(w.To.Add(ClockSlack))
	})
}

// withoutPosition reads on by date, after Box has rejected the position.
func (w Window) withoutPosition() Window {
	w.From, w.Position = dates.Later(w.From, w.Reached.Truncate(time.Second)), box.PositionOldest
	return w
}

// split ends the window at cut, which its position has not reached, and opens another from there.
func (w Window) split(cut time.Time) (head, tail Window) {
	tail = NewWindow(cut, w.To)
	w.To = cut
	return w, tail
}
