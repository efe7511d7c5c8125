package receipt

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Coverage joins the hours that each reader owes a receipt. It is safe for concurrent use.
type Coverage struct {
	due atomic.Pointer[[]dates.Period]
}

// Set replaces the hours that are owed.
func (r *Coverage) Set(due []dates.Period) { r.due.Store(&due) }

// Start returns the first hour of the unbroken run that an hour is part of. A backfill that ends where
// the live stream began makes one run with it, so both report the backfill's first hour as `since`.
func (r *Coverage) Start(hour time.Time) time.Time {
	if due := r.due.Load(); due != nil {
		for _, period := range *due {
			if period.From.Before(hour) && !period.To.Before(hour) {
				return r.Start(period.From)
			}
		}
	}
	return hour
}
