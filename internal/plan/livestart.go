package plan

import (
	"time"
)

// LiveStart is the date at which the receiver first began to read its main stream. Earlier events are left to a backfill.
type LiveStart struct {
	// At is the date at which reading began. It is zero if the stored state does not say, as in format version 1.
	At time.Time
	// Exact is set if reading began at a configured time, so that a backfill can end exactly there. Otherwise reading began at a
	// stream position, whose time is only known to within a minute, and a backfill must overlap it to leave no gap.
	Exact bool
}

// End returns the event time from which the live stream is sure to have been sent every event, so a backfill must read at least up
// to it. If reading began at Box's position "now", that is two seconds after the Date header of Box's first reply, because the
// header is rounded down to whole seconds and the position may lie a little later.
func (s LiveStart) End() time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(2 * time.Second)
}
