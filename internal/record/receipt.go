package record

import (
	"fmt"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// ReceiptName is the event name of the log record that states how many events one hour had.
const ReceiptName = "box.receipt"

// Receipt says how many events the backend should hold for one hour, so that the user can check that none is missing. Its JSON
// form is part of the stored format.
type Receipt struct {
	ID   string    `json:"id"`
	Hour time.Time `json:"hour"`
	// Since is the first hour from which every hour gets a receipt (a record of its event count), so a later hour without one shows
	// that data is missing. It is zero in a receipt that was stored in format version 2.
	Since time.Time `json:"since,omitzero"`
	// Events is how many distinct event ids the backend should hold for the hour.
	Events int `json:"events"`
	// Compared is set if the hour's delivered events were compared with Box's history. Otherwise they were only counted, and the
	// numbers of missed (Recovered) and unlisted (Unconfirmed) events have no meaning.
	Compared  bool `json:"compared"`
	Recovered int  `json:"recovered"`
	// Unconfirmed is how many of the hour's delivered events Box's history does not list.
	Unconfirmed int `json:"unconfirmed,omitempty"`

	// Listed is how many event ids Box's history listed for the hour. It is used only inside the receiver, and is neither delivered
	// nor stored.
	Listed int `json:"-"`
	// Amendable is set if an hour's reported event count is the number that the live stream delivered, and not one taken from Box's
	// history. If a late event then arrives for that hour, the count is raised and sent again.
	Amendable bool `json:"-"`
}

// Record turns an hour's event count into a record for the pipeline. The record is dated at the last second of that hour, so that a
// search by hour finds it beside the events that it counts.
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
