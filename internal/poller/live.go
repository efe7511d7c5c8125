package poller

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// Live is all that the live stream tells the jobs. Nothing goes the other way, and the live stream never waits for it.
type Live struct {
	plan live.Plan
	// told is closed once there is a state, which has the seam, and Box's time is known.
	told  chan struct{}
	state atomic.Pointer[live.State]
}

// NewLive returns a Live that has been told nothing yet.
func NewLive(plan live.Plan) *Live { return &Live{plan: plan, told: make(chan struct{})} }

// Tell takes each page of the live stream before it is delivered.
// Jobs start only once the seam is stored, since a crash before that would move it.
func (l *Live) Tell(stored live.State, page Page[live.State]) {
	if stored.Begun() && !page.Date.IsZero() && l.state.Swap(new(page.State)) == nil {
		close(l.told)
	}
}

// Newest is the date of the live stream's newest event. With a backlog it cannot say that the tenant is quiet, so then it is the present.
func (l *Live) Newest(now time.Time) time.Time {
	state := l.state.Load()
	if now.Sub(state.Watermark) > l.plan.PollInterval+time.Hour {
		return now
	}
	return state.NewestEvent
}
