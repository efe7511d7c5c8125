package poller

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// LiveProgress is how the live poller tells the jobs how far it has read. Nothing flows the other way, so the live stream never waits for a job.
type LiveProgress struct {
	pollInterval time.Duration
	// published is closed at the first Publish that counts. From then on, the live start and Box's time are known.
	published chan struct{}
	state     atomic.Pointer[live.State]
}

func newLiveProgress(pollInterval time.Duration) *LiveProgress {
	return &LiveProgress{pollInterval: pollInterval, published: make(chan struct{})}
}

// Publish makes the state of a live page visible to the jobs. It does nothing until the first checkpoint is stored:
// a backfill ends at the live start, and a crash before that checkpoint would move the live start.
func (l *LiveProgress) Publish(stored live.State, page Page[live.State]) {
	if stored.Begun() && !page.Date.IsZero() && l.state.Swap(new(page.State)) == nil {
		close(l.published)
	}
}

// Newest returns the date of the live stream's newest event, by which a job tells a quiet tenant from stalled history.
// While the live stream has a backlog, newer events may be unread, so Newest returns now.
func (l *LiveProgress) Newest(now time.Time) time.Time {
	state := l.state.Load()
	if now.Sub(state.Watermark) > l.pollInterval+time.Hour {
		return now
	}
	return state.NewestEvent
}
