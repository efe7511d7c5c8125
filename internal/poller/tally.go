package poller

import (
	"fmt"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Tally finds missed events, by comparing the events that Box's admin_logs lists for an hour with the events that were delivered.
// It then builds the hour's receipt: a record of how many events the backend should hold. It works on one hour at a time, and is
// not safe for concurrent use.
type Tally struct {
	*checkpoint.Seen
	receiver, enterprise string
	filter               event.Filter

	hour time.Time
	// listed holds the event ids that Box's admin_logs has returned for the hour being checked. It is a set, so that a page that
	// is read twice does not inflate the hour's count.
	listed map[checkpoint.Hash]struct{}
}

// NewTally returns a Tally, which finds missed events by comparing Box's history with seen, the ids of delivered events. The names
// receiver and enterprise go into the id of each receipt (a record of an hour's event count) that the Tally builds, to keep the
// receipts of different receivers apart.
func NewTally(seen *checkpoint.Seen, receiver, enterprise string, filter event.Filter) *Tally {
	return &Tally{Seen: seen, receiver: receiver, enterprise: enterprise, filter: filter}
}

// Missing takes one page of the events that Box's admin_logs lists for an hour, and returns those that were never delivered.
// Deliver and remember the result before passing the next page, or an event on both pages is returned twice.
func (t *Tally) Missing(hour receipt.Hour, events []event.Event) []event.Event {
	t.switchHour(hour.Start)
	// The receiver stores only a limited number of delivered event ids. If it has had to delete some for this hour, it cannot tell
	// a missed event in Box's history from a delivered one. The live stream then sends none, to avoid a flood of duplicates. A
	// backfill or re-read sends them anyway, because history is its only source.
	delivers := t.knowsIDs() || hour.Issuer == receipt.Backfill || hour.Issuer == receipt.Reread
	events = slices.DeleteFunc(events, func(e event.Event) bool {
		hash, hasID := checkpoint.HashOf(&e)
		// If the config excludes this event's type, the event does not count toward the total that the backend should hold for the
		// hour. The exception is an event that was delivered before its type was excluded.
		if t.filter.Excludes(e) && !t.Has(hash) {
			return true
		}
		if hasID {
			t.listed[hash] = struct{}{}
		}
		return !hasID || !hour.Own.Holds(e.Time) || !delivers
	})
	missing, _ := t.Dedupe(events)
	return missing
}

// End finishes the check of an hour for missed events, and returns the hour's receipt: a record of how many events the backend
// should hold. Call it after every page of the hour has gone through Missing and the missed events are delivered.
func (t *Tally) End(hour receipt.Hour, scan plan.HourScan) record.Receipt {
	t.switchHour(hour.Start)
	defer t.switchHour(time.Time{})
	counted, all := t.Count(hour.Start)
	e := receipt.Evidence{
		Counted: counted, CountedAll: all && hour.Own.Equal(dates.Hour(hour.Start)), Verified: true, Listed: len(t.listed), IDsKnown: t.knowsIDs(),
	}
	r := t.receipt(hour.Start, scan, receipt.Number(hour.Issuer, e))
	r.Listed, r.Compared, r.Recovered, r.Unconfirmed = e.Listed, e.IDsKnown, scan.Recovered, max(0, r.Events-e.Listed)
	r.Amendable = e.IDsKnown && e.CountedAll && hour.Issuer == receipt.LiveStream
	return r
}

// Counted returns, for each of the hours, a record of how many events were delivered (a receipt), without checking that number
// against Box. Call it only after every fetched page has been delivered, or a count could be too low.
func (t *Tally) Counted(issuer receipt.Issuer, hours []time.Time, scan plan.HourScan) []record.Receipt {
	receipts := make([]record.Receipt, len(hours))
	for i, hour := range hours {
		counted, _ := t.Count(hour)
		receipts[i] = t.receipt(hour, scan, receipt.Number(issuer, receipt.Evidence{Counted: counted}))
		receipts[i].Amendable = issuer == receipt.LiveStream
	}
	return receipts
}

func (t *Tally) receipt(hour time.Time, scan plan.HourScan, events int) record.Receipt {
	id := fmt.Sprintf("receipt:%s:%s:%s", t.receiver, t.enterprise, hour.UTC().Format("2006-01-02T15Z"))
	return record.Receipt{ID: id, Hour: hour, Since: scan.Since, Events: events}
}

// knowsIDs reports whether the ids of all delivered events of the hour being checked are still remembered. Only then does an
// unknown id prove that an event was missed.
func (t *Tally) knowsIDs() bool { return !t.hour.Before(t.DedupeHorizon()) }

func (t *Tally) switchHour(hour time.Time) {
	if !t.hour.Equal(hour) {
		t.hour, t.listed = hour, map[checkpoint.Hash]struct{}{}
	}
}
