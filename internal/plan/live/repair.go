package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// A repair is reading events again after the stream position has expired or was refused. To find events that Box stored late, it
// goes back over dates that were already delivered, as far as the stored event ids can filter out the duplicates. These constants
// bound how far back that is.
const (
	// minRepair is the least that reading goes back after the stream position is lost, to find events that Box stored late. It
	// applies even if the ids of those events are no longer stored, so that some are delivered twice.
	minRepair = time.Hour
	// maxRepair is the furthest that reading goes back after the stream position is lost. Reading normally goes back as far as
	// event ids are stored, which on a quiet tenant could be months and cost many calls.
	maxRepair = 7 * day
)

// repairStart returns the date from which events are read again after the stream position is lost. To find events that Box stored
// late, it goes back as far as the stored event ids can filter out duplicates: at least an hour and at most 7 days before the date
// that reading had reached, and never before reading first began.
func (s State) repairStart() time.Time {
	start := dates.Later(dates.Earlier(s.DedupeHorizon, s.Watermark.Add(-minRepair)), s.Watermark.Add(-maxRepair))
	return dates.Later(start, s.Began)
}

// Retention says which event ids and hourly counts storage must keep. They are needed for hours that have yet to be compared with
// Box's history, and to filter out duplicates while events are read again after a lost stream position.
func (stream Stream) Retention(s State) plan.Retention {
	retention := plan.Retention{All: s.expectsDuplicates(), CountFrom: s.Audit.Next, MayDuplicate: true}
	// While a long gap is filled from Box's history, keep no event ids for the hourly comparison with that same history. The
	// comparison would find little, and the gap may hold a year of ids.
	if stream.Type != box.StreamLive || stream.Phase(s) != PhaseHistory {
		retention.From, retention.Overdue = s.Audit.Next, plan.OverdueBefore(s.Watermark, stream.AuditAfter)
	}
	return retention
}

// expectsDuplicates reports whether the receiver, having lost its stream position, is still reading dates that it had already
// delivered. No stored event id may be forgotten during that time, or the event would be delivered twice.
func (s State) expectsDuplicates() bool {
	return !s.KeepIDsUntil.IsZero() && !s.Watermark.After(s.KeepIDsUntil)
}

// OldestUnread returns the earliest date of any event that the live stream may still deliver, or zero before reading has begun.
// Box publishes some events late, so the date is at least an hour before the date that reading has reached. It is rounded down to
// the hour, but is never before the date at which reading began.
func (stream Stream) OldestUnread(s State) time.Time {
	if !s.Begun() {
		return time.Time{}
	}
	if stream.Phase(s) == PhaseLive && s.Position == box.PositionOldest {
		// No page of the live stream has been delivered yet, so every event since the start of reading may still come. The recorded
		// progress is no guide here: it came from a page filtered by event type, and events of other types may be older.
		return s.LiveStart().At
	}
	oldest := s.Watermark.Add(-max(minRepair, stream.AuditAfter))
	oldest = dates.Earlier(oldest, cmp.Or(s.Audit.Next, oldest))
	return dates.Later(dates.FloorHour(oldest), s.LiveStart().At)
}
