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

// Tally implements stream.Tally, for one hour at a time. It is not safe for concurrent use.
type Tally struct {
	*checkpoint.Seen
	receiver, enterprise string

	hour time.Time
	// listed are the ids that history has given for the hour. It is a set, since a page may come twice.
	listed map[checkpoint.Hash]struct{}
}

// NewTally takes the names that make a receipt's id. The enterprise is empty if it is not known.
func NewTally(seen *checkpoint.Seen, receiver, enterprise string) *Tally {
	return &Tally{Seen: seen, receiver: receiver, enterprise: enterprise}
}

// Missing needs the events of every earlier page to be among the seen ids.
func (t *Tally) Missing(hour receipt.Hour, events []event.Event) []event.Event {
	t.switchHour(hour.Start)
	// A backfill or re-read has no other source, so it risks a repeat where its ids are forgotten.
	delivers := t.knowsIDs() || hour.Issuer == receipt.Backfill || hour.Issuer == receipt.Reread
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

// End needs all that Missing has returned to be delivered.
func (t *Tally) End(hour receipt.Hour, scan plan.HourScan) record.Receipt {
	t.switchHour(hour.Start)
	defer t.switchHour(time.Time{}) // the hour may be read again
	counted, all := t.Count(hour.Start)
	e := receipt.Evidence{
		Counted: counted, CountedAll: all && hour.Own.Equal(dates.Hour(hour.Start)), Audited: true, Listed: len(t.listed), IDsKnown: t.knowsIDs(),
	}
	r := t.receipt(hour.Start, scan, receipt.Number(hour.Issuer, e))
	r.Listed, r.Compared, r.Recovered, r.Unconfirmed = e.Listed, e.IDsKnown, scan.Recovered, max(0, r.Events-e.Listed)
	r.Amendable = e.IDsKnown && e.CountedAll && hour.Issuer == receipt.LiveStream
	return r
}

// Counted needs every page that was read to be delivered, so that the counts are up to date.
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

// knowsIDs is false for an hour below the floor, where an id that is not known may have been delivered all the same.
func (t *Tally) knowsIDs() bool { return !t.hour.Before(t.DedupeHorizon()) }

func (t *Tally) switchHour(hour time.Time) {
	if !t.hour.Equal(hour) {
		t.hour, t.listed = hour, map[checkpoint.Hash]struct{}{}
	}
}
