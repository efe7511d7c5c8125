package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// These constants limit how far the receiver rewinds after its stream position has expired or was refused. It rewinds to before the
// last event that it delivered, because Box may since have published events with earlier timestamps.
const (
	// minRepair is the least that the receiver rewinds after losing its stream position, to pick up events that Box published late.
	// It rewinds this far even if it has forgotten that hour's event ids, because a duplicate is better than a missed event.
	minRepair = time.Hour
	// maxRepair is the furthest that reading goes back after the stream position is lost. Reading normally goes back as far as
	// event ids are stored, which on a quiet tenant could be months and cost many calls.
	maxRepair = 7 * day
)

// repairStart returns the event time from which to read again after the stream position is lost. It rewinds by between an hour and
// 7 days, to pick up events that Box published late. Within those limits it goes back as far as the ids of delivered events are
// remembered, since those ids filter out the duplicates.
func (s State) repairStart() time.Time {
	start := dates.Later(dates.Earlier(s.DedupeHorizon, s.Watermark.Add(-minRepair)), s.Watermark.Add(-maxRepair))
	return dates.Later(start, s.Began)
}

// Retention says which event ids and hourly counts storage must keep. They are needed for hours that have yet to be compared with
// Box's history, and to filter out duplicates while events are read again after a lost stream position.
func (stream Stream) Retention(s State) plan.Retention {
	retention := plan.Retention{All: s.expectsDuplicates(), CountFrom: s.Audit.Next, MayDuplicate: true}
	// The hourly check for missed events compares delivered event ids with Box's history. Keep ids for it, except while an outage
	// is being filled from history: comparing history with itself would find little, and could hold a year of ids in memory.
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
		// Here the live stream is about to be read from its oldest event, so any event since the receiver's starting point may
		// still come. Do not rely on the watermark (the time read up to): it was set from a page that may have left out older
		// events of filtered types.
		return s.LiveStart().At
	}
	oldest := s.Watermark.Add(-max(minRepair, stream.AuditAfter))
	oldest = dates.Earlier(oldest, cmp.Or(s.Audit.Next, oldest))
	return dates.Later(dates.FloorHour(oldest), s.LiveStart().At)
}
