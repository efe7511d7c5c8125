package stream

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Seam is where reading began. What is dated before it was not asked for.
type Seam struct {
	// At is zero if the state does not say, as in one from format version 1.
	At time.Time
	// Exact is set if reading began at a date. Else it began at a position, which lies within ClockSlack of At.
	Exact bool
}

// Seam tells where reading began.
func (s State) Seam() Seam {
	began := cmp.Or(s.Edge, s.Began)
	return Seam{At: dates.Later(began, s.NotBefore), Exact: !s.NotBefore.Before(began)}
}

// End is the date from which every event is surely the stream's to give. A position
// may lie up to two seconds past its reply's Date header, which drops the fraction of its second.
func (s Seam) End() time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(2 * time.Second)
}

// edgeOfLiveStream is the date from which a read from position 0 has every event. The oldest date
// on its first page may be a late event's, so only a page that is older throughout shows a longer reach.
func edgeOfLiveStream(firstPage Reply) time.Time {
	return dates.Earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}
