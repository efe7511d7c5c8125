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
	// Watermark is the time up to which this backfill or re-read has read its period once and delivered the events.
	Watermark time.Time `json:"watermark"`
	// Position is unused, and always box.PositionOldest, since each date range has its own stream position. The stored format
	// requires the field.
	Position string `json:"position"`
	// NotBefore is the start of the period that this backfill or re-read covers.
	NotBefore time.Time `json:"not_before,omitzero"`
	// NewestEvent is the date of the newest event that Box's history has returned to this backfill or re-read.
	NewestEvent time.Time    `json:"newest_event,omitzero"`
	History     plan.History `json:"history,omitzero"`
	SecondPass  SecondPass   `json:"audit,omitzero"`

	// LiveNewest is the date of the newest event that the live stream has returned. If Box's history has nothing as new, Box may
	// have stopped updating it, so the backfill or re-read does not yet trust it to be complete. The poller keeps this field up to
	// date.
	LiveNewest time.Time `json:"-"`
}

// SecondPass is the progress of reading a backfill's or re-read's recent hours a second time, to find events that Box stored late.
// It also tracks the hourly event counts still to be sent, and whether Box has stopped updating its history.
type SecondPass struct {
	plan.HourScan
	// AwaitingReceipt lists the old hours for which the job has yet to send a receipt (the hour's event count). Recent hours are
	// not listed: they are read a second time for late events, and get their receipt then.
	AwaitingReceipt []dates.Period `json:"unvouched,omitempty"`
	// Stalled is set if Box seems to have stopped updating its history: two queries in a row found no new event there, although the
	// live stream has newer events. While it is set, a job that may lack events is reported as still reading.
	Stalled bool `json:"frozen,omitempty"`
	// ProbeAt is the earliest time at which the job may ask Box's history for newer events again. It is set after a query that
	// found none, to limit calls, and is zero if there is no need to wait.
	ProbeAt time.Time `json:"probe_at,omitzero"`
	// AskedAt is when Box's history last told this job that it had no newer event; at first it is the job's start time. History is
	// assumed to lag by about a day at most, so all events from over a day before AskedAt are taken to be in it.
	AskedAt time.Time `json:"asked_at,omitzero"`

	// probePosition is the stream position from which to continue a query for newer events in Box's history. Box can return an
	// empty page with a new position, which means that events may still follow on later pages.
	probePosition string
}

// Validate checks the progress of a backfill or re-read that was loaded from storage: it must say how far reading has come, and its
// date ranges and hours must be consistent.
func (s State) Validate() error {
	notWholeHours := func(p dates.Period) bool { return !p.Equal(p.TouchedHours()) }
	if !s.Watermark.After(time.Time{}) || s.Position != box.PositionOldest || slices.ContainsFunc(s.SecondPass.AwaitingReceipt, notWholeHours) {
		return errors.New("no watermark, or hours that are not whole")
	}
	return cmp.Or(s.History.Validate(), s.SecondPass.Validate())
}

// Newest returns the date of the newest event that this backfill or re-read has read. It implements checkpoint.JobState.
func (s State) Newest() time.Time { return s.NewestEvent }

// Rewind moves the second read of recent hours back to the given hour, so that every hour from there on is read and counted again.
func (pass *SecondPass) Rewind(hour time.Time) {
	if hour.Before(pass.Next) {
		pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Between(hour, pass.Next))
		pass.TurnTo(hour)
	}
}

// dropReceiptsBefore stops a backfill or re-read from reporting event counts (receipts) for the hours before first.
func (pass *SecondPass) dropReceiptsBefore(first time.Time) {
	if !pass.Since.IsZero() {
		pass.Since = dates.Later(pass.Since, first)
		pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Period{To: pass.Since})
	}
}
