package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// A repair reads a gap again after the stream position has expired or was refused. To find events that Box stored late, it starts
// before the watermark, at the dedupe horizon: the date from which the stored ids can filter out every duplicate. These constants
// bound how far before the watermark that is.
const (
	// minRepair is the least that a repair goes back, even if the stored ids do not reach that far and duplicates result.
	minRepair = time.Hour
	// maxRepair is the most that a repair goes back. It limits the calls for a tenant so quiet that no event id is ever forgotten.
	maxRepair = 7 * day
)

// repairStart returns the date from which events are read again after the stream position is lost: the dedupe horizon, kept
// between minRepair and maxRepair before the watermark, and never before reading first began.
func (s State) repairStart() time.Time {
	start := dates.Later(dates.Earlier(s.DedupeHorizon, s.Watermark.Add(-minRepair)), s.Watermark.Add(-maxRepair))
	return dates.Later(start, s.Began)
}

// Retention says which event ids and hourly counts the checkpoint must keep for the audit, and for a repair in progress.
func (stream Stream) Retention(s State) plan.Retention {
	retention := plan.Retention{All: s.expectsDuplicates(), CountFrom: s.Audit.Next, MayDuplicate: true}
	// While history fills a gap in the live stream, no ids are kept for the audit. The audit would only compare history with
	// itself, and the gap may be a year long.
	if stream.Type != box.StreamLive || stream.Phase(s) != PhaseHistory {
		retention.From, retention.Overdue = s.Audit.Next, s.Watermark.Add(-time.Hour-stream.AuditAfter-day)
	}
	return retention
}

// expectsDuplicates reports whether a repair has yet to get past the events that were delivered before it began. Until then, only
// the stored event ids can tell a duplicate from a new event.
func (s State) expectsDuplicates() bool {
	return !s.KeepIDsUntil.IsZero() && !s.Watermark.After(s.KeepIDsUntil)
}

// OldestUnread returns the oldest date that an event can have if the stream or its audit reads it after this state. It allows for
// events that Box publishes late, by an hour or by audit_after, and is a whole hour, so that a re-read from there issues receipts.
func (stream Stream) OldestUnread(s State) time.Time {
	if !s.Begun() {
		return time.Time{}
	}
	oldest := s.Watermark.Add(-max(minRepair, stream.AuditAfter))
	oldest = dates.Earlier(oldest, cmp.Or(s.Audit.Next, oldest))
	return dates.Later(dates.FloorHour(oldest), s.LiveStart().At)
}
