package poller

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// LiveProgress is all that the live stream tells the jobs. Nothing goes the other way, and the live stream never waits for it.
type LiveProgress struct {
	stream live.Stream
	// published is closed once there is a state, which has the seam, and Box's time is known.
	published chan struct{}
	state     atomic.Pointer[live.State]
}

// NewLive returns a Live that has been told nothing yet.
func NewLive(plan live.Stream) *LiveProgress {
	return &LiveProgress{stream: plan, published: make(chan struct{})}
}

// Publish takes each page of the live stream before it is delivered.
// Jobs start only once the seam is stored, since a crash before that would move it.
func (l *LiveProgress) Publish(stored live.State, page Page[live.State]) {
	if stored.Begun() && !page.Date.IsZero() && l.state.Swap(new(page.State)) == nil {
		close(l.published)
	}
}

// Newest is the date of the live stream's newest event. With a backlog it cannot say that the tenant is quiet, so then it is the present.
func (l *LiveProgress) Newest(now time.Time) time.Time {
	state := l.state.Load()
	if now.Sub(state.Watermark) > l.stream.PollInterval+time.Hour {
		return now
	}
	return state.NewestEvent
}
