// Package audit compares an hour of Box's history with what was delivered, and writes its receipt.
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

// Tally counts one hour at a time. It is not safe for concurrent use.
type Tally struct {
	seen                 *checkpoint.Seen
	receiver, enterprise string

	// counted are the ids that history has given for the hour. A set, since a page may come twice.
	hour    time.Time
	counted map[checkpoint.Hash]struct{}
}

// NewTally takes the names that make a receipt's id. The enterprise is empty if the credentials do not tell it.
func NewTally(seen *checkpoint.Seen, receiver, enterprise string) *Tally {
	return &Tally{seen: seen, receiver: receiver, enterprise: enterprise}
}

// Page counts the events of a page, and returns those to recover. Every page before it has to be among the seen ids.
func (t *Tally) Page(at stream.Audit, events []event.Event) []event.Event {
	t.turnTo(at.Next)
	events = slices.DeleteFunc(events, func(e event.Event) bool {
		hash, hasID := checkpoint.HashOf(&e)
		if hasID {
			t.counted[hash] = struct{}{}
		}
		return !hasID || !t.comparable()
	})
	missing, _ := t.seen.DropRepeats(events)
	return missing
}

// Receipt ends an hour.
func (t *Tally) Receipt(at stream.Audit) *record.Receipt {
	t.turnTo(at.Next)
	return &record.Receipt{
		ID:        fmt.Sprintf("receipt:%s:%s:%s", t.receiver, t.enterprise, t.hour.UTC().Format("2006-01-02T15Z")),
		Hour:      t.hour,
		Events:    len(t.counted),
		Compared:  t.comparable(),
		Recovered: at.Recovered,
	}
}

// comparable is false below the floor, where an id that is not known may have been delivered all the same.
func (t *Tally) comparable() bool { return !t.hour.Before(t.seen.Floor()) }

func (t *Tally) turnTo(hour time.Time) {
	if !t.hour.Equal(hour) {
		t.hour, t.counted = hour, map[checkpoint.Hash]struct{}{}
	}
}
