package receipt

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Coverage holds the ranges of hours for which the live stream and the jobs issue receipts, so that each receipt can say since
// when every hour has one. It is safe for concurrent use.
type Coverage struct {
	due atomic.Pointer[[]dates.Period]
}

// Set replaces the ranges of hours that get receipts.
func (c *Coverage) Set(due []dates.Period) { c.due.Store(&due) }

// Start returns the first hour of the unbroken run of hours with receipts that leads up to the given hour. A backfill that ends
// where the live stream began forms one run with the live stream, so the receipts of both report the backfill's first hour as
// `since`.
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
