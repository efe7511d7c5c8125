package record

import (
	"fmt"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// ReceiptName is the event name of a receipt.
const ReceiptName = "box.receipt"

// Receipt says what the backend should hold for one hour. Its JSON form is part of the stored format.
type Receipt struct {
	ID   string    `json:"id"`
	Hour time.Time `json:"hour"`
	// Since is the start of the unbroken run of hours that are owed a receipt. It is zero in one from format version 2.
	Since time.Time `json:"since,omitzero"`
	// Events is how many ids the backend should hold for the hour.
	Events int `json:"events"`
	// Compared is false for an hour that was only counted, so that Recovered and Unconfirmed say nothing.
	Compared  bool `json:"compared"`
	Recovered int  `json:"recovered"`
	// Unconfirmed is how many of the events history lacks.
	Unconfirmed int `json:"unconfirmed,omitempty"`

	// The rest is for the loop, and is not delivered. Listed is how many ids history gave when it was compared.
	Listed int `json:"-"`
	// Amendable is set if Events is the live stream's own count, so that a later event can add to it.
	Amendable bool `json:"-"`
}

// Record dates the receipt at the last second of its hour, so that a search by hour finds it beside the events.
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
