// Package pace tells a backlog from the tail of a busy stream, when Box's pages are short in both.
//
// A page's backlog is the age of its newest event. At the tail it stays at
// Box's own delay, whatever that is, and asking again only spends calls, which
// Box meters. So there are three rules:
//
//  1. A full page, or a short one whose backlog is unusual, starts a drain: calls with no wait between them.
//  2. A drain goes on for as long as it brings the backlog down, with some patience for pages that do not.
//  3. A burst can be too dense to show that, so a pause has the last word: the tail's dates move on with it,
//     and a burst's do not. Each time that it proves a burst, the patience grows.
package pace

import "time"

// TestPace has the case that sets each of these.
const (
	// dateJitter is the error in a backlog measured between two whole-second dates.
	dateJitter = 2 * time.Second
	// Pause is long enough for the tail's dates to move by more than dateJitter.
	Pause = 4 * time.Second
	// trickle is the most events that a page may have and still look like the tail of the stream.
	trickle = 5
	// oldBacklog is more than Box's own delay is likely to be.
	oldBacklog = time.Hour
	// wrongBacklog is more than any live stream holds.
	wrongBacklog = 60 * 24 * time.Hour
	// maxIdlePages bounds the calls that are spent at the tail after a long backlog.
	maxIdlePages = 8
	// burstGrowth is how fast the patience with a burst grows each time a pause proves it.
	burstGrowth = 16
)

// Pace is what has been learned of a stream. The zero Pace knows nothing.
type Pace struct {
	// usual is the lowest backlog of the last drain.
	usual    time.Duration
	known    bool
	drain    drain
	drainEnd drainEnd
	// lastBurst is the date at which a burst was last assumed.
	lastBurst time.Time
}

type drain struct {
	active bool
	lowest time.Duration
	// idle counts the pages since the backlog last fell. Each fall earns
	// patience for one more, since a page may hold only repeats or late events.
	idle, allowedIdle int
	// burst is the further pages that may share a date.
	burst int
}

// drainEnd is how a drain ended, if pages were still coming.
type drainEnd struct {
	page    Page
	burst   int
	pausing bool
}

// Page is one that had events and moved the position.
type Page struct {
	Events int
	Full   bool
	// Newest is the date of its newest event, and Date that of the reply.
	Newest, Date time.Time
}

func (page Page) backlog() time.Duration { return page.Date.Sub(page.Newest) }

// AfterPage returns how long to wait before the next call.
func (p Pace) AfterPage(page Page, interval time.Duration) (Pace, time.Duration) {
	if p.drain.active {
		return p.drainOn(page, interval)
	}
	waited, burst := interval, 0
	if p.drainEnd.pausing {
		waited, p.drainEnd.pausing = min(interval, Pause), false
	}
	if elapsed := page.Date.Sub(p.drainEnd.page.Date); p.drainEnd.page.Events > 0 && elapsed > dateJitter {
		if page.Newest.Sub(p.drainEnd.page.Newest).Abs() <= elapsed/3 {
			burst, p.lastBurst = p.burstAllowance(page), page.Newest
		}
		p.drainEnd = drainEnd{}
	}
	// The fewer events a wait brings, the more the age of the last one varies.
	slack := dateJitter + min(waited, trickle*waited/time.Duration(page.Events))
	if burst == 0 && !page.Full && p.known && (page.backlog()-p.usual).Abs() <= slack {
		return p, interval
	}
	p.drain = drain{active: true, lowest: page.backlog(), burst: burst}
	if page.Events > trickle {
		p.drain.allowedIdle++
	}
	if page.backlog() > oldBacklog {
		p.drain.allowedIdle += 2
	}
	return p, 0
}

// burstAllowance is for a page whose date stood still while time passed.
func (p Pace) burstAllowance(page Page) int {
	switch {
	case (page.Events > trickle || page.backlog() > oldBacklog) && page.backlog() < wrongBacklog:
		return burstGrowth * max(1, p.drainEnd.burst)
	case page.Newest.Equal(p.lastBurst):
		return 0 // more likely a wrong date than a burst
	default:
		return maxIdlePages
	}
}

func (p Pace) drainOn(page Page, interval time.Duration) (Pace, time.Duration) {
	d := &p.drain
	if page.backlog() <= dateJitter {
		d.burst = 0 // that is the present
	}
	switch {
	case page.backlog() < d.lowest:
		d.lowest, d.idle, d.allowedIdle = page.backlog(), 0, min(d.allowedIdle+1, maxIdlePages)
	case page.Full:
		d.idle = 0
	case d.idle < d.allowedIdle+d.burst:
		d.idle++
	default:
		p.usual, p.known = d.lowest, true
		p.drainEnd, p.drain = drainEnd{page: page, burst: d.burst, pausing: true}, drain{}
		return p, min(interval, Pause)
	}
	return p, 0
}

// AfterEmptyPage ends any drain: there is nothing more.
func (p Pace) AfterEmptyPage() Pace {
	if p.drain.active {
		p.usual = p.drain.lowest
	}
	return Pace{usual: p.usual, known: true}
}
