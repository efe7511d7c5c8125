package plan

import (
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/split"
)

// HistoryDelay keeps a reader of admin_logs away from the present, where Box still inserts events.
const HistoryDelay = 5 * time.Minute

// History is the part of admin_logs that is left to read, in windows that can be read side by side.
// No method changes the slice in place, since states that wait to be stored share it.
type History struct {
	// Windows are in time order and do not overlap.
	Windows []Window  `json:"windows"`
	End     time.Time `json:"end"`

	splitter split.Splitter
	// clockSuspect is set when Box has refused dates that looked right, so that its time is asked for before any more.
	clockSuspect bool
}

// HistoryOf returns a history that is all in one window.
func HistoryOf(w Window) History { return History{Windows: []Window{w}, End: w.To} }

// IsZero leaves a history with no window out of the stored state.
func (h History) IsZero() bool { return len(h.Windows) == 0 }

// Requests asks for the next page of each window before end that may be read now. A window with dates from inOrderFrom
// on waits for all before it: read ahead, its ids would have to be kept for the audit the whole time. Either time may be zero.
func (h History) Requests(p Pager, end, inOrderFrom, now time.Time) (requests []Request) {
	for i, w := range h.Windows[:min(len(h.Windows), p.Concurrency)] {
		if !end.IsZero() && !w.Reached.Before(end) || i > 0 && w.endsAfter(inOrderFrom) {
			break
		}
		if !w.To.After(oldestQueryDate(now)) {
			return []Request{p.ClockRequest()} // it has expired whole, if the clock is right
		}
		requests = append(requests, p.Request(w, now))
	}
	return requests
}

func (w Window) endsAfter(t time.Time) bool { return !t.IsZero() && w.To.After(t) }

// Open stores the window that a request has begun, once the reply's date shows that it lies within what may be read.
func (h *History) Open(request Request, readable Window) {
	if w := request.Window; len(h.Windows) == 0 && w.From.Equal(readable.From) && !w.To.After(readable.To) {
		*h = HistoryOf(w)
	}
}

// Take moves a window and the watermark past a page. It reports false if the request was made by a clock that the reply has corrected.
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

// SplitForWorkers cuts the window that has just taken a page into pieces for the idle workers, if that pays.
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

// ApplyRefusal answers a 400. A window whose position Box names reads on by date; any other cause may be a wrong clock.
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

// ClockSuspect reports whether Box's time has to be asked for before any more dates are sent.
func (h History) ClockSuspect() bool { return h.clockSuspect }

// TrustClock notes that a reply has told Box's time.
func (h *History) TrustClock() { h.clockSuspect = false }

// setWindows moves the watermark to the oldest unfinished window, or to the end if none is left.
func (h *History) setWindows(watermark *time.Time, windows []Window) {
	if len(windows) == 0 {
		*watermark, *h = dates.Later(*watermark, h.End), History{}
		return
	}
	*watermark, h.Windows = dates.Later(*watermark, windows[0].Reached), windows
}

// HasExpired reports whether the oldest unread date is about to leave Box's year, or has left it.
func (h History) HasExpired(watermark, now time.Time) bool {
	if len(h.Windows) > 0 {
		watermark = h.Windows[0].Reached
	}
	return !watermark.Add(-time.Second).After(oldestQueryDate(now))
}

// DropExpired gives up what has left Box's year unread, and names it.
func (h *History) DropExpired(watermark *time.Time, now time.Time) (lost []Notice) {
	if start := HistoryStart(now); watermark.Before(start) {
		lost = []Notice{{Kind: NoticeGapLost, From: *watermark, To: start}}
	}
	h.SkipTo(watermark, HistoryStart(now))
	return lost
}

// SkipTo gives up what is unread before start.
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

// EndAt gives up what is unread from end on.
func (h *History) EndAt(watermark *time.Time, end time.Time) {
	h.SplitAt(end)
	h.End = dates.Earlier(h.End, end)
	h.setWindows(watermark, slices.DeleteFunc(slices.Clone(h.Windows), func(w Window) bool { return w.To.After(end) }))
}

// Reopen has a period read again, of which no window has a part.
func (h *History) Reopen(watermark *time.Time, period dates.Period) {
	windows := append(slices.Clone(h.Windows), NewWindow(period.From, period.To))
	slices.SortFunc(windows, func(a, b Window) int { return a.From.Compare(b.From) })
	h.Windows, h.End, *watermark = windows, dates.Later(h.End, *watermark), dates.Earlier(*watermark, period.From)
}

// SplitAt makes one window end, and the next begin, at a date such as an end_at that was lowered.
func (h *History) SplitAt(date time.Time) {
	for i, w := range h.Windows {
		if w.Reached.Before(date) && date.Before(w.To) {
			head, tail := w.split(date)
			h.Windows = replace(h.Windows, i, head, tail)
		}
	}
}

// Validate checks windows that were read from storage.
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
