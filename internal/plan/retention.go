package plan

import "time"

// Retention tells the checkpoint which ids of delivered events to keep beyond dedupe_max_ids, and for which hours to count events.
type Retention struct {
	// All forbids forgetting any id. It is set while a repair is reading events again that were already delivered.
	All bool
	// From is the first hour that still awaits its audit or second pass. Ids from that hour on are kept, so that missed events can
	// be told from delivered events. It is zero if no ids are needed for that.
	From time.Time
	// Overdue is the date before which hours are over a day late for their audit or second pass. The ids of those hours may be
	// forgotten if too many ids have piled up.
	Overdue time.Time
	// CountFrom is the first hour whose events have to be counted for a receipt, or zero if no receipts are issued.
	CountFrom time.Time
	// MayDuplicate is set if the source can return an event twice. An hour's count is then dropped once the hour's ids are
	// forgotten, because a duplicate would be counted as a new event.
	MayDuplicate bool
}
