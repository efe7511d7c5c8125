package stream

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// A repair goes back to the floor, within these bounds. They are how late an event may arrive and still be found.
const (
	// minRepair is worth the repeats that it costs when the ids do not reach that far.
	minRepair = time.Hour
	// maxRepair bounds the calls, on a tenant so quiet that no id is ever forgotten.
	maxRepair = 7 * day
)

// repairStart is the date from which events are read again.
func (s State) repairStart() time.Time {
	start := later(earlier(s.Floor, s.Watermark.Add(-minRepair)), s.Watermark.Add(-maxRepair))
	return later(start, s.Began)
}

// Keep says which seen ids have to be kept, however many there are, and which are counted.
type Keep struct {
	All bool
	// From is the date from which the audit needs them, or zero.
	From time.Time
	// Overdue is the date before which they should have been audited a day ago.
	Overdue time.Time
	// CountFrom is the first hour that awaits a receipt, or zero if none is given.
	CountFrom time.Time
	// Repeats is set if events can come again, so that a count is good only as long as its ids are known.
	Repeats bool
}

// Keep tells which ids a state still needs.
func (p Plan) Keep(s State) Keep {
	keep := Keep{All: s.meetsDelivered(), CountFrom: s.Audit.Next, Repeats: true}
	if p.Job != nil {
		keep.CountFrom, keep.Repeats = s.Audit.Since, false
	}
	// History that fills a gap in the live stream has nothing to be compared with but itself, and may be a year long.
	if p.Stream != box.StreamLive || p.Phase(s) != PhaseHistory {
		keep.From, keep.Overdue = s.Audit.Next, s.Watermark.Add(-time.Hour-p.AuditAfter-day)
	}
	return keep
}

// meetsDelivered reports whether delivered events still lie ahead, which only the seen ids can tell from new ones.
func (s State) meetsDelivered() bool {
	return !s.KeepIDsUntil.IsZero() && !s.Watermark.After(s.KeepIDsUntil)
}
