package plan

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// LongestStall is the longest that Box's history (admin_logs) is assumed to stop updating; Box has reported 21 hours. Such a stall
// gives no error, so an hour counts as complete only once history has a later event, or this much extra time has passed.
const LongestStall = dates.Day

// HourScan is the progress of comparing delivered events with Box's history, one UTC hour at a time, to find missed events. The
// live stream has one, and so does each backfill and re-read.
type HourScan struct {
	// Next is the start of the next hour to compare with Box's history. It is zero for a live stream with that comparison turned
	// off.
	Next time.Time `json:"next"`
	// Recovered counts the events of the current hour that the live stream missed, and that have so far been found in Box's
	// history.
	Recovered int `json:"recovered,omitempty"`
	// Since is the first hour that gets a receipt (a record of the hour's event count), or zero if no receipts are issued.
	Since time.Time `json:"since,omitzero"`

	// window is how far the current hour has been read. It is not stored, so after a restart the hour is read from its first page
	// and all of its events are counted.
	window Window
}

// Tally compares the events that Box's history lists for an hour with the ids and counts of delivered events, and builds the
// receipts that say how many events each hour has.
type Tally interface {
	// Missing takes one page of the events that Box's history lists for an hour, and returns the events that were never delivered.
	Missing(hour receipt.Hour, events []event.Event) []event.Event
	// End returns the record of an hour's event count (its receipt), once all pages of that hour have been compared with the
	// delivered events.
	End(hour receipt.Hour, at HourScan) record.Receipt
	// Counted returns a record of the event count (a receipt) for each given hour, from the delivered events alone, without asking
	// Box.
	Counted(issuer receipt.Issuer, hours []time.Time, at HourScan) []record.Receipt
	// Outgrown lists, oldest first, the hours whose event count was already reported and has since grown, so that it must be sent
	// again.
	Outgrown() []time.Time
}

// Window returns the date range and stream position for the next request of the hour being compared with Box's history. If the
// hour's event count is to be reported, the whole hour is read. Otherwise only the part that the caller has to deliver is read.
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

// TakeScanPage handles one page of an hour that is being compared with Box's history. The returned step holds the page's events
// that were never delivered or, after the last page, a record of the hour's event count. The caller fills in the step's State.
// changed is false if there is nothing to deliver or store.
//
// current is the request that would be made now. A page that was requested for other dates is out of date, and is ignored.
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

// TurnTo makes the given hour the next to be compared with Box's history, and discards the progress within the current hour.
func (scan *HourScan) TurnTo(hour time.Time) {
	scan.Next, scan.Recovered, scan.window = hour, 0, Window{}
}

// SkipTo moves the hourly comparison with Box's history forward to the given hour. It returns the skipped period, without any part
// before live reading began, so that the caller can have that period read again instead.
func (scan *HourScan) SkipTo(hour time.Time, liveStart LiveStart) (skipped dates.Period) {
	if !scan.Next.IsZero() && scan.Next.Before(hour) {
		skipped = dates.Between(dates.Later(scan.Next, liveStart.At), hour)
		scan.TurnTo(hour)
	}
	return skipped
}

// RestartHour makes the comparison with Box's history read its current hour again from the first page, as is needed after Box has
// refused the stream position.
func (scan *HourScan) RestartHour() { scan.window = Window{} }

// SkipExpired moves the scan past any hours that are older than the year of history that Box keeps.
func (scan *HourScan) SkipExpired(now time.Time) {
	if scan.Next.Before(HistoryStart(now)) {
		scan.TurnTo(dates.CeilHour(HistoryStart(now)))
	}
}

// Validate checks the stored progress of the hourly comparison with Box's history: its times must be whole hours, and its count of
// missed events must not be negative.
func (scan HourScan) Validate() error {
	if hours := dates.Between(scan.Since, scan.Next); !hours.Equal(hours.TouchedHours()) || scan.Recovered < 0 {
		return errors.New("the audit or second pass is not at a whole hour")
	}
	return nil
}
