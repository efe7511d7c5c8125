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

// State is how far a job has come. Its JSON form is part of the stored format. The zero State has not begun.
type State struct {
	// Watermark is the time up to which the first read has delivered everything.
	Watermark time.Time `json:"watermark"`
	// Position is always the oldest, since each window has its own. It is only here because the format has it.
	Position string `json:"position"`
	// NotBefore is where the job's period begins.
	NotBefore time.Time `json:"not_before,omitzero"`
	// NewestEvent is the latest date that history has shown this job.
	NewestEvent time.Time    `json:"newest_event,omitzero"`
	History     plan.History `json:"history,omitzero"`
	SecondPass  SecondPass   `json:"audit,omitzero"`

	// LiveNewest is the date of the live stream's newest event. It is copied here before each decision.
	LiveNewest time.Time `json:"-"`
}

// SecondPass is how far the second read has come, and what waits for it.
type SecondPass struct {
	plan.HourScan
	// AwaitingReceipt are the hours before Next, which are read only once, that have no receipt yet.
	AwaitingReceipt []dates.Period `json:"unvouched,omitempty"`
	// Stalled is set while probe after probe finds history behind the live stream. Once may be its ordinary delay.
	Stalled bool `json:"frozen,omitempty"`
	// ProbeAt is the earliest time for the next probe. It is zero unless the last one found nothing.
	ProbeAt time.Time `json:"probe_at,omitzero"`
	// AskedAt is when the job began, or a probe last found nothing. What history had by then is read, or still to be read.
	AskedAt time.Time `json:"asked_at,omitzero"`

	// probePosition is where a probe goes on, after an empty page that moved the position.
	probePosition string
}

// Validate checks a state that was read from storage.
func (s State) Validate() error {
	notWholeHours := func(p dates.Period) bool { return !p.Equal(p.TouchedHours()) }
	if !s.Watermark.After(time.Time{}) || s.Position != box.PositionOldest || slices.ContainsFunc(s.SecondPass.AwaitingReceipt, notWholeHours) {
		return errors.New("no watermark, or hours that are not whole")
	}
	return cmp.Or(s.History.Validate(), s.SecondPass.Validate())
}

// Newest implements checkpoint.JobState.
func (s State) Newest() time.Time { return s.NewestEvent }

// Rewind has every hour from one on read a second time, and so counted again.
func (pass *SecondPass) Rewind(hour time.Time) {
	if hour.Before(pass.Next) {
		pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Between(hour, pass.Next))
		pass.TurnTo(hour)
	}
}

// dropReceiptsBefore gives up the receipts of the hours before first. It does nothing for a job that gives none.
func (pass *SecondPass) dropReceiptsBefore(first time.Time) {
	if !pass.Since.IsZero() {
		pass.Since = dates.Later(pass.Since, first)
		pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Period{To: pass.Since})
	}
}
