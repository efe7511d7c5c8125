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

// Tally compares the events that Box's history lists for an hour with the events that were delivered, and builds the hour's
// receipt: a record of how many events the backend should hold. It implements plan.Tally, works on one hour at a time, and is not
// safe for concurrent use.
type Tally struct {
	*checkpoint.Seen
	receiver, enterprise string
	filter               event.Filter

	hour time.Time
	// listed holds the event ids that Box's history has returned for the current hour. It is a set, since a page may be read
	// twice.
	listed map[checkpoint.Hash]struct{}
}

// NewTally returns a Tally that compares history with the delivered ids in seen. The receiver's name and the enterprise id become
// part of each receipt's id. The enterprise id is empty if it is not known. Events that the filter excludes are neither counted
// nor recovered.
func NewTally(seen *checkpoint.Seen, receiver, enterprise string, filter event.Filter) *Tally {
	return &Tally{Seen: seen, receiver: receiver, enterprise: enterprise, filter: filter}
}

// Missing takes one page of an hour from Box's history, and returns the events that have still to be delivered. The events of
// every earlier page must already be remembered as delivered.
func (t *Tally) Missing(hour receipt.Hour, events []event.Event) []event.Event {
	t.switchHour(hour.Start)
	// If some ids of the hour are forgotten, a missed event cannot be told from a duplicate. The live stream then delivers
	// nothing. A backfill or re-read has no source but history, so it delivers the events and risks duplicates.
	delivers := t.knowsIDs() || hour.Issuer == receipt.Backfill || hour.Issuer == receipt.Reread
	events = slices.DeleteFunc(events, t.filter.Excludes)
	events = slices.DeleteFunc(events, func(e event.Event) bool {
		hash, hasID := checkpoint.HashOf(&e)
		if hasID {
			t.listed[hash] = struct{}{}
		}
		return !hasID || !hour.Own.Holds(e.Time) || !delivers
	})
	missing, _ := t.Dedupe(events)
	return missing
}

// End returns the receipt for an hour, after Missing has seen every page of that hour. All events that Missing returned must have
// been delivered.
func (t *Tally) End(hour receipt.Hour, scan plan.HourScan) record.Receipt {
	t.switchHour(hour.Start)
	// Clear the ids that history listed, because the same hour may be read again later.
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

// Counted returns receipts that state the number of delivered events of each hour, with no comparison against Box's history.
// Every page that was read must have been delivered, so that the counts are up to date.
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

// knowsIDs reports whether the ids of all delivered events of the current hour are still remembered. For an hour that starts
// before the dedupe horizon, an event with an unknown id may have been delivered and then forgotten.
func (t *Tally) knowsIDs() bool { return !t.hour.Before(t.DedupeHorizon()) }

func (t *Tally) switchHour(hour time.Time) {
	if !t.hour.Equal(hour) {
		t.hour, t.listed = hour, map[checkpoint.Hash]struct{}{}
	}
}
