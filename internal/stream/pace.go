package stream

import (
	"cmp"
	"time"
)

const (
	// dateJitter is the error in a backlog measured between two whole-second dates.
	dateJitter = 2 * time.Second
	// trickle is the most events that a page may have and still look like the tail of the stream.
	trickle = 5
	// maxPatience bounds the calls that are spent at the tail after a long backlog.
	maxPatience = 8
)

// pace tells a backlog from the tail of a busy stream, when pages are short in both.
//
// The backlog is the age of the newest event read. At the tail it stays at
// Box's own delay, whatever that is, and asking again only spends calls. So a
// short page is followed up when its backlog is unusual, and for as long as
// that brings the backlog down.
type pace struct {
	newest time.Time
	// usual is the backlog at which the last drain ended.
	usual time.Duration
	known bool
	drain drain
}

// drain is a run of calls with no wait between them.
type drain struct {
	active bool
	lowest time.Duration
	// burst says that the newest date is too old to be the tail's, so pages that share it are a backlog.
	burst bool
	// stalled counts the pages since the backlog last fell. Each clear fall earns
	// patience for one more, since a page may hold only repeats or late events.
	stalled, patience int
}

// pageShape is what pacing needs to know of a page that moved the position.
type pageShape struct {
	events int
	full   bool
	// newest is zero if no event has a date.
	newest, date time.Time
}

// afterPage reports whether to ask again at once.
func (p pace) afterPage(page pageShape, interval time.Duration) (pace, bool) {
	advanced := page.newest.After(p.newest) || p.newest.IsZero()
	p.newest = cmp.Or(later(p.newest, page.newest), page.date)
	backlog := page.date.Sub(p.newest)

	if !p.drain.active {
		// The fewer events an interval has, the more the age of its last one varies.
		slack := dateJitter + min(interval, trickle*interval/time.Duration(page.events))
		if !page.full && p.known && (backlog-p.usual).Abs() <= slack {
			return p, false
		}
		p.drain = drain{active: true, lowest: backlog, burst: !advanced && !page.full}
		if backlog > overlap {
			p.drain.burst, p.drain.patience = true, 2
		}
		return p, true
	}

	d := &p.drain
	if backlog < d.lowest-dateJitter {
		d.patience = min(d.patience+1, maxPatience)
	}
	d.burst = d.burst && (!advanced || backlog > overlap)
	switch {
	case page.full || backlog < d.lowest:
		d.lowest, d.stalled = min(d.lowest, backlog), 0
	case d.burst && !advanced && page.events > trickle:
	case d.stalled < d.patience+page.events/(trickle+1): // many events share a second, so larger pages get more tries
		d.stalled++
	default:
		return pace{newest: p.newest, usual: backlog, known: true}, false
	}
	return p, true
}

func (p pace) afterEmptyPage() pace {
	if p.drain.active {
		p.usual = p.drain.lowest
	}
	return pace{newest: p.newest, usual: p.usual, known: true}
}
