package record

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Refusal is a run of records that the pipeline did not accept.
type Refusal struct {
	Records []Record
	Cause   error
}

// In lists the records of the refusals.
func In(refusals []Refusal) []Record {
	var records []Record
	for _, refusal := range refusals {
		records = append(records, refusal.Records...)
	}
	return records
}

// Without returns a copy that lacks the very records given, whatever their ids.
func Without(records, others []Record) []Record {
	gone := make(map[*event.Event]bool, len(others))
	for _, r := range others {
		gone[r.Event] = true
	}
	return slices.DeleteFunc(slices.Clone(records), func(r Record) bool { return gone[r.Event] })
}
