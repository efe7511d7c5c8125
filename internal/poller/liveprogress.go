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
	// published is closed once the live stream has stored its first checkpoint and shared its progress. Backfills and re-reads wait
	// for that, because they need Box's current time and the time at which live reading began.
	published chan struct{}
	state     atomic.Pointer[live.State]
}

func newLiveProgress(pollInterval time.Duration) *LiveProgress {
	return &LiveProgress{pollInterval: pollInterval, published: make(chan struct{})}
}

// Publish shares the live stream's progress with backfills and re-reads, once the live stream has stored a checkpoint. A backfill
// reads up to the time at which live reading began, and until that time is stored, a restart could move it later and leave a gap.
func (l *LiveProgress) Publish(stored live.State, page Page[live.State]) {
	if stored.Begun() && !page.Date.IsZero() && l.state.Swap(new(page.State)) == nil {
		close(l.published)
	}
}

// Newest returns the timestamp of the live stream's newest event. A backfill uses it to tell whether Box's history (admin_logs) is
// lagging: it is if the live stream has an event at 10:00 and the history ends at 09:00. If the live stream is itself far behind,
// newer events may exist, so Newest returns now.
func (l *LiveProgress) Newest(now time.Time) time.Time {
	state := l.state.Load()
	if now.Sub(state.Watermark) > l.pollInterval+time.Hour {
		return now
	}
	return state.NewestEvent
}
