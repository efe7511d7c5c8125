package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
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
	start := dates.Later(dates.Earlier(s.Floor, s.Watermark.Add(-minRepair)), s.Watermark.Add(-maxRepair))
	return dates.Later(start, s.Began)
}

// Keep tells which ids a state still needs.
func (p Plan) Keep(s State) plan.Keep {
	keep := plan.Keep{All: s.meetsDelivered(), CountFrom: s.Audit.Next, Repeats: true}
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
