package record

import (
	"fmt"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// ReceiptName is the event name of the log record that states how many events one hour had.
const ReceiptName = "box.receipt"

// Receipt says how many events the backend should hold for one hour, so that the user can check that none is missing. A receipt
// that the pipeline rejects is kept in storage as JSON, so the JSON field names must not change.
type Receipt struct {
	ID   string    `json:"id"`
	Hour time.Time `json:"hour"`
	// Since tells the user to expect a receipt (a record of an hour's event count) for every hour from this one on, so that a
	// missing receipt can be noticed. It is zero in a receipt loaded from storage format version 2, which lacked the field.
	Since time.Time `json:"since,omitzero"`
	// Events is how many distinct event ids the backend should hold for the hour.
	Events int `json:"events"`
	// Compared is set if the hour's delivered events were compared, id by id, with Box's history (admin_logs) to find missed ones.
	// If it is false, no such comparison was made, so a Recovered of zero does not prove that nothing was missed.
	Compared  bool `json:"compared"`
	Recovered int  `json:"recovered"`
	// Unconfirmed is by how many events the hour's reported count (Events) exceeds the number in Box's history (admin_logs). It is
	// above zero if, for example, the live stream delivered events that the history does not have yet.
	Unconfirmed int `json:"unconfirmed,omitempty"`

	// Listed is how many distinct events Box's history (admin_logs) returned for the hour. It is not sent to the backend: the
	// receiver only uses it to notice when Box's history and the live stream disagree.
	Listed int `json:"-"`
	// Amendable is set if this receipt (a record of an hour's event count) is to be sent again, with a higher count, when a late
	// event arrives for the hour. That is possible only if the count came from the live stream's own counter of delivered events.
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
