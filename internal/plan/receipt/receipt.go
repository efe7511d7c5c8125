// Package receipt decides which hours get a receipt, and what number it reports. A receipt is a log record that says how many
// events the backend should hold for one hour, so that a query there can detect lost events.
//
// Live reading issues receipts for the hours since it began, and a backfill for the hours before that. If live reading began at
// 10:20, it has seen only part of the 10:00 hour. So the backfill, which can count that whole hour in Box's history, issues the
// receipt. Without a backfill, that hour gets none.
//
// A re-read (a second read of a past period) issues further receipts for hours that may already have one. The query in the backend
// then uses the hour's highest count.
package receipt

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Issuer is the kind of read that produces a receipt (a log record of an hour's event count): the receiver's continuous polling, a
// backfill of older events, or a second read of a past period.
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

// Due returns the whole hours for which a read of the given period must send a receipt (a log record of the hour's event count).
func Due(issuer Issuer, period dates.Period) dates.Period {
	// Round the start up to a whole hour: a read that began in the middle of an hour has not seen all of that hour, and cannot
	// count it.
	first := dates.CeilHour(period.From)
	if issuer == Backfill {
		// A backfill that ends at 10:20 also reports the event count for 10:00 to 11:00, by counting the rest of that hour in Box's
		// history. The read that takes over at 10:20 sees only part of the hour, and reports no count for it.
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

	// Verified is set if the hour has just been read from Box's history to check for missed events, and any that were found have
	// been delivered. If it is not set, the number of delivered events is the only count available.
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
		return e.Counted
	case !e.IDsKnown:
		// Here the ids of the hour's delivered events are no longer stored, so a duplicate may have been counted as a new event.
		// The number of events in Box's history is more reliable.
		return e.Listed
	case issuer == LiveStream && e.CountedAll:
		// Here the delivered events were counted for the whole hour, including any that the live stream missed and Box's history
		// supplied. Prefer that count to history's own, since history can lag, or can date an event in a different hour.
		return e.Counted
	default:
		// Here either count may be too low: the receiver may have counted only part of the hour, and Box's history may be
		// incomplete. Report the higher one.
		return max(e.Counted, e.Listed)
	}
}
