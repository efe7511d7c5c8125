package live

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live/pace"
)

// State is the checkpointed progress of the main stream. All its times are on Box's clock. Its JSON form is part of the stored
// format. The zero State means that reading has not begun.
type State struct {
	// Watermark is the time up to which every event has been delivered.
	Watermark time.Time `json:"watermark"`
	// Position is Box's stream_position, from which the next page of the live stream is fetched.
	Position string `json:"position"`
	// PositionTime dates the stream position, so that the receiver can tell when it is old enough to have expired. It is the
	// created_at of the newest event read up to that position or, if the position came with an empty page, the time of that page.
	PositionTime time.Time `json:"position_time,omitzero"`
	// Began is the event time at which the receiver's first run started reading. When the receiver rewinds after losing its stream
	// position, it stops here, so as not to deliver events from before start_at. It is zero in checkpoints of format version 1.
	Began time.Time `json:"began,omitzero"`
	// OldestHeld is how far back the live stream went on the receiver's first run, normally 14 days. It is set only if that run
	// started at the stream's oldest event. A backfill ends at this time, because the live stream supplied everything later.
	OldestHeld time.Time `json:"edge,omitzero"`
	// NotBefore is start_at as a date, if reading began at a date. Older events are not delivered.
	NotBefore time.Time `json:"not_before,omitzero"`
	// NewestEvent is the date of the newest event read so far.
	NewestEvent time.Time `json:"newest_event,omitzero"`
	// KeepIDsUntil is the event time that reading had reached when the stream position was last lost. The receiver then rewinds,
	// and relies on the stored ids of delivered events to drop duplicates. So it keeps all those ids until it is past this time
	// again.
	KeepIDsUntil time.Time `json:"keep_ids_until,omitzero"`

	CatchUp CatchUp       `json:"grace,omitzero"`
	Replay  Replay        `json:"replay,omitzero"`
	History plan.History  `json:"history,omitzero"`
	Audit   plan.HourScan `json:"audit,omitzero"`

	// DedupeHorizon is how far back the receiver remembers the ids of delivered events. Events created since then can be read again
	// without being delivered twice. It is left out of the JSON because it is stored together with the ids.
	DedupeHorizon time.Time `json:"-"`

	pace        pace.Pace
	oldPosition oldPosition
	// emptyPages counts the empty pages in a row that came with a new stream position. More events may follow such a page, so a
	// stream that is far behind counts as caught up only after several.
	emptyPages int
}

// Begun reports whether Box's first reply has arrived and fixed where reading starts.
func (s State) Begun() bool { return !s.Watermark.IsZero() }

// Validate checks a state loaded from storage: it must have a date and a stream position to continue from, and its unread date
// ranges and hourly progress must be consistent.
func (s State) Validate() error {
	if !s.Watermark.After(time.Time{}) || s.Position == "" || s.Position == box.PositionNow {
		return errors.New("no watermark or position")
	}
	return errors.Join(s.History.Validate(), s.Audit.Validate())
}

// clampToNow moves any time of the state that lies in the future back to Box's present. A future start_at, or a clock that was
// wrong earlier, can put times there.
func (s *State) clampToNow(now time.Time) {
	s.Watermark = dates.Earlier(dates.Later(s.Watermark, s.NotBefore), now)
	s.Began, s.OldestHeld = dates.Earlier(s.Began, now), dates.Earlier(s.OldestHeld, now)
	s.PositionTime = dates.Earlier(s.PositionTime, now)
	s.NewestEvent = dates.Earlier(s.NewestEvent, now)
	s.KeepIDsUntil = dates.Earlier(s.KeepIDsUntil, now)
	if s.History.End.After(now) {
		s.History = plan.History{}
		s.Replay.SkipBefore = dates.Earlier(s.Replay.SkipBefore, s.Watermark.Add(-minRepair))
	}
}
