package job

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// State is the checkpointed progress of one backfill or re-read. Its JSON form is part of the stored format. The zero State means
// that the job has not begun.
type State struct {
	// Watermark is the time up to which the job's first pass has delivered every event.
	Watermark time.Time `json:"watermark"`
	// Position is unused, and always box.PositionOldest: each window of History has its own position. The stored format requires
	// the field.
	Position string `json:"position"`
	// NotBefore is the start of the job's period.
	NotBefore time.Time `json:"not_before,omitzero"`
	// NewestEvent is the date of the newest event that Box's history has returned to this job.
	NewestEvent time.Time    `json:"newest_event,omitzero"`
	History     plan.History `json:"history,omitzero"`
	SecondPass  SecondPass   `json:"audit,omitzero"`

	// LiveNewest is the date of the live stream's newest event, which the poller copies here before each decision. If it is later
	// than NewestEvent, Box's history may be stalled.
	LiveNewest time.Time `json:"-"`
}

// SecondPass is the progress of a job's second pass, which reads recent hours again to find events that Box stored late. It also
// tracks the receipts still to be issued, and the probes that check whether history has stalled.
type SecondPass struct {
	plan.HourScan
	// AwaitingReceipt lists the hours that have no receipt yet, among those that only the first pass reads (the hours before
	// Next).
	AwaitingReceipt []dates.Period `json:"unvouched,omitempty"`
	// Stalled is set once two probes in a row have found Box's history behind the live stream. A single such probe may only show
	// history's ordinary delay.
	Stalled bool `json:"frozen,omitempty"`
	// ProbeAt is the earliest time for the next probe of history. It is zero unless the last probe found no newer event.
	ProbeAt time.Time `json:"probe_at,omitzero"`
	// AskedAt is when the job began, or when a probe last found no newer event. Every event that Box's history held at that time
	// has been read by the job, or lies in the part that the job has yet to read.
	AskedAt time.Time `json:"asked_at,omitzero"`

	// probePosition is the stream position at which a probe continues, after Box returned an empty page with a new position.
	probePosition string
}

// Validate checks that a job's state loaded from storage has a watermark, and that its windows and hours are consistent.
func (s State) Validate() error {
	notWholeHours := func(p dates.Period) bool { return !p.Equal(p.TouchedHours()) }
	if !s.Watermark.After(time.Time{}) || s.Position != box.PositionOldest || slices.ContainsFunc(s.SecondPass.AwaitingReceipt, notWholeHours) {
		return errors.New("no watermark, or hours that are not whole")
	}
	return cmp.Or(s.History.Validate(), s.SecondPass.Validate())
}

// Newest returns the date of the newest event that the job has read. It implements checkpoint.JobState.
func (s State) Newest() time.Time { return s.NewestEvent }

// Rewind moves the second pass back to the given hour, so that every hour from there on is read and counted again.
func (pass *SecondPass) Rewind(hour time.Time) {
	if hour.Before(pass.Next) {
		pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Between(hour, pass.Next))
		pass.TurnTo(hour)
	}
}

// dropReceiptsBefore makes the job issue no receipts for the hours before first. It does nothing if the job issues no receipts at
// all.
func (pass *SecondPass) dropReceiptsBefore(first time.Time) {
	if !pass.Since.IsZero() {
		pass.Since = dates.Later(pass.Since, first)
		pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Period{To: pass.Since})
	}
}
