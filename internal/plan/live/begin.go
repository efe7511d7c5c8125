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
		// Record reading as having begun as far back as the stream may go, because a later re-read of the stream skips anything
		// older. The first page's oldest created_at would not do, since a later page can have an older event. How long a user's
		// stream keeps events is unknown, so assume the longest, 60 days.
		s.Began = now.Add(-s.CatchUp.Reach)
		if box.IsUserStream(stream.Type) {
			s.Began = now.Add(-maxLiveAge)
		} else {
			s.OldestHeld = oldestHeldByLiveStream(reply)
			// A read that falls too far behind loses its stream position. Set that limit a second beyond the age of the first
			// page's oldest event, or the read would be over the limit before it had delivered anything.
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
		// start_at asks for new events only, but admin_logs does not accept the stream position "now". Start at the current date
		// instead.
		s.NotBefore = now
	case reply.Position != "":
		s.Position, s.PositionTime = reply.Position, now
	}
	s.Began = cmp.Or(s.Began, s.Watermark)
}

// correctStart lets the user fix a mistaken start_at, although that setting normally applies only to the first run. A new value
// takes effect if the stored one lay in the future or after end_at, since no event has then been delivered.
func (stream Stream) correctStart(s State) State {
	switch startAhead := s.Watermark.Before(s.NotBefore); {
	case startAhead && stream.Start == plan.Start{}:
		// The user has changed start_at from a future date to "only new events". Deliver everything after the last second that was
		// skipped, and not only from now on, so that events during the restart are not lost.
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

// oldestHeldByLiveStream returns the event time from which the live stream is sure to have every event, so that a backfill can end
// there. That is 14 days ago, or the newest created_at on the stream's first page if that is earlier. The page's oldest created_at
// is not used, because a single old event may just have been published late.
func oldestHeldByLiveStream(firstPage plan.Reply) time.Time {
	return dates.Earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}
