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
	// Recovered is how many events the check of the current hour has so far found in Box's history that the live stream had missed.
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
	// Outgrown lists, oldest first, the hours in which more events were delivered after the hour's event count was reported. Each
	// of these hours needs a corrected count.
	Outgrown() []time.Time
}

// Window returns the date range and stream position of the next request for an hour that is being checked for missed events. The
// range is the whole hour if the hour's event count will be reported. If not, it is only the part of the hour that the caller is
// responsible for, such as 10:00 to 10:20 for a re-read that ends at 10:20.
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

// TakeScanPage handles one page of an hour that is read again from Box's history to find missed events. It returns the page's
// undelivered events or, after the last page, the hour's receipt (its event count). changed says whether there is anything to
// deliver or store. The caller must fill in step.State.
//
// current is the request that would be made now. If the page was requested for other dates, it is out of date and is ignored.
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

// SkipTo moves the hourly check for missed events forward to the given hour. It returns the period that is left unchecked, so that
// the caller can schedule a re-read of it. Dates before live reading began are left out of that period, since the live stream did
// not have to deliver them.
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
