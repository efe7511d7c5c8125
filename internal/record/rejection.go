package record

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Rejection is a run of records that the pipeline did not accept.
type Rejection struct {
	Records []Record
	Cause   error
}

// In lists the records of the refusals.
func In(rejections []Rejection) []Record {
	var records []Record
	for _, rejection := range rejections {
		records = append(records, rejection.Records...)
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
