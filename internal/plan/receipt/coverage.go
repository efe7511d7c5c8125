package receipt

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Coverage holds the periods for which the receiver sends receipts (records of an hour's event count), one for each hour. Every
// receipt says since when receipts have been sent without a break, so that a query in the backend can spot an hour that lacks one.
// Coverage is safe for concurrent use.
type Coverage struct {
	due atomic.Pointer[[]dates.Period]
}

// Set replaces the ranges of hours for which the receiver sends hourly event counts (receipts).
func (c *Coverage) Set(due []dates.Period) { c.due.Store(&due) }

// Start returns the beginning of the unbroken run of hours, ending at hour, for which receipts (hourly event counts) are sent.
// Adjacent periods are joined: if a backfill covers January and live reading covers February on, any hour in March gives 1 January.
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
