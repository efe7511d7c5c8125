package plan

import (
	"time"
)

// LiveStart is the date at which the receiver first began to read its main stream. Earlier events are left to a backfill.
type LiveStart struct {
	// At is the date at which reading began. It is zero if the stored state does not say, as in format version 1.
	At time.Time
	// Exact is set if live reading began at a date from the config, so that a backfill can end exactly there. If it began at a
	// stream position such as "now", the start time is only approximate, and a backfill must read a little past it to leave no gap.
	Exact bool
}

// End returns the latest time at which live reading may really have begun. A backfill must read up to it to leave no gap. An
// approximate start gets two seconds added: it comes from Box's Date header, which is rounded down to a whole second and may be
// slightly earlier than the first stream position.
func (s LiveStart) End() time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(2 * time.Second)
}
