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
	// SkipBefore is the date before which the replay skips events. It is zero if no replay is under way or planned.
	SkipBefore time.Time `json:"skip_before"`
	// Began is when the replay's first page arrived. An event newer than that cannot have been delivered before, and ends the
	// replay.
	Began time.Time `json:"began,omitzero"`
	// SuspectPosition is an old stream position that returned an empty page at SuspectedAt, which may mean either that there were
	// no new events or that the position had expired. The replay finds out which.
	SuspectPosition string    `json:"doubted,omitempty"`
	SuspectedAt     time.Time `json:"doubted_at,omitzero"`
}

// startReplay gives up the stream position, so that the live stream is read from its start. Events older than repairStart will be
// skipped, and all stored ids are kept to filter the duplicates among the newer events.
func (s *State) startReplay() {
	s.Replay.SkipBefore, s.Replay.Began = dates.Later(s.Replay.SkipBefore, s.repairStart()), time.Time{}
	s.Position, s.PositionTime = box.PositionOldest, time.Time{}
	s.KeepIDsUntil = s.Watermark
	s.pace, s.oldPosition = pace.Pace{}, oldPosition{}
}

// fastReplayPeriod is how long a replay for a suspect position may use short waits between calls. It limits the extra calls to
// about 150 if the stream has in fact become busy.
const fastReplayPeriod = 10 * time.Minute

// longestWait returns the longest wait after a page that had events: normally the poll interval, but only a few seconds early in a
// replay for a suspect position. Such a stream has been quiet for days, so pages that look like fresh traffic are probably an old
// burst, and waiting a whole poll interval would only add lag.
func (r Replay) longestWait(interval time.Duration, now time.Time) time.Duration {
	if r.SuspectPosition != "" && (r.Began.IsZero() || now.Sub(r.Began) < fastReplayPeriod) {
		return min(interval, pace.Pause)
	}
	return interval
}

func (r Replay) skips(e *event.Event, now time.Time) bool {
	return e.Time.Before(r.SkipBefore) && plan.PlausibleDates(now, oldestLiveDate).Holds(e.Time)
}

// endReplay ends the replay if the latest page shows that no already delivered events lie ahead: the page is empty and leaves the
// position unchanged, or has an event newer than the start of the replay.
func (s *State) endReplay(request plan.Request, reply plan.Reply) {
	r := &s.Replay
	if request.Position == box.PositionOldest {
		r.Began = reply.Date
	}
	empty := len(reply.Events) == 0
	if !empty && s.Position == r.SuspectPosition {
		// The replay has arrived at the suspect position again, so that position had not expired. Its empty page was therefore
		// true, and the watermark can move to the time of that page.
		s.Watermark = dates.Later(s.Watermark, dates.Earlier(r.SuspectedAt, reply.Date))
	}
	switch {
	case empty && s.Position != request.Position:
		// An empty page that moves the position does not end the replay. Box may only have skipped events that the filter
		// excludes, with already delivered events still to come.
		*r = Replay{SkipBefore: r.SkipBefore, Began: r.Began}
	case empty, !r.Began.IsZero() && newestOn(reply).After(r.Began):
		*r = Replay{}
	}
}
