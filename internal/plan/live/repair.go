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
	start := dates.Later(dates.Earlier(s.DedupeHorizon, s.Watermark.Add(-minRepair)), s.Watermark.Add(-maxRepair))
	return dates.Later(start, s.Began)
}

// Retention tells which ids a state still needs.
func (stream Stream) Retention(s State) plan.Retention {
	retention := plan.Retention{All: s.expectsDuplicates(), CountFrom: s.Audit.Next, MayDuplicate: true}
	// History that fills a gap in the live stream has nothing to be compared with but itself, and may be a year long.
	if stream.Type != box.StreamLive || stream.Phase(s) != PhaseHistory {
		retention.From, retention.Overdue = s.Audit.Next, s.Watermark.Add(-time.Hour-stream.AuditAfter-day)
	}
	return retention
}

// expectsDuplicates reports whether delivered events still lie ahead, which only the seen ids can tell from new ones.
func (s State) expectsDuplicates() bool {
	return !s.KeepIDsUntil.IsZero() && !s.Watermark.After(s.KeepIDsUntil)
}
