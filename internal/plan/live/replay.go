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
	// Began is Box's time when the receiver began to read the live stream again from its start. An event created after that cannot
	// be a duplicate, so reaching one ends the skipping of old events.
	Began time.Time `json:"began,omitzero"`
	// SuspectPosition is a stream position that may have expired: it was over 13 days old and gave an empty page, at SuspectedAt.
	// Box answers an expired position with an empty page too, so the receiver reads the stream again from its start to be safe.
	SuspectPosition string    `json:"doubted,omitempty"`
	SuspectedAt     time.Time `json:"doubted_at,omitzero"`
}

// startReplay discards the stream position, so that the live stream is read again from its oldest event. To avoid duplicates, it
// sets a date before which events are skipped, and keeps the stored ids of delivered events so that later ones are recognized.
func (s *State) startReplay() {
	s.Replay.SkipBefore, s.Replay.Began = dates.Later(s.Replay.SkipBefore, s.repairStart()), time.Time{}
	s.Position, s.PositionTime = box.PositionOldest, time.Time{}
	s.KeepIDsUntil = s.Watermark
	s.pace, s.oldPosition = pace.Pace{}, oldPosition{}
}

// fastReplayPeriod limits how long the receiver polls every 4 seconds, instead of every poll interval, while it reads a quiet
// stream again from its start. Fast polling normally ends at the first empty page, but a stream that has turned busy may never
// return one.
const fastReplayPeriod = 10 * time.Minute

// longestWait returns the most that the receiver may wait after a page with events, which is normally the poll interval. If a quiet
// stream is being read again because its position may have expired, it is 4 seconds for the first 10 minutes, to get through the
// old events quickly.
func (r Replay) longestWait(interval time.Duration, now time.Time) time.Duration {
	if r.SuspectPosition != "" && (r.Began.IsZero() || now.Sub(r.Began) < fastReplayPeriod) {
		return min(interval, pace.Pause)
	}
	return interval
}

func (r Replay) skips(e *event.Event, now time.Time) bool {
	return e.Time.Before(r.SkipBefore) && plan.PlausibleDates(now, maxLiveAge).Holds(e.Time)
}

// endReplay stops the skipping of old events once a read of the live stream from its start has caught up. The read has caught up
// when Box returns an empty page with an unchanged position, or an event that was created after the read began.
func (s *State) endReplay(request plan.Request, reply plan.Reply) {
	r := &s.Replay
	if request.Position == box.PositionOldest {
		r.Began = reply.Date
	}
	empty := len(reply.Events) == 0
	if !empty && s.Position == r.SuspectPosition {
		// Here a second read of the stream has ended up at the very position that was feared to have expired. So that position was
		// valid, and the empty page that it gave earlier was true: no event is missing up to the time of that page.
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
