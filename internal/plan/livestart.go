package plan

import (
	"time"
)

// LiveStart is the date at which the receiver first began to read its main stream. Earlier events are left to a backfill.
type LiveStart struct {
	// At is the date at which reading began. It is zero if the stored state does not say, as in format version 1.
	At time.Time
	// Exact is set if reading began at a date. Otherwise it began at a stream position, whose date is only known to within a
	// minute.
	Exact bool
}

// End returns the date from which every event is sure to belong to the live stream and not to a backfill. If reading began at Box's
// position "now", that is two seconds after the recorded start, because Box's Date header is rounded down to whole seconds and the
// position may lie a little later.
func (s LiveStart) End() time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(2 * time.Second)
}
