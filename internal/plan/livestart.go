package plan

import (
	"time"
)

// LiveStart is the date at which the receiver first began to read its main stream. Earlier events are left to a backfill.
type LiveStart struct {
	// At is the date at which reading began. It is zero if the stored state does not say, as in format version 1.
	At time.Time
	// Exact is set if reading began at a date. Otherwise reading began at a stream position, whose true date is only known to be
	// within ClockSlack of At.
	Exact bool
}

// End returns the date from which the live stream is certain to be responsible for every event. If reading began at a stream
// position, End is two seconds after At: At comes from a Date header, which is rounded down to a whole second, and the position
// may lie a little later.
func (s LiveStart) End() time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(2 * time.Second)
}
