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
	// published is closed once the live stream has stored its first checkpoint and shared its progress. Backfills and re-reads
	// wait for that, because they need Box's current time and the date at which live reading began.
	published chan struct{}
	state     atomic.Pointer[live.State]
}

func newLiveProgress(pollInterval time.Duration) *LiveProgress {
	return &LiveProgress{pollInterval: pollInterval, published: make(chan struct{})}
}

// Publish shares the live stream's progress with backfills and re-reads. It does nothing until the live stream's first checkpoint
// is stored. A backfill ends at the date where live reading began, and until that date is stored, a crash could change it and
// leave a gap.
func (l *LiveProgress) Publish(stored live.State, page Page[live.State]) {
	if stored.Begun() && !page.Date.IsZero() && l.state.Swap(new(page.State)) == nil {
		close(l.published)
	}
}

// Newest returns the date of the live stream's newest event, or now if the live stream is far behind and may have newer events
// unread. If Box's admin_logs shows nothing that recent, a backfill concludes that admin_logs is lagging, and waits before it
// finishes.
func (l *LiveProgress) Newest(now time.Time) time.Time {
	state := l.state.Load()
	if now.Sub(state.Watermark) > l.pollInterval+time.Hour {
		return now
	}
	return state.NewestEvent
}
