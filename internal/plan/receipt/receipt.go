// Package receipt has the rules for receipts: records that say how many events the backend should hold for one hour. Due says
// which issuer covers an hour, and Number says which count goes on the receipt.
//
// Each issuer has a period. The live stream's period begins at the live start (the date at which live reading began) and has no
// end. A backfill's period ends at the live start, or where an earlier, shorter backfill begins. A re-read's period overlaps the
// others, and the completeness check takes an hour's highest receipt.
//
// No issuer vouches for what it has not read. So the hour that contains the live start gets its receipt from the backfill, which
// can read that whole hour from history. The live stream has seen only the end of that hour, so without a backfill the hour gets
// no receipt.
package receipt

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Issuer says who issues a receipt (a record of an hour's event count): the main stream, a backfill or a re-read.
type Issuer int

const (
	// LiveStream is the main stream when it reads admin_logs_streaming.
	LiveStream Issuer = iota
	// FollowedHistory is the main stream when it polls Box's history, with `stream_type: admin_logs`.
	FollowedHistory
	// Backfill is a job that reads Box's history from before live reading began.
	Backfill
	// Reread is a job that reads a period of Box's history again.
	Reread
)

// Hour is a UTC hour that an audit or a job's second pass compares with Box's history.
type Hour struct {
	Issuer Issuer
	Start  time.Time
	// Own is the part of the hour that lies in the issuer's period. Events in the remainder of the hour are counted, but not
	// delivered.
	Own dates.Period
	// Due is set if the issuer has to issue a receipt for this hour.
	Due bool
}

// Due returns the whole hours for which an issuer issues receipts, given the period that the issuer reads.
func Due(issuer Issuer, period dates.Period) dates.Period {
	// An hour that began before the period is left to the issuer that reads the start of that hour.
	first := dates.CeilHour(period.From)
	if issuer == Backfill {
		// A backfill also covers its partial last hour, whose remaining events the live stream or another job delivers.
		return dates.Between(first, dates.CeilHour(period.To))
	}
	return dates.Between(first, dates.FloorHour(period.To))
}

// Evidence is what an issuer knows about an hour when it issues the hour's receipt.
type Evidence struct {
	// Counted is the number of distinct events that the issuer has delivered for the hour.
	Counted int
	// CountedAll is false if the issuer reads only a part of the hour, or began to count after some of the hour's events were
	// delivered.
	CountedAll bool

	// Verified is set if the hour has just been compared with Box's history, and the missing events delivered. The live stream's
	// audit does that for every hour. A job's second pass does it for the hours that were recent during the first pass, and for
	// the hour in which live reading began.
	Verified bool
	// Listed is the number of distinct events that Box's history listed for the hour during the comparison.
	Listed int
	// IDsKnown is false if some of the hour's event ids had been forgotten before the comparison with history, so that a duplicate
	// could not be told from a new event.
	IDsKnown bool
}

// Number returns the count to put on an hour's receipt: how many events the backend should hold for that hour.
func Number(issuer Issuer, e Evidence) int {
	switch {
	case !e.Verified:
		// There is no count from history to compare with. Either a job has read an old hour only once, or the live stream has
		// delivered more events for an hour that already had a receipt.
		return e.Counted
	case !e.IDsKnown:
		// The count of delivered events may include duplicates, so use history's count.
		return e.Listed
	case issuer == LiveStream && e.CountedAll:
		// The delivered count includes every event from both the live stream and history. History lists fewer events while it is
		// stalled, and more only if it gives events other dates than the live stream did.
		return e.Counted
	default:
		// Either count may be too low, so take the higher. This is the hour in which live reading began, an hour that was not
		// counted from its start, or an hour that was read only from history.
		return max(e.Counted, e.Listed)
	}
}
