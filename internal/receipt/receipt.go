// Package receipt says who gives an hour its receipt, and with which number.
package receipt

import (
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Giver is a kind of reader that gives receipts.
type Giver int

// The receiver reads admin_logs_streaming or admin_logs as its stream, and backfills and re-reads beside that.
const (
	LiveStream Giver = iota
	FollowedHistory
	Backfill
	Reread
)

// Hour is one that is read a second time.
type Hour struct {
	Giver Giver
	Start time.Time
	// Own is the part of it that this reader delivers. The rest is another's.
	Own dates.Period
	// Owed is set if this reader gives it a receipt.
	Owed bool
}

// OwedUntil returns the end of the last hour to which a backfill or re-read that ends at end gives a receipt.
// The hour that a backfill shares with later reading is its own, unless the live stream's audit has it.
func OwedUntil(giver Giver, end, liveSince time.Time) time.Time {
	if giver == Backfill && liveSince.After(dates.FloorHour(end)) {
		return dates.CeilHour(end)
	}
	return dates.FloorHour(end)
}

// Evidence is what a reader knows of an hour that it has read a second time.
type Evidence struct {
	// Counted is the distinct events that it has delivered, and Whole says that none went uncounted.
	Counted int
	Whole   bool
	// Listed is the distinct events that history has, and Foreign those of them that another reader delivers.
	Listed, Foreign int
	// Compared is false if some ids were forgotten, so that what history lists could not be held against them.
	Compared bool
}

// Number returns how many events the backend should hold for the hour.
func Number(giver Giver, e Evidence) int {
	switch {
	case !e.Compared:
		return e.Listed // the count may include repeats
	case giver == LiveStream && e.Whole:
		return e.Counted + e.Foreign // the backend files an event under the date that it came with, which history may not share
	default:
		return max(e.Counted+e.Foreign, e.Listed)
	}
}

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
