// Package audit compares an hour of Box's history with what was delivered, and writes receipts.
// Which hour is due, and how it is read, is for package stream to say.
package audit

import (
	"fmt"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Tally counts one hour of history at a time. It is not safe for concurrent use.
type Tally struct {
	seen                 *checkpoint.Seen
	receiver, enterprise string

	hour time.Time
	// listed are the ids that history has given for the hour. A set, since a page may come twice.
	listed map[checkpoint.Hash]struct{}
	// foreign are those of them that another reader delivers.
	foreign []checkpoint.Hash
}

// NewTally takes the names that make a receipt's id. The enterprise is empty if the credentials do not tell it.
func NewTally(seen *checkpoint.Seen, receiver, enterprise string) *Tally {
	return &Tally{seen: seen, receiver: receiver, enterprise: enterprise}
}

// Page counts the events of a page, and returns those to recover. Every page before it has to be among the seen ids.
func (t *Tally) Page(hour stream.Hour, events []event.Event) []event.Event {
	t.turnTo(hour.Start)
	// A job has no other source, so it risks a repeat where its ids are gone.
	recovers := t.comparable() || hour.Job
	events = slices.DeleteFunc(events, func(e event.Event) bool {
		hash, hasID := checkpoint.HashOf(&e)
		own := hour.Own.Holds(e.Time)
		if _, again := t.listed[hash]; hasID && !again {
			t.listed[hash] = struct{}{}
			if !own {
				t.foreign = append(t.foreign, hash)
			}
		}
		return !hasID || !own || !recovers
	})
	missing, _ := t.seen.DropRepeats(events)
	return missing
}

// Receipt ends an hour, all of whose recovered events have been delivered.
func (t *Tally) Receipt(hour stream.Hour, at stream.Audit) record.Receipt {
	t.turnTo(hour.Start)
	defer t.turnTo(time.Time{}) // the hour may be read again
	receipt := t.receipt(hour.Start, at, len(t.listed))
	receipt.Listed, receipt.Compared, receipt.Recovered = len(t.listed), t.comparable(), at.Recovered
	if !receipt.Compared {
		return receipt // the count may include repeats
	}
	delivered, whole := t.seen.Count(hour.Start)
	receipt.Events = delivered + len(slices.DeleteFunc(t.foreign, t.seen.Has))
	// The backend files an event under the date that it came with, which history may not share.
	if !whole || !hour.Live {
		receipt.Events = max(receipt.Events, receipt.Listed)
	}
	receipt.Unconfirmed = max(0, receipt.Events-receipt.Listed)
	receipt.Amendable = whole && hour.Live && hour.Own.From.Equal(hour.Start)
	return receipt
}

// Counted writes the receipts of hours that a job has read whole.
func (t *Tally) Counted(hours []time.Time, at stream.Audit) []record.Receipt {
	receipts := make([]record.Receipt, len(hours))
	for i, hour := range hours {
		delivered, _ := t.seen.Count(hour)
		receipts[i] = t.receipt(hour, at, delivered)
	}
	return receipts
}

// Amended writes new receipts for up to limit hours that have got events since their last.
func (t *Tally) Amended(limit int, at stream.Audit) []record.Receipt {
	hours := t.seen.Outgrown()
	receipts := t.Counted(hours[:min(limit, len(hours))], at)
	for i := range receipts {
		receipts[i].Amendable, receipts[i].Amended = true, true
	}
	return receipts
}

func (t *Tally) receipt(hour time.Time, at stream.Audit, events int) record.Receipt {
	id := fmt.Sprintf("receipt:%s:%s:%s", t.receiver, t.enterprise, hour.UTC().Format("2006-01-02T15Z"))
	return record.Receipt{ID: id, Hour: hour, Since: at.Since, Events: events}
}

// comparable is false below the floor, where an id that is not known may have been delivered all the same.
func (t *Tally) comparable() bool { return !t.hour.Before(t.seen.Floor()) }

func (t *Tally) turnTo(hour time.Time) {
	if !t.hour.Equal(hour) {
		t.hour, t.listed, t.foreign = hour, map[checkpoint.Hash]struct{}{}, nil
	}
}
