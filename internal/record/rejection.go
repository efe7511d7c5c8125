package record

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Rejection is a group of records that the pipeline rejected, with the error that it returned.
type Rejection struct {
	Records []Record
	Cause   error
}

// Rejected returns all the records of the given rejections in one slice.
func Rejected(rejections []Rejection) []Record {
	var records []Record
	for _, rejection := range rejections {
		records = append(records, rejection.Records...)
	}
	return records
}

// Without returns a copy of records with the given others removed. Records are matched by identity and not by event id, so another
// record with the same id stays.
func Without(records, others []Record) []Record {
	gone := make(map[*event.Event]bool, len(others))
	for _, r := range others {
		gone[r.Event] = true
	}
	return slices.DeleteFunc(slices.Clone(records), func(r Record) bool { return gone[r.Event] })
}
