package stream

import (
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/stream/share"
)

const (
	// cutAge is where history hands over, which leaves a day to get there.
	cutAge = trustedAge - day
	// historyDelay keeps a reader of admin_logs away from the present, where Box still inserts events.
	historyDelay = 5 * time.Minute
)

// History is the part of admin_logs that is left to read.
type History struct {
	// Windows are in time order and do not overlap.
	Windows []Window  `json:"windows"`
	End     time.Time `json:"end"`

	sharer share.Sharer
}

func historyOf(w Window) History { return History{Windows: []Window{w}, End: w.To} }

// historyCut is a whole hour, so that the audit can compare every hour that the live stream gave.
func historyCut(now time.Time) time.Time { return ceilHour(now.Add(-cutAge)) }

// turnToHistory plans to read admin_logs up to a cut, and then to replay the live stream.
func (s *Step) turnToHistory(now time.Time, first bool) {
	state := &s.State
	state.startReplay() // its start is where history begins, and each page of history moves it on
	from, cut := later(state.Replay.SkipBefore, state.NotBefore), historyCut(now)
	state.Grace, state.Replay, state.History = Grace{}, Replay{SkipBefore: from}, historyOf(newWindow(from, cut))
	if first {
		state.KeepIDsUntil = time.Time{}
		s.notice(NoticeBackfill, state.Watermark, cut)
	} else {
		s.notice(NoticeGapRepaired, later(state.Watermark, HistoryStart(now)), cut)
	}
}

// nextWindow is what a plan for admin_logs has not read and may read by now.
func (p Plan) nextWindow(s State, now time.Time) (Window, bool) {
	from, to := later(s.Watermark, s.NotBefore), now.Add(-historyDelay)
	if !p.End.IsZero() {
		to = earlier(to, p.End)
	}
	switch {
	case p.Job == nil:
	case !p.endsAhead(now):
		to = p.End // the audit comes back for what Box stores late
	case to.Sub(from) < historyDelay:
		return Window{}, false // not worth two calls yet
	}
	return newWindow(from, to), from.Before(to) && to.After(HistoryStart(now))
}

func (p Plan) historyRequests(s State, now time.Time) []Request {
	windows := s.History.Windows
	if len(windows) == 0 {
		w, ok := p.nextWindow(s, now)
		if !ok && p.Job != nil && p.endsAhead(now) {
			return nil // the live stream tells the time
		}
		if !ok {
			return []Request{p.clockRequest()}
		}
		windows = []Window{w}
	}
	var requests []Request
	for i, w := range windows[:min(len(windows), p.Concurrency)] {
		if !p.End.IsZero() && !w.Reached.Before(p.End) || i > 0 && p.awaitsAudit(s, w) {
			break
		}
		if !w.To.After(historyEdge(now)) {
			return []Request{p.clockRequest()} // it has expired whole, if the clock is right
		}
		requests = append(requests, p.windowRequest(w, now))
	}
	return requests
}

func (p Plan) takeHistoryPage(s State, request Request, reply Reply) Step {
	w := request.window
	// The next window of a plan for admin_logs is stored only now, when Box's clock has borne it out.
	if next, ok := p.nextWindow(s, reply.Date.Add(clockSlack)); ok && p.Stream == box.StreamHistory &&
		len(s.History.Windows) == 0 && w.From.Equal(next.From) && !w.To.After(next.To) {
		s.History = historyOf(w)
	}
	i := slices.Index(s.History.Windows, w)
	if i < 0 || request.skipsAhead() {
		return Step{State: s} // the request was made by a clock that the reply has corrected
	}

	page := w.take(reply)
	s.NewestEvent = later(s.NewestEvent, page.dates.newest)
	events := p.inPeriod(s, page.events)
	if p.Job != nil {
		s.Audit.recountIfVouched(page.dates.oldest)
	}
	if page.last || page.overran && request.Before.IsZero() {
		s.History.sharer.Finished(w.density)
		s.setWindows(replace(s.History.Windows, i))
		return Step{State: s, Events: events, Wait: p.waitIf(p.followsThePresent(s, reply.Date))}
	}
	if p.Stream == box.StreamLive && !page.dates.newest.IsZero() {
		// The seam: the replay passes over all that history has returned, and no more.
		s.Replay.SkipBefore = later(s.Replay.SkipBefore, page.dates.newest.Add(time.Nanosecond))
	}
	s.setWindows(replace(s.History.Windows, i, w))
	s.setWindows(replace(s.History.Windows, i, p.shareOut(s, w, page)...))
	if p.Concurrency > 1 {
		s.History.splitAt(s.Audit.Next) // what lies before the audit's first hour can be shared out
	}
	return Step{State: s, Events: events, Wait: p.waitIf(!page.moved)}
}

// inPeriod leaves out what lies outside start_at and end_at. A job's windows see to that, and pass no odd date over.
func (p Plan) inPeriod(s State, events []event.Event) []event.Event {
	return keep(events, func(e *event.Event) bool {
		return p.Job != nil || !datedBefore(e, s.NotBefore) && (p.End.IsZero() || e.Time.Before(p.End))
	})
}

// followsThePresent reports whether a plan for admin_logs has read all that it may for now.
func (p Plan) followsThePresent(s State, now time.Time) bool {
	readable := now.Add(-historyDelay)
	return p.Stream == box.StreamHistory && p.Job == nil && len(s.History.Windows) == 0 &&
		readable.Sub(s.Watermark) < max(p.PollInterval, clockSlack) && (p.End.IsZero() || p.End.After(readable))
}

// shareOut returns a window whole, or in pieces for the idle workers.
func (p Plan) shareOut(s State, w Window, page windowPage) []Window {
	idleWorkers := p.Concurrency - len(s.History.Windows)
	if page.overran || s.meetsDelivered() || p.awaitsAudit(s, w) {
		idleWorkers = 0 // it is nearly read, or every id that the others delivered would have to be kept
	}
	var pieces []Window
	for _, cut := range s.History.sharer.Cuts(&w.density, share.Page{
		Oldest: page.dates.oldest, Newest: page.dates.newest, Left: w.To.Sub(w.Reached),
	}, idleWorkers) {
		var piece Window
		piece, w = w.split(w.Reached.Add(cut.Length).Truncate(time.Second))
		piece.density = cut.Density
		pieces = append(pieces, piece)
	}
	return append(pieces, w)
}

// setWindows moves the watermark to the oldest unfinished window. With none left, history is
// over, and the Replay that turnToHistory prepared makes the next phase.
func (s *State) setWindows(windows []Window) {
	if len(windows) == 0 {
		s.Watermark, s.History = later(s.Watermark, s.History.End), History{}
		return
	}
	s.Watermark, s.History.Windows = later(s.Watermark, windows[0].Reached), windows
}

// dropExpiredHistory gives up what has aged out of Box's year unread, and reports whether anything has.
func (s *Step) dropExpiredHistory(now time.Time) bool {
	state := &s.State
	oldest := state.Watermark
	if len(state.History.Windows) > 0 {
		oldest = state.History.Windows[0].Reached
	}
	if oldest.Add(-time.Second).After(historyEdge(now)) {
		return false
	}
	start := HistoryStart(now)
	if state.Watermark.Before(start) {
		s.notice(NoticeGapLost, state.Watermark, start)
	}
	state.skipTo(start)
	return true
}

// skipTo gives up what is unread before start.
func (s *State) skipTo(start time.Time) {
	if s.Watermark.Before(start) {
		s.Audit.Unvouched = Without(s.Audit.Unvouched, Period{s.Watermark, start}.touchedHours())
		s.Watermark = start
	}
	var kept []Window
	for _, w := range s.History.Windows {
		if !w.Reached.Before(start) {
			kept = append(kept, w)
		} else if w.To.After(start) {
			kept = append(kept, newWindow(start, w.To))
		}
	}
	s.setWindows(kept)
}

// splitAt makes a date, such as an end_at that was lowered, the edge of a window.
func (h *History) splitAt(end time.Time) {
	for i, w := range h.Windows {
		if w.Reached.Before(end) && end.Before(w.To) {
			head, tail := w.split(end)
			h.Windows = replace(h.Windows, i, head, tail)
		}
	}
}

func (h History) validate() error {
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

// replace copies, since states that wait to be stored share the slice.
func replace(windows []Window, i int, with ...Window) []Window {
	return slices.Concat(windows[:i], with, windows[i+1:])
}
