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
func (c *Coverage) Set(due []dates.Period) { c.due.Store(&due) }

// Start returns the first hour of the unbroken run that an hour is part of. A backfill that ends where
// the live stream began makes one run with it, so both report the backfill's first hour as `since`.
func (c *Coverage) Start(hour time.Time) time.Time {
	if due := c.due.Load(); due != nil {
		for _, period := range *due {
			if period.From.Before(hour) && !period.To.Before(hour) {
				return c.Start(period.From)
			}
		}
	}
	return hour
}
