package record

import (
	"fmt"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// ReceiptName is the event name of the log record that carries a Receipt.
const ReceiptName = "box.receipt"

// Receipt says how many events the backend should hold for one hour, so that the user can check that none is missing. Its JSON
// form is part of the stored format.
type Receipt struct {
	ID   string    `json:"id"`
	Hour time.Time `json:"hour"`
	// Since is the first hour of the unbroken run of hours that get a receipt, so that a missing receipt can be noticed. It is
	// zero in a receipt stored by format version 2.
	Since time.Time `json:"since,omitzero"`
	// Events is how many distinct event ids the backend should hold for the hour.
	Events int `json:"events"`
	// Compared is set if the hour's delivered events were compared with Box's history. Otherwise they were only counted, and
	// Recovered and Unconfirmed have no meaning.
	Compared  bool `json:"compared"`
	Recovered int  `json:"recovered"`
	// Unconfirmed is how many of the hour's delivered events Box's history does not list.
	Unconfirmed int `json:"unconfirmed,omitempty"`

	// Listed is how many event ids Box's history listed for the hour. Like Amendable, it is internal to the receiver, and is
	// neither delivered nor stored.
	Listed int `json:"-"`
	// Amendable is set if Events is the live stream's own count, so that an event that arrives later can raise the count and get
	// the hour a new receipt.
	Amendable bool `json:"-"`
}

// Record turns the receipt into a record for the pipeline. The record is dated at the last second of the receipt's hour, so that a
// search by hour finds the receipt beside that hour's events.
func (r Receipt) Record(observed time.Time) Record {
	found := "they were only counted"
	if r.Compared {
		found = fmt.Sprintf("%d were recovered", r.Recovered)
	}
	if r.Unconfirmed > 0 {
		found += fmt.Sprintf(", and %d are not in its history", r.Unconfirmed)
	}
	line := fmt.Sprintf("Box has %d events for the hour from %s; %s", r.Events, r.Hour.UTC().Format(time.RFC3339), found)
	return Record{
		Event:    &event.Event{ID: r.ID, Time: r.Hour.Add(time.Hour - time.Second), Raw: line},
		Stream:   box.StreamHistory,
		Observed: observed,
		Receipt:  &r,
	}
}
