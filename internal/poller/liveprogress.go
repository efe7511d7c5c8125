package poller

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// LiveProgress tells the jobs (backfills and re-reads) how far the live stream has been read. Nothing flows the other way, so the
// live stream never waits for a job.
type LiveProgress struct {
	pollInterval time.Duration
	// published is closed when Publish first makes a state visible. From then on, the jobs know Box's time and the live start,
	// which is the date at which reading of the live stream began.
	published chan struct{}
	state     atomic.Pointer[live.State]
}

func newLiveProgress(pollInterval time.Duration) *LiveProgress {
	return &LiveProgress{pollInterval: pollInterval, published: make(chan struct{})}
}

// Publish makes the state of a live page visible to the jobs. It does nothing until the first checkpoint is stored: a backfill
// ends where reading of the live stream began, and a crash before that checkpoint would move that point.
func (l *LiveProgress) Publish(stored live.State, page Page[live.State]) {
	if stored.Begun() && !page.Date.IsZero() && l.state.Swap(new(page.State)) == nil {
		close(l.published)
	}
}

// Newest returns the date of the live stream's newest event. A job compares it with Box's history, to tell an enterprise with no
// new events from history that has stalled. While the live stream has a backlog, newer events may be unread, so Newest returns
// now.
func (l *LiveProgress) Newest(now time.Time) time.Time {
	state := l.state.Load()
	if now.Sub(state.Watermark) > l.pollInterval+time.Hour {
		return now
	}
	return state.NewestEvent
}
