// Package receipt says who gives an hour its receipt (Owed), and with which number (Number).
//
// Each reader has a period. The live stream's begins at the seam, where its reading began,
// and has no end. A backfill's ends at the seam, or where an earlier, shorter backfill begins.
// A re-read's overlaps the others: the checks take an hour's highest receipt.
//
// No reader vouches for what it has not read. So an hour that is split by the seam is the backfill's,
// which can read all of it from history. The live stream has seen only the end of that hour, so without a backfill it gets none.
package receipt

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Issuer is a kind of reader.
type Issuer int

const (
	// LiveStream reads admin_logs_streaming.
	LiveStream Issuer = iota
	// FollowedHistory takes its place, with `stream_type: admin_logs`.
	FollowedHistory
	// Backfill reads the history before the seam.
	Backfill
	// Reread reads a period of history again.
	Reread
)

// Hour is one that is read a second time.
type Hour struct {
	Issuer Issuer
	Start  time.Time
	// Own is the part of it that lies in the reader's period. What history has for the rest is counted, but not delivered.
	Own dates.Period
	// Due is set if this reader gives it a receipt.
	Due bool
}

// Due returns the hours to which a reader gives a receipt, given its period.
func Due(issuer Issuer, period dates.Period) dates.Period {
	first := dates.CeilHour(period.From) // an hour that began before the period is left to whoever reads its start
	if issuer == Backfill {
		return dates.Between(first, dates.CeilHour(period.To)) // later reading has the rest of its last hour
	}
	return dates.Between(first, dates.FloorHour(period.To))
}

// Evidence is what a reader knows of an hour when it gives the receipt.
type Evidence struct {
	// Counted is the distinct events that the reader has delivered for the hour.
	Counted int
	// CountedAll is false if the reader has only a part of the hour, or began to count after some of it was delivered.
	CountedAll bool

	// Audited is set if the hour has just been read a second time, from history, and what was missing delivered. The live stream
	// does that for every hour. A backfill or re-read does it for the seam's, and for those that were young when it first read them.
	Audited bool
	// Listed is the distinct events that history had then.
	Listed int
	// IDsKnown is false if some of the hour's ids had been forgotten by then, so that a repeat could not be told from a new event.
	IDsKnown bool
}

// Number returns how many events the backend should hold for the hour.
func Number(issuer Issuer, e Evidence) int {
	switch {
	case !e.Audited:
		// A backfill or re-read has read an old hour whole, or the live stream has added to an hour that had its receipt.
		return e.Counted
	case !e.IDsKnown:
		// The count may include repeats.
		return e.Listed
	case issuer == LiveStream && e.CountedAll:
		// The count has all that either source had. History lists fewer while it is frozen, and more only if it dates events otherwise.
		return e.Counted
	default:
		// This is the seam's hour, one that was not counted from its start, or one that only history gave.
		return max(e.Counted, e.Listed)
	}
}
