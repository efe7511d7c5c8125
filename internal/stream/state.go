// Package stream decides what to read next: position, pacing, history and the
// handover between them. Every decision is a pure function of the plan, the
// state, a reply and Box's clock.
//
// Most of it follows from three facts. A live stream holds 14 days. An expired
// position gets no error, only an empty page. History holds a year, but its
// positions are no good on the live stream.
package stream

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

const (
	day = 24 * time.Hour

	liveRetention    = 14 * day
	historyRetention = 365 * day

	// trustedAge is the oldest that a position or watermark may be: a day short of expiry.
	trustedAge = 13 * day
	// cutAge is where history hands over, which leaves a day to get there.
	cutAge = 12 * day
	// oldestLiveDate is the most that any live stream is said to hold.
	oldestLiveDate = 60 * day
	// overlap is how late an event may arrive and still be found after a position is lost.
	overlap = time.Hour
	// historyDelay keeps a reader of history away from the present, where Box still inserts events.
	historyDelay = 5 * time.Minute
	// clockSlack covers the disagreement among Box's own servers, and a request's time on the way.
	clockSlack = time.Minute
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
	// NotBefore is start_at, when that is a time.
	NotBefore time.Time `json:"not_before,omitzero"`
	// NewestEvent is the latest date met so far.
	NewestEvent time.Time `json:"newest_event,omitzero"`
	// KeepIDsUntil is the watermark that must be passed before a seen id may be forgotten.
	KeepIDsUntil time.Time `json:"keep_ids_until,omitzero"`

	Grace   Grace   `json:"grace,omitzero"`
	Replay  Replay  `json:"replay,omitzero"`
	History History `json:"history,omitzero"`

	pace pace
	// clockSuspect is set when Box refuses dates that looked right.
	clockSuspect bool
}

// Grace lets a read from the stream's oldest event, which is older than trustedAge, catch up.
type Grace struct {
	Until time.Time `json:"until"`
	// Reach is how far back the stream was seen to go.
	Reach time.Duration `json:"reach_ns"`
}

// Replay is a read from position 0 that meets delivered events again.
type Replay struct {
	// SkipBefore passes over what was created earlier.
	SkipBefore time.Time `json:"skip_before"`
	// Began is when the first page came. An event newer than that ends the replay.
	Began time.Time `json:"began,omitzero"`
	// Doubted is a position whose empty page, at DoubtedAt, proved nothing.
	Doubted   string    `json:"doubted,omitempty"`
	DoubtedAt time.Time `json:"doubted_at,omitzero"`
}

// History is the part of admin_logs that is left to read.
type History struct {
	// Windows are in time order and do not overlap.
	Windows []Window  `json:"windows"`
	End     time.Time `json:"end"`

	// samplePages is how many pages a window reads before it may be split.
	samplePages int
}

// Window is the events created in [From, To). A zero From is open.
type Window struct {
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to"`
	Position string    `json:"position"`
	// Reached is the date of the newest event read from it, or its start.
	Reached time.Time `json:"reached"`

	sample   sample
	forecast forecast
}

// Validate checks a state that was read from storage.
func (s State) Validate() error {
	if s.Watermark.IsZero() || s.Position == "" || s.Position == box.PositionNow {
		return errors.New("no watermark or position")
	}
	var previousEnd time.Time
	for _, w := range s.History.Windows {
		if w.Position == "" || w.From.Before(previousEnd) || w.Reached.Before(w.From) ||
			w.Reached.IsZero() || w.To.Before(w.Reached) || w.To.After(s.History.End) {
			return errors.New("history windows are incomplete or out of order")
		}
		previousEnd = w.To
	}
	return nil
}

// KeepsIDs reports whether delivered events still lie ahead, which only the seen ids can tell from new ones.
func (s State) KeepsIDs() bool {
	return !s.KeepIDsUntil.IsZero() && !s.Watermark.After(s.KeepIDsUntil)
}

func (s State) begun() bool { return !s.Watermark.IsZero() }

func (s State) inHistory() bool { return len(s.History.Windows) > 0 }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
