package plan

import "time"

// Retention tells storage which ids of delivered events to keep even if there are more than dedupe_max_ids, and for which hours to
// count the delivered events.
type Retention struct {
	// All forbids forgetting any event id. It is set while events are read again after the stream position was lost, because only
	// the ids keep those events from being delivered twice.
	All bool
	// From is the first hour that has yet to be compared with Box's history. The ids of events from that hour on must be kept,
	// because the comparison uses them to tell missed events from delivered ones. It is zero if no ids are needed for that.
	From time.Time
	// Overdue is the event time before which the hourly comparison with Box's history is over two hours late. The ids of older
	// events are still wanted for that comparison, but may be forgotten if too many ids pile up, to limit memory.
	Overdue time.Time
	// CountFrom is the first hour whose delivered events must be counted so that the count can be reported. It is zero if no counts
	// are reported.
	CountFrom time.Time
	// MayDuplicate is set if Box can return the same event twice on this stream. An hour's event count is then discarded once the
	// hour's event ids are forgotten, because a duplicate could no longer be recognized and would inflate the count.
	MayDuplicate bool
}

// OverdueBefore returns the event time before which the hourly check for missed events is over two hours late, so that older event
// ids may be forgotten to save memory. For example, if reading has reached 12:00 (watermark) and each hour is checked 1h (delay)
// after it ends, then 08:00 to 09:00 should have been checked at 10:00, and the result is 08:00.
func OverdueBefore(watermark time.Time, delay time.Duration) time.Time {
	const tolerance = 2 * time.Hour
	return watermark.Add(-time.Hour - delay - tolerance)
}
