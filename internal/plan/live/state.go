package live

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live/pace"
)

// State is how far reading has come. All its times are on Box's clock.
// Its JSON form is part of the stored format. The zero State has not begun.
type State struct {
	// Watermark is the time up to which everything has been delivered.
	Watermark time.Time `json:"watermark"`
	// Position is the place in the live stream.
	Position string `json:"position"`
	// PositionTime is how old Position is, which decides when it expires.
	PositionTime time.Time `json:"position_time,omitzero"`
	// Began is where reading began, and no repair goes back further. It is zero in state from format version 1.
	Began time.Time `json:"began,omitzero"`
	// OldestHeld is the oldest date that the live stream held, if reading began at its oldest event.
	OldestHeld time.Time `json:"edge,omitzero"`
	// NotBefore is start_at, when that is a time.
	NotBefore time.Time `json:"not_before,omitzero"`
	// NewestEvent is the latest date met so far.
	NewestEvent time.Time `json:"newest_event,omitzero"`
	// KeepIDsUntil is the watermark that must be passed before a seen id may be forgotten.
	KeepIDsUntil time.Time `json:"keep_ids_until,omitzero"`

	CatchUp CatchUp       `json:"grace,omitzero"`
	Replay  Replay        `json:"replay,omitzero"`
	History plan.History  `json:"history,omitzero"`
	Audit   plan.HourScan `json:"audit,omitzero"`

	// DedupeHorizon is the date from which the seen ids hold every delivered event. It is stored with the ids, and copied here.
	DedupeHorizon time.Time `json:"-"`

	pace        pace.Pace
	oldPosition oldPosition
	// emptyPages counts the empty pages in a row that moved the position, and so may have had a backlog behind them.
	emptyPages int
}

// Begun reports whether the first reply has decided where reading starts.
func (s State) Begun() bool { return !s.Watermark.IsZero() }

// Validate checks a state that was read from storage.
func (s State) Validate() error {
	if !s.Watermark.After(time.Time{}) || s.Position == "" || s.Position == box.PositionNow {
		return errors.New("no watermark or position")
	}
	return errors.Join(s.History.Validate(), s.Audit.Validate())
}

// clampToNow keeps the state from lying in Box's future, where a start_at or a clock that was wrong may have put it.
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
