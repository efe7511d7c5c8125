package stream

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Start is where the first run begins. The zero Start is the end of the stream.
type Start struct {
	Beginning bool          `json:"-"`
	At        time.Time     `json:"at,omitzero"`
	Ago       time.Duration `json:"ago_ns,omitempty"`
}

// IsTime reports whether the start is a date or an age.
func (s Start) IsTime() bool { return !s.At.IsZero() || s.Ago != 0 }

// Resolve returns the date that a start which IsTime stands for.
func (s Start) Resolve(now time.Time) time.Time { return cmp.Or(s.At, now.Add(-s.Ago)) }

func (p Plan) firstRequest() Request {
	switch {
	case p.Stream == box.StreamHistory, p.Stream == box.StreamLive && p.Start.IsTime():
		return p.Pager().ClockRequest() // only Box's clock can say which dates to ask history for
	case p.Start == Start{}:
		return p.liveRequest(box.PositionNow)
	default:
		return p.liveRequest(box.PositionOldest)
	}
}

// begin fixes start_at on Box's clock.
func (p Plan) begin(step *Step[State], reply Reply) {
	s, now := &step.State, reply.Date
	s.Watermark, s.Position = now, box.PositionOldest
	switch {
	case p.Start.Beginning && p.Stream == box.StreamHistory:
		s.Watermark = HistoryStart(now)
		if w, ok := p.nextWindow(*s, now); ok {
			w.From = time.Time{}
			s.History = HistoryOf(w)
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
		if !box.IsUserStream(p.Stream) && s.Watermark.Before(HistoryStart(now)) {
			s.Watermark = HistoryStart(now)
			step.notice(NoticeStartClamped, s.NotBefore, s.Watermark)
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
	case startAhead && p.Start == Start{}:
		// Events were passed over up to the watermark's own second. The present would also skip the time since.
		s.NotBefore, s.Audit = s.Watermark.Add(time.Second), Audit{}
	case startAhead && !p.Start.At.Equal(s.NotBefore), p.Finished(s) && s.Watermark.Equal(s.NotBefore) && p.Start != Start{}:
		return State{}
	}
	return s
}
