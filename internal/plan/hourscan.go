package plan

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// LongestStall is how long past audit_after an hour waits for history to show a later event.
// History can stand still with no error, and then looks like a quiet tenant. Box has reported 21 hours.
const LongestStall = dates.Day

// HourScan is how far the second read has come, which goes through history one UTC hour at a time.
type HourScan struct {
	// Next is the start of the first hour that is still to be read. It is zero without the audit.
	Next time.Time `json:"next"`
	// Recovered counts the events of that hour that have been recovered so far.
	Recovered int `json:"recovered,omitempty"`
	// Since is the first hour that is owed a receipt, or zero if none is.
	Since time.Time `json:"since,omitzero"`

	// window is not stored: after a restart the hour is read from its start, so that all that history lists is counted.
	window Window
}

// Tally holds what history lists against the ids and counts of what was delivered, and writes the receipts.
type Tally interface {
	// Missing takes a page of the hour, and returns those of its events that have still to be delivered.
	Missing(hour receipt.Hour, events []event.Event) []event.Event
	// End returns the receipt of an hour whose every page Missing has taken.
	End(hour receipt.Hour, at HourScan) record.Receipt
	// Counted returns receipts that rest on the count alone.
	Counted(issuer receipt.Issuer, hours []time.Time, at HourScan) []record.Receipt
	// Outgrown lists the hours that have got events since their receipt, oldest first.
	Outgrown() []time.Time
}

// Window is where the read of the hour at Next stands. Of an hour that gets no receipt, only the reader's own part is read.
func (scan HourScan) Window(hour receipt.Hour) Window {
	switch {
	case !scan.window.To.IsZero():
		return scan.window
	case hour.Due:
		return NewWindow(hour.Start, hour.Start.Add(time.Hour))
	default:
		return NewWindow(hour.Own.From, hour.Own.To)
	}
}

// TakeScanPage moves the audit past a page of the hour, and gives the missing events or, at the hour's end, its receipt.
// The page counts only if its request is still the one that is due by the reply's date. The step lacks its State.
func TakeScanPage[S any](scan *HourScan, p Pager, hour receipt.Hour, current, request Request, reply Reply, tally Tally) (step Step[S], changed bool) {
	step = Step[S]{Stream: request.Stream}
	if current.Window != request.Window || request.skipsAhead() {
		step.Wait = time.Second
		return step, false
	}
	w := request.Window
	page := w.take(reply)
	if page.Last {
		if issued := tally.End(hour, *scan); hour.Due {
			step.Receipts = []record.Receipt{issued}
		}
		scan.TurnTo(scan.Next.Add(time.Hour))
		return step, true
	}
	step.Events = tally.Missing(hour, Select(page.Events, func(e *event.Event) bool { return InHistory(e.Time, reply.Date) }))
	scan.window, step.Wait = w, p.WaitAfter(page)
	return step, len(step.Events) > 0
}

// TurnTo makes another hour the next.
func (scan *HourScan) TurnTo(hour time.Time) {
	scan.Next, scan.Recovered, scan.window = hour, 0, Window{}
}

// SkipTo leaves the hours before one to another reader, and returns what of them lies after the seam.
func (scan *HourScan) SkipTo(hour time.Time, liveStart LiveStart) (skipped dates.Period) {
	if !scan.Next.IsZero() && scan.Next.Before(hour) {
		skipped = dates.Between(dates.Later(scan.Next, liveStart.At), hour)
		scan.TurnTo(hour)
	}
	return skipped
}

// RestartHour reads the hour from its start, as after Box has rejected the position.
func (scan *HourScan) RestartHour() { scan.window = Window{} }

// SkipExpired passes over the hours that have left Box's year.
func (scan *HourScan) SkipExpired(now time.Time) {
	if scan.Next.Before(HistoryStart(now)) {
		scan.TurnTo(dates.CeilHour(HistoryStart(now)))
	}
}

// Validate checks an audit that was read from storage.
func (scan HourScan) Validate() error {
	if hours := dates.Between(scan.Since, scan.Next); !hours.Equal(hours.TouchedHours()) || scan.Recovered < 0 {
		return errors.New("the audit or second pass is not at a whole hour")
	}
	return nil
}
