package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// nextWindow returns the next range of dates to read with `stream_type: admin_logs`: from where reading has got to until five
// minutes ago, or until end_at. The bool is false if there is nothing to read.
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
		// Here a long outage is being filled from Box's history. The live stream will be read from its start afterwards, and may
		// hold these events too. Remember the newest created_at read so far, so that live events up to that time are skipped.
		s.Replay.SkipBefore = dates.Later(s.Replay.SkipBefore, page.Newest.Add(time.Nanosecond))
	}
	workers := stream.Concurrency
	if s.expectsDuplicates() {
		// Use one worker while dates that were already delivered are being read again. No event id may be forgotten during that
		// time, so reading ahead in parallel would pile up ids in memory.
		workers = 1
	}
	if s.History.SplitForWorkers(request, page, workers, stream.Retention(s).From); stream.Concurrency > 1 {
		// Split the unread date range at the hour where the hourly check for missed events begins. From that hour on, event ids
		// stay in memory until they are checked, so those dates are read in order. Earlier dates can be read in parallel.
		s.History.SplitAt(s.Audit.Next)
	}
	return plan.Step[State]{State: s, Events: events, Wait: stream.Pager().WaitAfter(page)}
}

// caughtUpWithHistory reports whether a stream with `stream_type: admin_logs` has read everything that it may read for now, so
// that the next call should wait a poll interval.
func (stream Stream) caughtUpWithHistory(s State, now time.Time) bool {
	readable := now.Add(-plan.HistoryDelay)
	return stream.Type == box.StreamHistory && len(s.History.Windows) == 0 &&
		readable.Sub(s.Watermark) < max(stream.PollInterval, plan.ClockSlack) && (stream.End.IsZero() || stream.End.After(readable))
}
