package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live/pace"
)

// Replay is a read from position 0 that meets delivered events again.
// Its pages are taken as live ones are, with the rules of this file on top.
type Replay struct {
	// SkipBefore passes over what was created earlier.
	SkipBefore time.Time `json:"skip_before"`
	// Began is when the first page came. An event newer than that ends the replay.
	Began time.Time `json:"began,omitzero"`
	// SuspectPosition is a position whose empty page, at DoubtedAt, proved nothing.
	SuspectPosition string    `json:"doubted,omitempty"`
	SuspectedAt     time.Time `json:"doubted_at,omitzero"`
}

// startReplay gives up the position, to read from 0 and pass over what was delivered.
func (s *State) startReplay() {
	s.Replay.SkipBefore, s.Replay.Began = dates.Later(s.Replay.SkipBefore, s.repairStart()), time.Time{}
	s.Position, s.PositionTime = box.PositionOldest, time.Time{}
	s.KeepIDsUntil = s.Watermark
	s.pace, s.oldPosition = pace.Pace{}, oldPosition{}
}

// fastReplayPeriod bounds the calls that longestWait can add, to about 150, if the stream has in fact become busy.
const fastReplayPeriod = 10 * time.Minute

// longestWait is for a page with events. A stream in doubt has been quiet for days, so what looks like
// its busy tail is likely a burst that was read before, and a wait of a whole poll would only add lag.
func (r Replay) longestWait(interval time.Duration, now time.Time) time.Duration {
	if r.SuspectPosition != "" && (r.Began.IsZero() || now.Sub(r.Began) < fastReplayPeriod) {
		return min(interval, pace.Pause)
	}
	return interval
}

func (r Replay) skips(e *event.Event, now time.Time) bool {
	return e.Time.Before(r.SkipBefore) && plan.PlausibleDates(now, oldestLiveDate).Holds(e.Time)
}

// endReplay ends the replay if the page that was just taken shows that nothing delivered lies ahead.
func (s *State) endReplay(request plan.Request, reply plan.Reply) {
	r := &s.Replay
	if request.Position == box.PositionOldest {
		r.Began = reply.Date
	}
	empty := len(reply.Events) == 0
	if !empty && s.Position == r.SuspectPosition {
		// Box still holds the event at the doubted position, so it had not expired, and its empty page was true.
		s.Watermark = dates.Later(s.Watermark, dates.Earlier(r.SuspectedAt, reply.Date))
	}
	switch {
	case empty && s.Position != request.Position:
		// Box may only have skipped events that the filter excludes, with delivered ones still to come.
		*r = Replay{SkipBefore: r.SkipBefore, Began: r.Began}
	case empty, !r.Began.IsZero() && newestOn(reply).After(r.Began):
		*r = Replay{}
	}
}
