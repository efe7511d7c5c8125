package receipt

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Runs joins the hours that each reader owes a receipt. It is safe for concurrent use.
type Runs struct {
	owed atomic.Pointer[[]dates.Period]
}

// Set replaces the hours that are owed.
func (r *Runs) Set(owed []dates.Period) { r.owed.Store(&owed) }

// Start returns the first hour of the unbroken run that an hour is part of. A backfill that ends where
// the live stream began makes one run with it, so both report the backfill's first hour as `since`.
func (r *Runs) Start(hour time.Time) time.Time {
	if owed := r.owed.Load(); owed != nil {
		for _, period := range *owed {
			if period.From.Before(hour) && !period.To.Before(hour) {
				return r.Start(period.From)
			}
		}
	}
	return hour
}
