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
		// The dates to ask history for depend on Box's time, so the first call only asks for the time.
		return stream.Pager().ClockRequest()
	case stream.Start == plan.Start{}:
		return stream.liveRequest(box.PositionNow)
	default:
		return stream.liveRequest(box.PositionOldest)
	}
}

// begin sets up the state from the very first reply: it turns start_at into a watermark and a stream position, using Box's time.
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
		// Set Began to the oldest date that the stream may hold, because an event published late can be older than everything on
		// the first page. A user stream's retention is unknown, so the longest is assumed for it.
		s.Began = now.Add(-s.CatchUp.Reach)
		if box.IsUserStream(stream.Type) {
			s.Began = now.Add(-oldestLiveDate)
		} else {
			s.OldestHeld = oldestHeldByLiveStream(reply)
			// Allow for the age of the first page, which cannot have skipped anything and so must not count as expired.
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
		// History (admin_logs) has no position "now", so start at the present date.
		s.NotBefore = now
	case reply.Position != "":
		s.Position, s.PositionTime = reply.Position, now
	}
	s.Began = cmp.Or(s.Began, s.Watermark)
}

// correctStart lets a changed start_at take effect, although start_at normally applies only to the first run. It does so if the
// stored start_at lay in the future or after end_at, since no event has then been delivered.
func (stream Stream) correctStart(s State) State {
	switch startAhead := s.Watermark.Before(s.NotBefore); {
	case startAhead && stream.Start == plan.Start{}:
		// start_at was changed to the end of the stream. Events have been skipped up to the watermark's second, so begin right
		// after that second. Beginning at the present would also skip the events since then.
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

// oldestHeldByLiveStream returns the date from which a read of the live stream from its start is sure to have every event. That is
// 14 days ago, unless even the newest event on the first page is older. The page's oldest date proves nothing, because that event
// may have been published late.
func oldestHeldByLiveStream(firstPage plan.Reply) time.Time {
	return dates.Earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}
