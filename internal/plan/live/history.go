package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// cutAge is how long ago history hands over to the live stream, which leaves a day to get there.
const cutAge = trustedAge - day

// historyCut is a whole hour, so that the audit can compare every hour that the live stream gave.
func historyCut(now time.Time) time.Time { return dates.CeilHour(now.Add(-cutAge)) }

// turnToHistory plans to read admin_logs up to a cut, and then to replay the live stream.
func turnToHistory(s *plan.Step[State], now time.Time, first bool) {
	state := &s.State
	state.startReplay() // its start is where history begins, and each page of history moves it on
	from, cut := dates.Later(state.Replay.SkipBefore, state.NotBefore), historyCut(now)
	state.Grace, state.Replay, state.History = Grace{}, Replay{SkipBefore: from}, plan.HistoryOf(plan.NewWindow(from, cut))
	if first {
		state.KeepIDsUntil = time.Time{}
		s.AddNotice(plan.NoticeEarlyStart, state.Watermark, cut)
	} else {
		s.AddNotice(plan.NoticeGapRepaired, dates.Later(state.Watermark, plan.HistoryStart(now)), cut)
	}
}

// nextWindow is what a plan for admin_logs has not read and may read by now.
func (p Plan) nextWindow(s State, now time.Time) (plan.Window, bool) {
	from, to := dates.Later(s.Watermark, s.NotBefore), now.Add(-plan.HistoryDelay)
	if !p.End.IsZero() {
		to = dates.Earlier(to, p.End)
	}
	return plan.NewWindow(from, to), from.Before(to) && to.After(plan.HistoryStart(now))
}

func (p Plan) historyRequests(s State, now time.Time) []plan.Request {
	if len(s.History.Windows) == 0 {
		w, ok := p.nextWindow(s, now)
		if !ok {
			return []plan.Request{p.Pager().ClockRequest()}
		}
		s.History = plan.HistoryOf(w)
	}
	return s.History.Requests(p.Pager(), p.End, p.Keep(s).From, now)
}

func (p Plan) takeHistoryPage(s State, request plan.Request, reply plan.Reply) plan.Step[State] {
	if next, ok := p.nextWindow(s, reply.Date.Add(plan.ClockSlack)); ok && p.Stream == box.StreamHistory {
		s.History.Open(request, next)
	}
	page, ok := s.History.Take(&s.Watermark, request, reply)
	if !ok {
		return plan.Step[State]{State: s}
	}
	s.NewestEvent = dates.Later(s.NewestEvent, page.Newest)
	events := plan.Select(page.Events, func(e *event.Event) bool {
		return !datedBefore(e, s.NotBefore) && (p.End.IsZero() || e.Time.Before(p.End))
	})
	if page.Last {
		return plan.Step[State]{State: s, Events: events, Wait: p.waitIf(p.followsThePresent(s, reply.Date))}
	}
	if p.Stream == box.StreamLive && !page.Newest.IsZero() {
		// The replay that follows passes over all that history has returned, and no more.
		s.Replay.SkipBefore = dates.Later(s.Replay.SkipBefore, page.Newest.Add(time.Nanosecond))
	}
	workers := p.Concurrency
	if s.meetsDelivered() {
		workers = 1 // no id may be forgotten yet, so those of every other window would pile up
	}
	if s.History.ShareOut(request, page, workers, p.Keep(s).From); p.Concurrency > 1 {
		s.History.SplitAt(s.Audit.Next) // what lies before the audit's first hour can be shared out
	}
	return plan.Step[State]{State: s, Events: events, Wait: p.Pager().WaitAfter(page)}
}

// followsThePresent reports whether a plan for admin_logs has read all that it may for now.
func (p Plan) followsThePresent(s State, now time.Time) bool {
	readable := now.Add(-plan.HistoryDelay)
	return p.Stream == box.StreamHistory && len(s.History.Windows) == 0 &&
		readable.Sub(s.Watermark) < max(p.PollInterval, plan.ClockSlack) && (p.End.IsZero() || p.End.After(readable))
}
