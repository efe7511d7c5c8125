package plan

import "time"

// Retention says which seen ids have to be kept beyond dedupe_max_ids, and for which hours events are counted.
type Retention struct {
	// All is set while a repair still has delivered events ahead of it.
	All bool
	// From is the first hour that is still to be audited, whose ids the audit needs. It is zero for none.
	From time.Time
	// Overdue is the date before which an hour should have been audited a day ago. Its ids may go if memory is short.
	Overdue time.Time
	// CountFrom is the first hour that awaits a receipt, or zero if none is given.
	CountFrom time.Time
	// MayDuplicate is set if events can come again, so that a count is good only as long as its ids are known.
	MayDuplicate bool
}
