package stream

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// checkAges makes the decisions that depend on Box's clock, and reports whether there were any.
// It runs on every reply before its page is used: a page that an expired position fetched must not count.
func (p Plan) checkAges(s State, request Request, reply Reply) (Step, bool) {
	step, now := Step{State: s}, reply.Date
	first := !s.begun()
	if first {
		p.begin(&step, reply)
	}
	step.State.pullBack(now)

	changed := first
	if p.Stream != box.StreamHistory && !step.State.inHistory() && step.State.expired(now) {
		changed = true
		if box.IsUserStream(p.Stream) {
			step.restartUserStream(request, reply, first)
		} else {
			step.turnToHistory(now, first)
		}
	}
	if step.State.inHistory() || p.Stream == box.StreamHistory {
		changed = step.dropExpiredHistory(now) || changed
	}
	return step, changed
}

// begin fixes start_at on Box's clock.
func (p Plan) begin(step *Step, reply Reply) {
	s, now := &step.State, reply.Date
	s.Watermark, s.Position = now, box.PositionOldest
	switch {
	case p.Start.Beginning && p.Stream == box.StreamHistory:
		s.Watermark = historyStart(now)
		if w, ok := p.nextWindow(*s, now); ok {
			w.From = time.Time{}
			s.History = History{Windows: []Window{w}, End: w.To}
		}
	case p.Start.Beginning:
		s.Watermark = s.startGrace(reply)
	case p.Start != Start{}:
		s.NotBefore = cmp.Or(p.Start.At, now.Add(-p.Start.Ago))
		s.Watermark = s.NotBefore
		if !box.IsUserStream(p.Stream) && s.Watermark.Before(historyStart(now)) {
			s.Watermark = historyStart(now)
			step.notice(NoticeStartClamped, s.NotBefore, s.Watermark)
		}
	case p.Stream == box.StreamHistory:
		s.NotBefore = now // it has no position "now"
	case reply.Position != "":
		s.Position, s.PositionTime = reply.Position, now
	}
}

// pullBack keeps the state from lying in Box's future, where a start_at or a clock that was wrong may have put it.
func (s *State) pullBack(now time.Time) {
	s.Watermark = earlier(later(s.Watermark, s.NotBefore), now)
	s.PositionTime = earlier(s.PositionTime, now)
	s.NewestEvent = earlier(s.NewestEvent, now)
	s.KeepIDsUntil = earlier(s.KeepIDsUntil, now)
	if s.History.End.After(now) {
		s.History = History{}
		s.Replay.SkipBefore = earlier(s.Replay.SkipBefore, s.Watermark.Add(-overlap))
	}
}

// expired reports whether the live stream may have dropped events that are newer than the watermark.
func (s State) expired(now time.Time) bool {
	limit := trustedAge
	if now.Before(s.Grace.Until) {
		limit = s.Grace.Reach + clockSlack
	}
	return now.Sub(s.Watermark) > limit
}

// startGrace measures the stream by its first page, and returns the date where it starts.
func (s *State) startGrace(firstPage Reply) time.Time {
	start := earlier(cmp.Or(liveSpan(firstPage).oldest, firstPage.Date), firstPage.Date)
	s.Grace = Grace{Until: firstPage.Date.Add(day), Reach: max(liveRetention, firstPage.Date.Sub(start))}
	return start
}

// turnToHistory plans to read admin_logs up to a cut, and then the live stream from 0.
func (s *Step) turnToHistory(now time.Time, first bool) {
	state := &s.State
	state.rewind()
	state.Grace = Grace{}
	from, cut := later(state.Replay.SkipBefore, state.NotBefore), now.Add(-cutAge)
	state.Replay = Replay{SkipBefore: from}
	state.History = History{Windows: []Window{newWindow(from, cut)}, End: cut}
	if first {
		state.KeepIDsUntil = time.Time{}
		s.notice(NoticeBackfill, state.Watermark, cut)
	} else {
		s.notice(NoticeGapRepaired, later(state.Watermark, historyStart(now)), cut)
	}
}

// restartUserStream reads again from 0, which is all that can be done without a history.
func (s *Step) restartUserStream(request Request, reply Reply, first bool) {
	state := &s.State
	state.rewind()
	if request.Position != box.PositionOldest {
		return
	}
	start := state.startGrace(reply)
	if held := reply.Date.Add(-state.Grace.Reach); state.Watermark.Before(held) {
		s.notice(NoticeGapLost, state.Watermark, held)
	} else if !first {
		s.notice(NoticeGapRepaired, state.Watermark, reply.Date)
	}
	state.Watermark = later(state.Watermark, start)
}

// historyEdge is the oldest date that is safe to send: Box refuses one over a year old.
func historyEdge(now time.Time) time.Time {
	return now.Add(clockSlack - historyRetention)
}

// historyStart is where to begin so that the first page comes before the edge does.
func historyStart(now time.Time) time.Time {
	return historyEdge(now).Add(4 * time.Minute)
}

// dropExpiredHistory gives up what has aged out of Box's year unread, and reports whether anything has.
func (s *Step) dropExpiredHistory(now time.Time) bool {
	state := &s.State
	oldest := state.Watermark
	if state.inHistory() {
		oldest = state.History.Windows[0].Reached
	}
	if oldest.Add(-time.Second).After(historyEdge(now)) {
		return false
	}
	start := historyStart(now)
	if state.Watermark.Before(start) {
		s.notice(NoticeGapLost, state.Watermark, start)
		state.Watermark = start
	}
	var kept []Window
	for _, w := range state.History.Windows {
		if !w.Reached.Before(start) {
			kept = append(kept, w)
		} else if w.To.After(start) {
			kept = append(kept, newWindow(start, w.To))
		}
	}
	state.setWindows(kept)
	return true
}
