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
	// Backfill is a read of Box's history for the time before live reading began.
	Backfill
	// Reread is a second read of a past period from Box's history, asked for in the config or started after stored data was lost.
	Reread
)

// Hour describes one UTC hour whose delivered events are to be compared with Box's history, to find missed events.
type Hour struct {
	Issuer Issuer
	Start  time.Time
	// Own is the part of the hour whose events this stream, backfill or re-read has to deliver: 10:00 to 10:20 for a backfill that
	// ends at 10:20. Events in the rest of the hour are only counted.
	Own dates.Period
	// Due is set if a record of this hour's event count (a receipt) has to be sent after the comparison.
	Due bool
}

// Due returns the hours for which a stream, backfill or re-read reports an event count (a receipt), given the period that it reads.
func Due(issuer Issuer, period dates.Period) dates.Period {
	// Round the start up to a whole hour: a read that began in the middle of an hour has not seen all of that hour, and cannot
	// count it.
	first := dates.CeilHour(period.From)
	if issuer == Backfill {
		// Round the end up: a backfill that ends at 10:20 also reports the count for 10:00 to 11:00, since the read that starts at
		// 10:20 cannot.
		return dates.Between(first, dates.CeilHour(period.To))
	}
	return dates.Between(first, dates.FloorHour(period.To))
}

// Evidence holds the event counts known for one hour, and how far each can be trusted. They decide which number the hour's receipt
// (its record of how many events the backend should hold) reports.
type Evidence struct {
	// Counted is the number of distinct events of the hour that this stream, backfill or re-read has delivered.
	Counted int
	// CountedAll is set if the count of delivered events covers the whole hour. It does not if reading or counting began in
	// mid-hour.
	CountedAll bool

	// Verified is set if the hour's delivered events have just been compared with Box's history, and any missing events delivered.
	// The live stream does that for every hour. A backfill or re-read does not for hours that were already old when it read them.
	Verified bool
	// Listed is the number of distinct events that Box's history listed for the hour during the comparison.
	Listed int
	// IDsKnown is set if the ids of all the hour's delivered events were still stored when the hour was compared with Box's
	// history. Otherwise an event may have been delivered and counted twice.
	IDsKnown bool
}

// Number chooses the event count to report for an hour, from the number delivered and the number that Box's history lists. The
// backend should hold that many events for the hour.
func Number(issuer Issuer, e Evidence) int {
	switch {
	case !e.Verified:
		// The hour was not just compared with Box's history, so the number of delivered events is the only count available.
		return e.Counted
	case !e.IDsKnown:
		// The ids that detect duplicates were forgotten, so an event may have been counted twice. Use the number that Box's history
		// lists.
		return e.Listed
	case issuer == LiveStream && e.CountedAll:
		// Use the number of delivered events, which by now includes any that only Box's history had. History's own number can be
		// too low while Box is behind, or too high if it dates an event in another hour than the live stream did.
		return e.Counted
	default:
		// The number of delivered events may cover only part of the hour, and Box's history may be incomplete, so report the higher
		// of the two counts.
		return max(e.Counted, e.Listed)
	}
}
