package boxreceiver

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/agenda"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// trail is what the live stream and history share while both run. Neither ever waits for it.
type trail struct {
	livePlan stream.Plan
	boxNow   func() time.Time

	// live is the live stream's state at its latest page, and nil before the first.
	live atomic.Pointer[stream.State]
	// owed are the hours that each job gives a receipt. The live stream's goroutine sets them before any job runs.
	owed []stream.Period
}

// runStart lowers the first hour that one loop owes a receipt to the start of the run that all of them make.
func (t *trail) runStart(since time.Time) time.Time {
	owed := t.owed
	if live := t.live.Load(); live != nil && !live.Audit.Since.IsZero() {
		owed = append(slices.Clip(owed), stream.Period{From: live.Audit.Since, To: since})
	}
	return agenda.RunStart(since, owed)
}

// witness lets a job tell history that has stopped from a tenant that is quiet.
func (t *trail) witness() time.Time {
	if live := t.live.Load(); live != nil {
		return t.livePlan.Witness(*live, t.boxNow())
	}
	return time.Time{}
}
