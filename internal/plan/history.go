package plan

import (
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/split"
)

// HistoryDelay is how far behind the present a read of Box's history (admin_logs) stays, because Box is still inserting events in
// the most recent minutes.
const HistoryDelay = 5 * time.Minute

// History is the part of Box's history (admin_logs) that is left to read, as date ranges (windows) that can be read in parallel.
// No method changes the Windows slice in place, because earlier states that are waiting to be stored refer to the same slice.
type History struct {
	// Windows are in time order and do not overlap.
	Windows []Window `json:"windows"`
	// End is the date that the watermark moves to once every window has been read.
	End time.Time `json:"end"`

	splitter split.Splitter
	// clockSuspect is set when Box has refused a query whose dates looked valid. The receiver's estimate of Box's time may be
	// wrong, so the next call only asks for the time.
	clockSuspect bool
}

// HistoryOf returns a History that consists of the single window w.
func HistoryOf(w Window) History { return History{Windows: []Window{w}, End: w.To} }

// IsZero reports whether no window is left to read. The JSON encoder then leaves the History out of the stored state.
func (h History) IsZero() bool { return len(h.Windows) == 0 }

// Requests returns a request for the next page of each window that may be read now, up to p.Concurrency of them. A window that has
// reached end is left out. A window with dates after inOrderFrom waits until all earlier windows are read, because its event ids
// would have to stay in memory for the audit or second pass all that time. A zero end or inOrderFrom sets no limit.
func (h History) Requests(p Pager, end, inOrderFrom, now time.Time) (requests []Request) {
	for i, w := range h.Windows[:min(len(h.Windows), p.Concurrency)] {
		if !end.IsZero() && !w.Reached.Before(end) || i > 0 && w.endsAfter(inOrderFrom) {
			break
		}
		if !w.To.After(oldestQueryDate(now)) {
			// The whole window seems older than the year that Box keeps. Check Box's time before giving the window up.
			return []Request{p.ClockRequest()}
		}
		requests = append(requests, p.Request(w, now))
	}
	return requests
}

func (w Window) endsAfter(t time.Time) bool { return !t.IsZero() && w.To.After(t) }

// Open makes the request's window the first window of an empty History. The window was planned on an estimate of Box's time, so it
// is accepted only if it fits in readable, the range that may be read according to the reply's date.
func (h *History) Open(request Request, readable Window) {
	if w := request.Window; len(h.Windows) == 0 && w.From.Equal(readable.From) && !w.To.After(readable.To) {
		*h = HistoryOf(w)
	}
}

// Take applies a page to the window that it was requested for: it advances or closes the window, and moves the watermark. It
// returns false, and changes nothing, if that window no longer exists or the request left out unread dates.
func (h *History) Take(watermark *time.Time, request Request, reply Reply) (WindowPage, bool) {
	w := request.Window
	i := slices.Index(h.Windows, w)
	if i < 0 || request.skipsAhead() {
		return WindowPage{}, false
	}
	page := w.take(reply)
	if page.Last || page.overran && request.Before.IsZero() {
		page.Last, page.stuck = true, false
		h.splitter.Finished(w.density)
		h.setWindows(watermark, replace(h.Windows, i))
	} else {
		h.setWindows(watermark, replace(h.Windows, i, w))
	}
	return page, true
}

// SplitForWorkers splits the window that has just received a page into smaller windows for the idle workers, if enough pages seem
// to be left to be worth the extra calls. A window with dates after inOrderFrom is not split.
func (h *History) SplitForWorkers(request Request, page WindowPage, workers int, inOrderFrom time.Time) {
	i := slices.IndexFunc(h.Windows, func(w Window) bool { return w.To.Equal(request.Window.To) })
	w, idleWorkers := h.Windows[i], workers-len(h.Windows)
	if page.overran || w.endsAfter(inOrderFrom) {
		idleWorkers = 0
	}
	var pieces []Window
	for _, cut := range h.splitter.Cuts(&w.density, split.Page{Oldest: page.Oldest, Newest: page.Newest, Left: w.To.Sub(w.Reached)}, idleWorkers) {
		var piece Window
		piece, w = w.split(w.Reached.Add(cut.Length).Truncate(time.Second))
		piece.density = cut.Density
		pieces = append(pieces, piece)
	}
	h.Windows = replace(h.Windows, i, append(pieces, w)...)
}

// ApplyRefusal updates the History after Box has answered a request with HTTP 400. If Box's error blames the stream position, the
// window drops its position and continues from the date that it had reached. Any other refusal may come from a wrong estimate of
// Box's time, so the next call asks for the time.
func (h *History) ApplyRefusal(request Request, namesPosition bool) []Notice {
	if !namesPosition || request.Position == box.PositionOldest {
		h.clockSuspect = request.Kind != KindClock
	} else if i := slices.Index(h.Windows, request.Window); i >= 0 {
		w := request.Window.withoutPosition()
		h.Windows = replace(h.Windows, i, w)
		return []Notice{{Kind: NoticeGapRepaired, From: w.From, To: w.To}}
	}
	return nil
}

// ClockSuspect reports whether the next call must only ask for Box's time, because Box has refused the dates of a query.
func (h History) ClockSuspect() bool { return h.clockSuspect }

// TrustClock records that a reply has shown Box's current time, so that queries with dates may be sent again.
func (h *History) TrustClock() { h.clockSuspect = false }

// setWindows replaces the windows, and advances the watermark to the date that the oldest unfinished window has reached. If no
// window is left, the watermark advances to End.
func (h *History) setWindows(watermark *time.Time, windows []Window) {
	if len(windows) == 0 {
		*watermark, *h = dates.Later(*watermark, h.End), History{}
		return
	}
	*watermark, h.Windows = dates.Later(*watermark, windows[0].Reached), windows
}

// HasExpired reports whether the oldest unread date is older than the year of history that Box keeps, or is about to be.
func (h History) HasExpired(watermark, now time.Time) bool {
	if len(h.Windows) > 0 {
		watermark = h.Windows[0].Reached
	}
	return !watermark.Add(-time.Second).After(oldestQueryDate(now))
}

// DropExpired gives up the unread dates that are older than the year of history that Box keeps, and returns a notice that reports
// them as lost.
func (h *History) DropExpired(watermark *time.Time, now time.Time) (lost []Notice) {
	if start := HistoryStart(now); watermark.Before(start) {
		lost = []Notice{{Kind: NoticeGapLost, From: *watermark, To: start}}
	}
	h.SkipTo(watermark, HistoryStart(now))
	return lost
}

// SkipTo gives up all unread dates before start, and moves the watermark to start or later.
func (h *History) SkipTo(watermark *time.Time, start time.Time) {
	*watermark = dates.Later(*watermark, start)
	var kept []Window
	for _, w := range h.Windows {
		if !w.Reached.Before(start) {
			kept = append(kept, w)
		} else if w.To.After(start) {
			kept = append(kept, NewWindow(start, w.To))
		}
	}
	h.setWindows(watermark, kept)
}

// EndAt gives up all unread dates at or after end, by shortening or removing windows.
func (h *History) EndAt(watermark *time.Time, end time.Time) {
	h.SplitAt(end)
	h.End = dates.Earlier(h.End, end)
	h.setWindows(watermark, slices.DeleteFunc(slices.Clone(h.Windows), func(w Window) bool { return w.To.After(end) }))
}

// Reopen adds a window so that a period is read again, and moves the watermark back to the period's start. The period must not
// overlap an existing window.
func (h *History) Reopen(watermark *time.Time, period dates.Period) {
	windows := append(slices.Clone(h.Windows), NewWindow(period.From, period.To))
	slices.SortFunc(windows, func(a, b Window) int { return a.From.Compare(b.From) })
	h.Windows, h.End, *watermark = windows, dates.Later(h.End, *watermark), dates.Earlier(*watermark, period.From)
}

// SplitAt splits the window whose unread part contains date, so that one window ends and the next begins at that date. A caller
// can then treat the two sides differently, as when the user has lowered end_at.
func (h *History) SplitAt(date time.Time) {
	for i, w := range h.Windows {
		if w.Reached.Before(date) && date.Before(w.To) {
			head, tail := w.split(date)
			h.Windows = replace(h.Windows, i, head, tail)
		}
	}
}

// Validate checks that windows loaded from storage are complete, in time order and free of overlaps.
func (h History) Validate() error {
	var previousEnd time.Time
	for _, w := range h.Windows {
		if w.Position == "" || w.From.Before(previousEnd) || w.Reached.Before(w.From) ||
			w.Reached.IsZero() || w.To.Before(w.Reached) || w.To.After(h.End) {
			return errors.New("history windows are incomplete or out of order")
		}
		previousEnd = w.To
	}
	return nil
}

func replace(windows []Window, i int, with ...Window) []Window {
	return slices.Concat(windows[:i], with, windows[i+1:])
}
