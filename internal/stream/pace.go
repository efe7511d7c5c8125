package stream

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	// dateJitter is the error in a backlog measured between two whole-second dates.
	dateJitter = 2 * time.Second
	// pause is long enough for the tail's dates to move by more than dateJitter.
	pause = 4 * time.Second
	// trickle is the most events that a page may have and still look like the tail of the stream.
	trickle = 5
	// maxPatience bounds the calls that are spent at the tail after a long backlog.
	maxPatience = 8
	// burstGrowth is how fast the patience with a burst grows each time a pause proves it.
	burstGrowth = 16
)

// pace tells a backlog from the tail of a busy stream, when pages are short in both.
//
// The backlog is the age of a page's newest event. At the tail it stays at
// Box's own delay, whatever that is, and asking again only spends calls. So a
// short page is followed up when its backlog is unusual, and for as long as
// that brings the backlog down. A burst can be too dense to show that, so a
// pause has the last word: the tail's dates move on with it, and a burst's do not.
type pace struct {
	// usual is the lowest backlog of the last drain.
	usual time.Duration
	known bool
	drain drain
	stall stall
	// lastBurst is the date at which a burst was last assumed.
	lastBurst time.Time
}

// drain is a run of calls with no wait between them.
type drain struct {
	active bool
	lowest time.Duration
	// idle counts the pages since the backlog last fell. Each fall earns
	// patience for one more, since a page may hold only repeats or late events.
	idle, patience int
	// burst is the further pages that may share a date.
	burst int
}

// stall is how a drain ended, if pages were still coming.
type stall struct {
	page    pageShape
	burst   int
	pausing bool
}

// pageShape is what pacing needs to know of a page that moved the position.
type pageShape struct {
	events       int
	full         bool
	newest, date time.Time
}

func shapeOf(events []event.Event, limit int, date time.Time) pageShape {
	page := pageShape{events: len(events), full: len(events) >= limit, date: date}
	for i := range events {
		if t := events[i].Time; !t.After(date.Add(clockSlack)) {
			page.newest = later(page.newest, t)
		}
	}
	if page.newest.IsZero() || page.newest.After(date) {
		page.newest = date
	}
	return page
}

func (page pageShape) backlog() time.Duration { return page.date.Sub(page.newest) }

// afterPage returns how long to wait before the next call.
func (p pace) afterPage(page pageShape, interval time.Duration) (pace, time.Duration) {
	if p.drain.active {
		return p.drainOn(page, interval)
	}
	waited, burst := interval, 0
	if p.stall.pausing {
		waited, p.stall.pausing = min(interval, pause), false
	}
	if elapsed := page.date.Sub(p.stall.page.date); p.stall.page.events > 0 && elapsed > dateJitter {
		if page.newest.Sub(p.stall.page.newest).Abs() <= elapsed/3 {
			burst, p.lastBurst = p.patienceWithBurst(page), page.newest
		}
		p.stall = stall{}
	}
	// The fewer events a wait brings, the more the age of the last one varies.
	slack := dateJitter + min(waited, trickle*waited/time.Duration(page.events))
	if burst == 0 && !page.full && p.known && (page.backlog()-p.usual).Abs() <= slack {
		return p, interval
	}
	p.drain = drain{active: true, lowest: page.backlog(), burst: burst}
	if page.events > trickle {
		p.drain.patience++
	}
	if page.backlog() > overlap {
		p.drain.patience += 2
	}
	return p, 0
}

// patienceWithBurst is for a page whose date stood still while time passed.
func (p pace) patienceWithBurst(page pageShape) int {
	switch {
	case (page.events > trickle || page.backlog() > overlap) && page.backlog() < oldestLiveDate:
		return burstGrowth * max(1, p.stall.burst)
	case page.newest.Equal(p.lastBurst):
		return 0 // more likely a wrong date than a burst
	default:
		return maxPatience
	}
}

func (p pace) drainOn(page pageShape, interval time.Duration) (pace, time.Duration) {
	d := &p.drain
	if page.backlog() <= dateJitter {
		d.burst = 0 // that is the present
	}
	switch {
	case page.backlog() < d.lowest:
		d.lowest, d.idle, d.patience = page.backlog(), 0, min(d.patience+1, maxPatience)
	case page.full:
		d.idle = 0
	case d.idle < d.patience+d.burst:
		d.idle++
	default:
		p.usual, p.known = d.lowest, true
		p.stall, p.drain = stall{page: page, burst: d.burst, pausing: true}, drain{}
		return p, min(interval, pause)
	}
	return p, 0
}

func (p pace) afterEmptyPage() pace {
	if p.drain.active {
		p.usual = p.drain.lowest
	}
	return pace{usual: p.usual, known: true}
}
