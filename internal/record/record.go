// Package record defines what the receiver delivers: Box events, and receipts (records of an hour's event count). A record is
// converted to OpenTelemetry logs anew for each delivery attempt, because the pipeline may modify the logs that it is given.
package record

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Record is a Box event together with how and when the receiver read it. If Receipt is set, the record reports an hour's event
// count instead, and its Event has only an id, a time and a line of text.
type Record struct {
	*event.Event
	// Stream is the Box stream type from which the event was read.
	Stream   string
	Observed time.Time
	// Recovered marks an event that the live stream missed, and that the hourly comparison with Box's history then found.
	Recovered bool
	Receipt   *Receipt
}

// Of wraps each event of a page in a Record, with the stream that it came from and the time at which it was read.
func Of(events []event.Event, stream string, observed time.Time) []Record {
	records := make([]Record, len(events))
	for i := range events {
		records[i] = Record{Event: &events[i], Stream: stream, Observed: observed}
	}
	return records
}

// Events returns the event of each record.
func Events(records []Record) []event.Event {
	events := make([]event.Event, len(records))
	for i, r := range records {
		events[i] = *r.Event
	}
	return events
}
