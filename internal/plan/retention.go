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
	// Overdue keeps event ids from filling memory when the hourly check for missed events stalls. Ids normally stay until their
	// hour is checked. Events created before Overdue should have been checked over two hours ago, and their ids may be dropped if
	// too many pile up.
	Overdue time.Time
	// CountFrom is the first hour for which storage must keep a count of delivered events. The receiver reports these hourly counts
	// so that the backend can be checked for lost events. Zero turns counting off.
	CountFrom time.Time
	// MayDuplicate is set if Box can return the same event twice on this stream. Duplicates are recognized by their stored ids. So
	// when storage forgets an hour's ids, it also drops its count of that hour's events, which a duplicate could otherwise inflate.
	MayDuplicate bool
}

// OverdueBefore returns the created_at before which events are at least two hours overdue for the hourly check for missed events.
// Storage may drop the ids of such events to save memory. watermark is the time that reading has reached, and delay is how long
// after its end an hour is due to be checked.
func OverdueBefore(watermark time.Time, delay time.Duration) time.Time {
	const tolerance = 2 * time.Hour
	return watermark.Add(-time.Hour - delay - tolerance)
}
