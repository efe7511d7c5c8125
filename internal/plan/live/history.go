package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// nextWindow is what a plan for admin_logs has not read and may read by now.
func (stream Stream) nextWindow(s State, now time.Time) (plan.Window, bool) {
	from, to := dates.Later(s.Watermark, s.NotBefore), now.Add(-plan.HistoryDelay)
	if !stream.End.IsZero() {
		to = dates.Earlier(to, stream.End)
	}
	return plan.NewWindow(from, to), from.Before(to) && to.After(plan.HistoryStart(now))
}

func (stream Stream) historyRequests(s State, now time.Time) []plan.Request {
	if len(s.History.Windows) == 0 {
		w, ok := stream.nextWindow(s, now)
		if !ok {
			return []plan.Request{stream.Pager().ClockRequest()}
		}
		s.History = plan.HistoryOf(w)
	}
	return s.History.Requests(stream.Pager(), stream.End, stream.Retention(s).From, now)
}

func (stream Stream) takeHistoryPage(s State, request plan.Request, reply plan.Reply) plan.Step[State] {
	if next, ok := stream.nextWindow(s, reply.Date.Add(plan.ClockSlack)); ok && stream.Type == box.StreamHistory {
		s.History.Open(request, next)
	}
	page, ok := s.History.Take(&s.Watermark, request, reply)
	if !ok {
		return plan.Step[State]{State: s}
	}
	s.NewestEvent = dates.Later(s.NewestEvent, page.Newest)
	events := plan.Select(page.Events, func(e *event.Event) bool {
		return !datedBefore(e, s.NotBefore) && (stream.End.IsZero() || e.Time.Before(stream.End))
	})
	if page.Last {
		return plan.Step[State]{State: s, Events: events, Wait: stream.waitIf(stream.caughtUpWithHistory(s, reply.Date))}
	}
	if stream.Type == box.StreamLive && !page.Newest.IsZero() {
		// The replay that follows passes over all that history has returned, and no more.
		s.Replay.SkipBefore = dates.Later(s.Replay.SkipBefore, page.Newest.Add(time.Nanosecond))
	}
	workers := stream.Concurrency
	if s.expectsDuplicates() {
		workers = 1 // no id may be forgotten yet, so those of every other window would pile up
	}
	if s.History.SplitForWorkers(request, page, workers, stream.Retention(s).From); stream.Concurrency > 1 {
		s.History.SplitAt(s.Audit.Next) // what lies before the audit's first hour can be shared out
	}
	return plan.Step[State]{State: s, Events: events, Wait: stream.Pager().WaitAfter(page)}
}

// followsThePresent reports whether a plan for admin_logs has read all that it may for now.
func (stream Stream) caughtUpWithHistory(s State, now time.Time) bool {
	readable := now.Add(-plan.HistoryDelay)
	return stream.Type == box.StreamHistory && len(s.History.Windows) == 0 &&
		readable.Sub(s.Watermark) < max(stream.PollInterval, plan.ClockSlack) && (stream.End.IsZero() || stream.End.After(readable))
}
