package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

func (stream Stream) firstRequest() plan.Request {
	switch {
	case stream.Type == box.StreamHistory, stream.Type == box.StreamLive && stream.Start.IsTime():
		// The dates of the first query depend on Box's current time, so begin with a call that only asks for the time.
		return stream.Pager().ClockRequest()
	case stream.Start == plan.Start{}:
		return stream.liveRequest(box.PositionNow)
	default:
		return stream.liveRequest(box.PositionOldest)
	}
}

// begin sets up the state on the first run, when Box's first reply shows Box's current time. It turns start_at into the date and
// the stream position at which reading starts.
func (stream Stream) begin(step *plan.Step[State], reply plan.Reply) {
	s, now := &step.State, reply.Date
	s.Watermark, s.Position = now, box.PositionOldest
	switch {
	case stream.Start.Beginning && stream.Type == box.StreamHistory:
		s.Watermark = plan.HistoryStart(now)
		if w, ok := stream.nextWindow(*s, now); ok {
			w.From = time.Time{}
			s.History = plan.HistoryOf(w)
		}
	case stream.Start.Beginning:
		s.Watermark = s.startCatchUp(reply)
		// With start_at at the beginning, record the oldest date that the stream can hold as the start of reading. If the stream is
		// ever read again, events before that date are skipped. The first page's oldest event would be too late a date, because a
		// later page can hold an older event.
		s.Began = now.Add(-s.CatchUp.Reach)
		if box.IsUserStream(stream.Type) {
			// It is not known how long a user's stream keeps events, so assume the longest reported time, 60 days.
			s.Began = now.Add(-maxLiveAge)
		} else {
			s.OldestHeld = oldestHeldByLiveStream(reply)
			// Let reading lag by a second more than the age of the first page's oldest event. With a lower limit, the receiver
			// would treat its stream position as expired before it had delivered anything.
			s.CatchUp.Reach = max(s.CatchUp.Reach, now.Sub(s.Watermark)+time.Second)
		}
	case stream.Start.IsTime():
		s.NotBefore = stream.Start.Resolve(now)
		s.Watermark = s.NotBefore
		if !box.IsUserStream(stream.Type) && s.Watermark.Before(plan.HistoryStart(now)) {
			s.Watermark = plan.HistoryStart(now)
			step.AddNotice(plan.NoticeStartClamped, s.NotBefore, s.Watermark)
		}
	case stream.Type == box.StreamHistory:
		// Here start_at asks for new events only. admin_logs does not accept the stream position "now", so start at the current
		// date.
		s.NotBefore = now
	case reply.Position != "":
		s.Position, s.PositionTime = reply.Position, now
	}
	s.Began = cmp.Or(s.Began, s.Watermark)
}

// correctStart applies a changed start_at, which normally matters only on the first run. It does so if the old value lay in the
// future or after end_at: no event has then been delivered, so the user can safely correct the mistake.
func (stream Stream) correctStart(s State) State {
	switch startAhead := s.Watermark.Before(s.NotBefore); {
	case startAhead && stream.Start == plan.Start{}:
		// Here the user has changed start_at from a future date to "only new events". Start right after the point that the previous
		// run had reached, rather than now, so that events that happened during the restart are delivered.
		s.NotBefore, s.Audit = s.Watermark.Add(time.Second), plan.HourScan{}
	case startAhead && !stream.Start.At.Equal(s.NotBefore), stream.Finished(s) && s.Watermark.Equal(s.NotBefore) && stream.Start != plan.Start{}:
		return State{}
	}
	return s
}

// LiveStart returns the date at which the receiver first began to read this stream, which is where a backfill ends.
func (s State) LiveStart() plan.LiveStart {
	began := cmp.Or(s.OldestHeld, s.Began)
	return plan.LiveStart{At: dates.Later(began, s.NotBefore), Exact: !s.NotBefore.Before(began)}
}

// oldestHeldByLiveStream returns the date from which the live stream is sure to have every event, so that a backfill can end there.
// That is 14 days ago, Box's documented limit, unless the stream's whole first page is older. In that case it is the date of the
// page's newest event, since the oldest may be a stray event that Box published late.
func oldestHeldByLiveStream(firstPage plan.Reply) time.Time {
	return dates.Earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}
