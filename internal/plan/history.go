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
// Its methods copy the slice of ranges before changing it, because earlier states that are waiting to be stored share the slice.
type History struct {
	// Windows are the date ranges that are left to read. They are in time order and do not overlap.
	Windows []Window `json:"windows"`
	// End is the date at which this read of Box's history ends. Once every date range has been read, reading is complete up to End.
	End time.Time `json:"end"`

	splitter split.Splitter
	// clockSuspect is set when Box has answered a history query with HTTP 400. Box refuses dates over a year old, so the cause may
	// be a wrong estimate of Box's clock. While it is set, the next call only asks Box for the time.
	clockSuspect bool
}

// HistoryOf returns a History whose only unread date range is w.
func HistoryOf(w Window) History { return History{Windows: []Window{w}, End: w.To} }

// IsZero reports whether no date range is left to read. The JSON encoder then leaves the History out of the stored state.
func (h History) IsZero() bool { return len(h.Windows) == 0 }

// Requests returns a request for the next page of each unread date range that can be read now, at most p.Concurrency. Reading stops
// at end. The ids of events after inOrderFrom stay in memory until all earlier dates are read, so to save memory a range that
// reaches past inOrderFrom waits until it is the oldest. A zero end or inOrderFrom sets no limit.
func (h History) Requests(p Pager, end, inOrderFrom, now time.Time) (requests []Request) {
	for i, w := range h.Windows[:min(len(h.Windows), p.Concurrency)] {
		if !end.IsZero() && !w.Reached.Before(end) || i > 0 && w.endsAfter(inOrderFrom) {
			break
		}
		if !w.To.After(oldestQueryDate(now)) {
			// Here the whole date range seems older than the year of history that Box keeps. The receiver's clock may be wrong, so
			// ask Box for the time before reporting the range's events as lost.
			return []Request{p.ClockRequest()}
		}
		requests = append(requests, p.Request(w, now))
	}
	return requests
}

func (w Window) endsAfter(t time.Time) bool { return !t.IsZero() && w.To.After(t) }

// Open starts a read of Box's history over the date range of a request that Box has just answered, unless a read is under way. The
// request's dates came from an estimate of Box's clock, so Open does nothing unless they fit readable, the range that Box's real
// clock allows. This keeps minutes to which Box is still adding events from being marked as read.
func (h *History) Open(request Request, readable Window) {
	if w := request.Window; len(h.Windows) == 0 && w.From.Equal(readable.From) && !w.To.After(readable.To) {
		*h = HistoryOf(w)
	}
}

// Take records that a page of Box's history has been read, and advances the watermark, the date up to which reading is complete. It
// returns false and changes nothing if the page does not continue an unread date range exactly where reading stopped, for example
// because the range was split after the request was sent.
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

// SplitForWorkers speeds up a long read of Box's history. If the date range that has just returned a page seems to have many pages
// left, it is split so that idle workers can read the pieces in parallel. A range that reaches past inOrderFrom is not split,
// because event ids after that date are held in memory, and reading ahead would pile them up.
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

// ApplyRefusal reacts to HTTP 400 from a query of Box's history. If Box blames the stream position, reading continues without it
// from the date already reached. Otherwise the query's dates may come from a wrong estimate of Box's time, so the next call only
// asks for the time.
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

// ClockSuspect reports whether Box has refused a query by date, perhaps because the receiver's estimate of Box's clock is wrong.
// The next call then only asks for Box's time, so that the query can be rebuilt with the right dates.
func (h History) ClockSuspect() bool { return h.clockSuspect }

// TrustClock records that a reply has shown Box's current time. Queries with dates, which were suspended after Box refused one, may
// then be sent again.
func (h *History) TrustClock() { h.clockSuspect = false }

// setWindows replaces the date ranges that are left to read. It advances the watermark (the date up to which reading is complete)
// as far as the oldest range has been read, or to the end of the whole read if no range is left.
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

// SkipTo gives up the unread dates before start, and advances the watermark (the date up to which reading is complete) to at least
// start.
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

// EndAt gives up all unread dates at or after end, by shortening or removing the date ranges that are left to read.
func (h *History) EndAt(watermark *time.Time, end time.Time) {
	h.SplitAt(end)
	h.End = dates.Earlier(h.End, end)
	h.setWindows(watermark, slices.DeleteFunc(slices.Clone(h.Windows), func(w Window) bool { return w.To.After(end) }))
}

// Reopen marks a period as unread, so that it is read again, and moves the watermark (the date up to which reading is complete)
// back to the period's start. The period must not overlap dates that are still unread.
func (h *History) Reopen(watermark *time.Time, period dates.Period) {
	windows := append(slices.Clone(h.Windows), NewWindow(period.From, period.To))
	slices.SortFunc(windows, func(a, b Window) int { return a.From.Compare(b.From) })
	h.Windows, h.End, *watermark = windows, dates.Later(h.End, *watermark), dates.Earlier(*watermark, period.From)
}

// SplitAt splits the unread date range that contains date into two ranges that meet at that date. Reading can then stop exactly
// there, as when the user has lowered end_at.
func (h *History) SplitAt(date time.Time) {
	for i, w := range h.Windows {
		if w.Reached.Before(date) && date.Before(w.To) {
			head, tail := w.split(date)
			h.Windows = replace(h.Windows, i, head, tail)
		}
	}
}

// Validate checks that the unread date ranges loaded from storage have all their fields, are in time order and do not overlap.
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
