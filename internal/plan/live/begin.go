package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

func (p Plan) firstRequest() plan.Request {
	switch {
	case p.Stream == box.StreamHistory, p.Stream == box.StreamLive && p.Start.IsTime():
		return p.Pager().ClockRequest() // only Box's clock can say which dates to ask history for
	case p.Start == plan.Start{}:
		return p.liveRequest(box.PositionNow)
	default:
		return p.liveRequest(box.PositionOldest)
	}
}

// begin fixes start_at on Box's clock.
func (p Plan) begin(step *plan.Step[State], reply plan.Reply) {
	s, now := &step.State, reply.Date
	s.Watermark, s.Position = now, box.PositionOldest
	switch {
	case p.Start.Beginning && p.Stream == box.StreamHistory:
		s.Watermark = plan.HistoryStart(now)
		if w, ok := p.nextWindow(*s, now); ok {
			w.From = time.Time{}
			s.History = plan.HistoryOf(w)
		}
	case p.Start.Beginning:
		s.Watermark = s.startGrace(reply)
		// A late event further on may be older than the first page, and only the enterprise stream's reach is known.
		s.Began = now.Add(-s.Grace.Reach)
		if box.IsUserStream(p.Stream) {
			s.Began = now.Add(-oldestLiveDate)
		} else {
			s.Edge = edgeOfLiveStream(reply)
			s.Grace.Reach = max(s.Grace.Reach, now.Sub(s.Watermark)+time.Second) // the first page itself has passed over nothing
		}
	case p.Start.IsTime():
		s.NotBefore = p.Start.Resolve(now)
		s.Watermark = s.NotBefore
		if !box.IsUserStream(p.Stream) && s.Watermark.Before(plan.HistoryStart(now)) {
			s.Watermark = plan.HistoryStart(now)
			step.AddNotice(plan.NoticeStartClamped, s.NotBefore, s.Watermark)
		}
	case p.Stream == box.StreamHistory:
		s.NotBefore = now // it has no position "now"
	case reply.Position != "":
		s.Position, s.PositionTime = reply.Position, now
	}
	s.Began = cmp.Or(s.Began, s.Watermark)
}

// correctStart takes a changed start_at if the stored one lay in the future or past the end, and so has yielded nothing.
func (p Plan) correctStart(s State) State {
	switch startAhead := s.Watermark.Before(s.NotBefore); {
	case startAhead && p.Start == plan.Start{}:
		// Events were passed over up to the watermark's own second. The present would also skip the time since.
		s.NotBefore, s.Audit = s.Watermark.Add(time.Second), plan.Audit{}
	case startAhead && !p.Start.At.Equal(s.NotBefore), p.Finished(s) && s.Watermark.Equal(s.NotBefore) && p.Start != plan.Start{}:
		return State{}
	}
	return s
}

// Seam tells where reading began.
func (s State) Seam() plan.Seam {
	began := cmp.Or(s.Edge, s.Began)
	return plan.Seam{At: dates.Later(began, s.NotBefore), Exact: !s.NotBefore.Before(began)}
}

// edgeOfLiveStream is the date from which a read from position 0 has every event. The oldest date
// on its first page may be a late event's, so only a page that is older throughout shows a longer reach.
func edgeOfLiveStream(firstPage plan.Reply) time.Time {
	return dates.Earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}
