package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live/pace"
)

// Replay is the state of a read of the live stream from its start, after the stream position was given up. Its pages are handled
// like any live page, except that old events are skipped because they were already delivered.
type Replay struct {
	// SkipBefore is set while the live stream is being read again from its start, or is about to be. Events dated before it were
	// already delivered, and are skipped.
	SkipBefore time.Time `json:"skip_before"`
	// Began is when the read of the stream from its start got its first page. An event newer than that cannot have been delivered
	// before, so reaching one returns the receiver to normal polling.
	Began time.Time `json:"began,omitzero"`
	// SuspectPosition is a stream position over 13 days old for which Box returned an empty page, at SuspectedAt. Either there were
	// no new events or the position had expired, so the stream is read again from its start to find out.
	SuspectPosition string    `json:"doubted,omitempty"`
	SuspectedAt     time.Time `json:"doubted_at,omitzero"`
}

// startReplay gives up the stream position, so that the live stream is read again from its oldest event. Events that were delivered
// long ago will be skipped by date. No stored event id is forgotten meanwhile, so that recent duplicates are skipped by id.
func (s *State) startReplay() {
	s.Replay.SkipBefore, s.Replay.Began = dates.Later(s.Replay.SkipBefore, s.repairStart()), time.Time{}
	s.Position, s.PositionTime = box.PositionOldest, time.Time{}
	s.KeepIDsUntil = s.Watermark
	s.pace, s.oldPosition = pace.Pace{}, oldPosition{}
}

// fastReplayPeriod is how long the receiver polls every 4 seconds, to get past old events quickly, when it reads a quiet stream
// again from its start. The limit keeps wasted calls to about 150 if the stream has become busy and never returns an empty page.
const fastReplayPeriod = 10 * time.Minute

// longestWait returns the longest wait after a page with events: normally the poll interval. It is only a few seconds in the first
// minutes of reading a long-quiet stream again from its start, because the pages then probably hold old events and more will
// follow.
func (r Replay) longestWait(interval time.Duration, now time.Time) time.Duration {
	if r.SuspectPosition != "" && (r.Began.IsZero() || now.Sub(r.Began) < fastReplayPeriod) {
		return min(interval, pace.Pause)
	}
	return interval
}

func (r Replay) skips(e *event.Event, now time.Time) bool {
	return e.Time.Before(r.SkipBefore) && plan.PlausibleDates(now, maxLiveAge).Holds(e.Time)
}

// endReplay returns to normal polling once a read of the live stream from its start has passed all events that were delivered
// before. A page shows that if it is empty and keeps the stream position, or has an event that happened after this read began.
func (s *State) endReplay(request plan.Request, reply plan.Reply) {
	r := &s.Replay
	if request.Position == box.PositionOldest {
		r.Began = reply.Date
	}
	empty := len(reply.Events) == 0
	if !empty && s.Position == r.SuspectPosition {
		// The stream is being read again because an old position returned an empty page and might have expired. Reading has now
		// come to that same position, so it was valid and there really were no new events. Count reading as complete up to that
		// empty reply.
		s.Watermark = dates.Later(s.Watermark, dates.Earlier(r.SuspectedAt, reply.Date))
	}
	switch {
	case empty && s.Position != request.Position:
		// Keep skipping old events after an empty page with a new stream position. Box may only have passed events that the type
		// filter excludes, and events that were already delivered may still follow.
		*r = Replay{SkipBefore: r.SkipBefore, Began: r.Began}
	case empty, !r.Began.IsZero() && newestOn(reply).After(r.Began):
		*r = Replay{}
	}
}
