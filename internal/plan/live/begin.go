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
		return stream.Pager().ClockRequest() // only Box's clock can say which dates to ask history for
	case stream.Start == plan.Start{}:
		return stream.liveRequest(box.PositionNow)
	default:
		return stream.liveRequest(box.PositionOldest)
	}
}

// begin fixes start_at on Box's clock.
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
		// A late event further on may be older than the first page, and only the enterprise stream's reach is known.
		s.Began = now.Add(-s.CatchUp.Reach)
		if box.IsUserStream(stream.Type) {
			s.Began = now.Add(-oldestLiveDate)
		} else {
			s.OldestHeld = oldestHeldByLiveStream(reply)
			s.CatchUp.Reach = max(s.CatchUp.Reach, now.Sub(s.Watermark)+time.Second) // the first page itself has passed over nothing
		}
	case stream.Start.IsTime():
		s.NotBefore = stream.Start.Resolve(now)
		s.Watermark = s.NotBefore
		if !box.IsUserStream(stream.Type) && s.Watermark.Before(plan.HistoryStart(now)) {
			s.Watermark = plan.HistoryStart(now)
			step.AddNotice(plan.NoticeStartClamped, s.NotBefore, s.Watermark)
		}
	case stream.Type == box.StreamHistory:
		s.NotBefore = now // it has no position "now"
	case reply.Position != "":
		s.Position, s.PositionTime = reply.Position, now
	}
	s.Began = cmp.Or(s.Began, s.Watermark)
}

// correctStart takes a changed start_at if the stored one lay in the future or past the end, and so has yielded nothing.
func (stream Stream) correctStart(s State) State {
	switch startAhead := s.Watermark.Before(s.NotBefore); {
	case startAhead && stream.Start == plan.Start{}:
		// Events were passed over up to the watermark's own second. The present would also skip the time since.
		s.NotBefore, s.Audit = s.Watermark.Add(time.Second), plan.HourScan{}
	case startAhead && !stream.Start.At.Equal(s.NotBefore), stream.Finished(s) && s.Watermark.Equal(s.NotBefore) && stream.Start != plan.Start{}:
		return State{}
	}
	return s
}

// LiveStart tells where reading began.
func (s State) LiveStart() plan.LiveStart {
	began := cmp.Or(s.OldestHeld, s.Began)
	return plan.LiveStart{At: dates.Later(began, s.NotBefore), Exact: !s.NotBefore.Before(began)}
}

// oldestHeldByLiveStream is the date from which a read from position 0 has every event. The oldest date
// on its first page may be a late event's, so only a page that is older throughout shows a longer reach.
func oldestHeldByLiveStream(firstPage plan.Reply) time.Time {
	return dates.Earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}
