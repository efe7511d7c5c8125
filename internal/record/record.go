// Package record is what goes down the pipeline, before it is converted. It is
// kept in this form so that each try, even after a restart, converts it afresh.
package record

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Record is an event, and how the receiver came by it. Or it is a receipt, whose Event has only an id, a time and a line of text.
type Record struct {
	*event.Event
	// Stream is where it was read.
	Stream   string
	Observed time.Time
	// Recovered marks an event that only the audit found.
	Recovered bool
	Receipt   *Receipt
}

// Of makes records of the events of one page.
func Of(events []event.Event, stream string, observed time.Time) []Record {
	records := make([]Record, len(events))
	for i := range events {
		records[i] = Record{Event: &events[i], Stream: stream, Observed: observed}
	}
	return records
}

// Events is the reverse of Of.
func Events(records []Record) []event.Event {
	events := make([]event.Event, len(records))
	for i, r := range records {
		events[i] = *r.Event
	}
	return events
}
