package plan

import (
	"time"
)

// LiveStart is where reading began. What is dated before it was not asked for.
type LiveStart struct {
	// At is zero if the state does not say, as in one from format version 1.
	At time.Time
	// Exact is set if reading began at a date. Else it began at a position, which lies within ClockSlack of At.
	Exact bool
}

// End is the date from which every event is surely the stream's to give. A position
// may lie up to two seconds past its reply's Date header, which drops the fraction of its second.
func (s LiveStart) End() time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(2 * time.Second)
}
