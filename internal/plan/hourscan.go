package plan

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// LongestStall is the longest that Box's history (admin_logs) is assumed to stop updating. A stall gives no error and looks like a
// quiet tenant, so an hour waits up to this long past audit_after for history to show a later event. Box has reported stalls of 21
// hours.
const LongestStall = dates.Day

// HourScan is the progress of a verification that reads Box's history one UTC hour at a time, to find missed events. The live
// stream's audit and a job's second pass each have one.
type HourScan struct {
	// Next is the start of the first hour that is still to be verified. It is zero for a live stream whose audit is turned off.
	Next time.Time `json:"next"`
	// Recovered counts the missed events that the audit has found so far in the hour that starts at Next.
	Recovered int `json:"recovered,omitempty"`
	// Since is the first hour that gets a receipt (a record of the hour's event count), or zero if no receipts are issued.
	Since time.Time `json:"since,omitzero"`

	// window is the read in progress of the hour at Next. It is not stored: after a restart the hour is read from its start, so
	// that every event that history lists for the hour is counted.
	window Window
}

// Tally compares the events that Box's history lists for an hour with the ids and counts of delivered events, and builds the
// receipts that say how many events each hour has.
type Tally interface {
	// Missing takes one page of an hour's events from history, and returns the events that still have to be delivered.
	Missing(hour receipt.Hour, events []event.Event) []event.Event
	// End returns the receipt for an hour, once every page of that hour has been passed to Missing.
	End(hour receipt.Hour, at HourScan) record.Receipt
	// Counted returns receipts for the given hours from the counts of delivered events alone, with no comparison to history.
	Counted(issuer receipt.Issuer, hours []time.Time, at HourScan) []record.Receipt
	// Outgrown lists the hours, oldest first, for which more events were delivered after their receipt was issued.
	Outgrown() []time.Time
}

// Window returns the date range and position at which the read of the hour at Next continues. An hour that gets a receipt is read
// whole, so that all its events are counted. Of any other hour, only the part in the issuer's own period is read.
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

// TakeScanPage applies one page of history to an audit or second pass. The returned step holds the page's undelivered events or,
// after the hour's last page, the hour's receipt. The caller fills in the step's State. changed reports whether there is anything
// to deliver or store.
//
// current is the request that the plan would make at the reply's date. The page is ignored if it was requested for another window.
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

// TurnTo moves the scan to the start of the given hour, and drops its progress within the current hour.
func (scan *HourScan) TurnTo(hour time.Time) {
	scan.Next, scan.Recovered, scan.window = hour, 0, Window{}
}

// SkipTo moves the audit forward to the given hour, and returns the part of the skipped hours that lies after the live start (the
// date where live reading began). The caller has a job read that period instead.
func (scan *HourScan) SkipTo(hour time.Time, liveStart LiveStart) (skipped dates.Period) {
	if !scan.Next.IsZero() && scan.Next.Before(hour) {
		skipped = dates.Between(dates.Later(scan.Next, liveStart.At), hour)
		scan.TurnTo(hour)
	}
	return skipped
}

// RestartHour makes the scan read its current hour again from the start, as is needed after Box has refused the position.
func (scan *HourScan) RestartHour() { scan.window = Window{} }

// SkipExpired moves the scan past any hours that are older than the year of history that Box keeps.
func (scan *HourScan) SkipExpired(now time.Time) {
	if scan.Next.Before(HistoryStart(now)) {
		scan.TurnTo(dates.CeilHour(HistoryStart(now)))
	}
}

// Validate checks that a scan loaded from storage is at whole hours, and that its count is not negative.
func (scan HourScan) Validate() error {
	if hours := dates.Between(scan.Since, scan.Next); !hours.Equal(hours.TouchedHours()) || scan.Recovered < 0 {
		return errors.New("the audit or second pass is not at a whole hour")
	}
	return nil
}
