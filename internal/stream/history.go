package stream

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

func newWindow(from, to time.Time) Window {
	return Window{From: from, To: to, Reached: from, Position: box.PositionOldest}
}

// nextWindow is what a reader of admin_logs has not read and may read by now.
func (p Plan) nextWindow(s State, now time.Time) (Window, bool) {
	from, to := later(s.Watermark, s.NotBefore), now.Add(-historyDelay)
	if !p.End.IsZero() {
		to = earlier(to, p.End)
	}
	return newWindow(from, to), s.begun() && from.Before(to) && to.After(historyStart(now))
}

func (p Plan) historyRequests(windows []Window, now time.Time) []Request {
	var requests []Request
	for _, w := range windows[:min(len(windows), p.Concurrency)] {
		if !p.End.IsZero() && !w.Reached.Before(p.End) {
			break
		}
		if !w.To.After(historyEdge(now)) {
			return []Request{p.clockRequest()} // it has expired whole, if the clock is right
		}
		// Box may or may not include the bounds: ask wider, and cut on this side.
		query := box.Query{
			Stream:     box.StreamHistory,
			Position:   w.Position,
			Limit:      p.PageSize,
			Before:     w.To.Add(2*time.Second - time.Nanosecond).Truncate(time.Second),
			EventTypes: p.EventTypes,
		}
		if !w.From.IsZero() {
			query.After = later(w.From.Truncate(time.Second).Add(-time.Second), historyEdge(now))
		}
		requests = append(requests, Request{Query: query, window: w})
	}
	return requests
}

func (p Plan) takeHistoryPage(s State, request Request, reply Reply) Step {
	w := request.window
	if next, ok := p.nextWindow(s, reply.Date.Add(clockSlack)); ok && p.Stream == box.StreamHistory &&
		!s.inHistory() && w.From.Equal(next.From) && !w.To.After(next.To) {
		s.History = History{Windows: []Window{w}, End: w.To}
	}
	i := slices.Index(s.History.Windows, w)
	if i < 0 || request.After.After(w.Reached.Add(-time.Second)) {
		return Step{State: s} // the request was made by a clock that the reply has corrected
	}

	moved := reply.Position != "" && reply.Position != w.Position
	if len(reply.Events) == 0 && !moved {
		s.History.learnFrom(w)
		s.setWindows(replace(s.History.Windows, i))
		upToDate := reply.Date.Add(-historyDelay).Sub(s.Watermark) < max(p.PollInterval, clockSlack)
		return Step{State: s, Wait: p.waitIf(p.Stream == box.StreamHistory && !s.inHistory() && upToDate && !p.reachesEnd(reply.Date))}
	}

	events, dates, overran := p.cutToWindow(s, w, reply)
	if moved {
		w.Position = reply.Position
	}
	w.Reached = later(w.Reached, dates.newest)
	s.NewestEvent = later(s.NewestEvent, dates.newest)
	if p.Stream == box.StreamLive && !dates.newest.IsZero() {
		// The seam: the live stream passes over all that history has returned, and no more.
		s.Replay.SkipBefore = later(s.Replay.SkipBefore, dates.newest.Add(time.Nanosecond))
	}
	s.setWindows(replace(s.History.Windows, i, w))
	idleWorkers := p.Concurrency - len(s.History.Windows)
	if overran || s.KeepsIDs() {
		idleWorkers = 0
	}
	s.setWindows(replace(s.History.Windows, i, s.History.shareOut(w, dates, idleWorkers)...))
	return Step{State: s, Events: events, Wait: p.waitIf(!moved)}
}

// reachesEnd reports whether one more window finishes the plan.
func (p Plan) reachesEnd(now time.Time) bool {
	return !p.End.IsZero() && !p.End.After(now.Add(-historyDelay))
}

// cutToWindow returns the window's own events and their dates, and whether the page ran past its end.
// An event whose date is not believed belongs to every window that returns it.
func (p Plan) cutToWindow(s State, w Window, reply Reply) (events []event.Event, dates span, overran bool) {
	events = keep(reply.Events, func(e *event.Event) bool {
		if !plausible(e.Time, reply.Date, historyRetention+day) {
			return !datedBefore(e, s.NotBefore) && (p.End.IsZero() || e.Time.Before(p.End))
		}
		overran = overran || !e.Time.Before(w.To)
		inside := !e.Time.Before(w.From) && e.Time.Before(w.To)
		if inside {
			dates.add(e.Time)
		}
		return inside
	})
	return events, dates, overran
}

// replace copies, since states that wait to be stored share the slice.
func replace(windows []Window, i int, with ...Window) []Window {
	return slices.Concat(windows[:i], with, windows[i+1:])
}

// setWindows moves the watermark to the oldest unfinished window, or past them all.
func (s *State) setWindows(windows []Window) {
	if len(windows) == 0 {
		s.Watermark, s.History = later(s.Watermark, s.History.End), History{}
		return
	}
	s.Watermark, s.History.Windows = later(s.Watermark, windows[0].Reached), windows
}
