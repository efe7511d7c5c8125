package receipt

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Coverage holds the ranges of hours that get a receipt (a record of the hour's event count). Each receipt names the first hour of
// its unbroken range, so that a search can notice a missing receipt. Coverage is safe for concurrent use.
type Coverage struct {
	due atomic.Pointer[[]dates.Period]
}

// Set replaces the ranges of hours for which the receiver sends hourly event counts (receipts).
func (c *Coverage) Set(due []dates.Period) { c.due.Store(&due) }

// Start returns the first hour from which every hour up to the given one gets an event count (a receipt). For example, if a
// backfill runs from 1 January to where live reading began, Start returns the first hour of 1 January for every later hour.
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
