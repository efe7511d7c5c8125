package stream

import (
	"cmp"
	"time"
)

// Seam is where the live stream's reading began, and so where a backfill ends.
type Seam struct {
	// At is zero if the state does not say, as in one from format version 1.
	At time.Time
	// Exact is set if reading began at a date. Else it began at a position, which lies within clockSlack of At.
	Exact bool
}

// Seam tells where reading began.
func (s State) Seam() Seam {
	began := cmp.Or(s.Edge, s.Began)
	return Seam{At: later(began, s.NotBefore), Exact: !s.NotBefore.Before(began)}
}

// firstSecondsPastSeam covers the Date header, which drops the fraction of its second.
const firstSecondsPastSeam = 2 * time.Second

// End is where the first read of a backfill ends. What is left of the minute past an inexact seam comes with the second.
func (s Seam) End(now time.Time) time.Time {
	if s.Exact {
		return s.At
	}
	return s.At.Add(min(max(now.Sub(s.At), firstSecondsPastSeam), clockSlack))
}

// edgeOfLiveStream is the date from which a read from position 0 has every event. The oldest date
// on its first page may be a late event's, so only a page that is older throughout shows a longer reach.
func edgeOfLiveStream(firstPage Reply) time.Time {
	return earlier(firstPage.Date.Add(-liveRetention), cmp.Or(newestOn(firstPage), firstPage.Date))
}

// firstAuditedHour is the first whole hour after where reading stands, and at most cutAge back.
// If a backfill is to end where reading is just beginning, the audit takes over right there, so that no hour lies between them.
func (p Plan) firstAuditedHour(s State, now time.Time, justBegun bool) time.Time {
	seam, from := s.Seam().At, p.Backfill.Resolve(now)
	switch atSeam := justBegun || s.Watermark.Before(seam); {
	case !atSeam || !p.Backfill.IsTime() || !from.Before(seam):
		return later(ceilHour(later(s.Watermark, s.NotBefore)), historyCut(now))
	case from.After(floorHour(seam)):
		return ceilHour(seam)
	default:
		return floorHour(seam)
	}
}
