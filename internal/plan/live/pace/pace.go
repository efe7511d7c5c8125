// Package pace decides how long to wait between calls to Box's live stream. A backlog should be read with no waits, but once the
// receiver has caught up, extra calls only use up the customer's API allowance.
//
// Box returns partly filled pages in both cases, so page size cannot tell them apart. The package looks at the age of each page's
// newest event instead:
//
//  1. A full page, or an age that differs from the usual one, starts a run of calls with no wait (a drain).
//  2. The run continues while pages are full or the age keeps falling, and for a few pages more.
//  3. The run ends with a 4-second pause. If the next page's newest event has about the same created_at as before the pause,
//     the receiver is partway through a burst of simultaneous events. It then starts another run, and allows it more pages.
package pace

import "time"

// The constants in this group tune the wait between calls to the live stream. Before changing one, see TestPace, which has a case
// that shows why each has its value.
const (
	// dateJitter is the measurement error in an event's age (the reply's Date header minus the event's created_at). Both have only
	// whole seconds, so ages that differ by this little count as equal.
	dateJitter = 2 * time.Second
	// Pause is a short wait, taken when a backlog seems to be over, to test whether it really is. If the receiver has caught up,
	// the events after the pause are about 4 seconds newer than those before it. If they are no newer, it is partway through a
	// burst of simultaneous events, and keeps fetching instead of waiting a whole poll interval.
	Pause = 4 * time.Second
	// trickle is the most events on a page that still looks like ordinary traffic. A page with more suggests a backlog, so more
	// pages are fetched without a wait.
	trickle = 5
	// oldBacklog is an event age that Box's normal publishing delay cannot explain. A page with older events suggests a backlog, so
	// more pages are fetched without a wait.
	oldBacklog = time.Hour
	// wrongBacklog is an event age, 60 days, beyond what any live stream holds. An older created_at is probably wrong, so it does
	// not trigger the many extra calls that are made to read a large burst of events.
	wrongBacklog = 60 * 24 * time.Hour
	// maxIdlePages caps how many pages in a row are fetched without a wait although the events get no fresher. It limits the calls
	// that are wasted after a long backlog has been read.
	maxIdlePages = 8
	// burstGrowth is the factor by which the number of pages fetched between pauses grows (16, then 256) while a burst of events
	// with the same timestamp keeps coming. A large burst is then read with few pauses.
	burstGrowth = 16
)

// Pace decides how long to wait between calls to the live stream, from what earlier pages have shown. The zero Pace is ready to
// use.
type Pace struct {
	// usual estimates Box's publishing delay: how old a page's newest event is when there is no backlog. It is the lowest such age
	// seen while the last backlog was read. A page with about this age shows that the receiver has caught up.
	usual    time.Duration
	known    bool
	drain    drain
	drainEnd drainEnd
	// lastBurst is the created_at of the last events that looked like a burst, because several pages had that same timestamp. A
	// burst earns extra calls to Box. If a nearly empty page shows this timestamp yet again, it is probably just wrong, and earns
	// none.
	lastBurst time.Time
}

// drain is the state of a run of calls with no wait between them, made to work off a backlog.
type drain struct {
	active bool
	lowest time.Duration
	// idle counts the pages in a row that brought the receiver no closer to the present. When it exceeds allowedIdle, the backlog
	// is taken to be over. A few such pages are allowed, because a page in mid-backlog may hold only events that Box published
	// late.
	idle, allowedIdle int
	// burst is how many extra pages to fetch without a wait even though their events get no newer. It lets the receiver get through
	// a burst of events that all have the same date.
	burst int
}

// drainEnd remembers the last page of a run of back-to-back calls, to compare it with the page that follows a short pause. If both
// pages end at about the same created_at, the receiver is partway through a burst of simultaneous events, and must keep fetching.
type drainEnd struct {
	page    Page
	burst   int
	pausing bool
}

// Page describes a page of the live stream that had events and moved the stream position.
type Page struct {
	Events int
	Full   bool
	// Newest is the date of the page's newest event, and Date is Box's time when it sent the page.
	Newest, Date time.Time
}

// backlog returns how old the page's newest event was when Box sent the page.
func (page Page) backlog() time.Duration { return page.Date.Sub(page.Newest) }

// AfterPage takes a page that had events, and returns the updated Pace and how long to wait before the next call. The wait is zero
// during a backlog, a few seconds when the backlog seems to have ended, and the poll interval once the stream is caught up.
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
	// slack is how far the age of the page's newest event may differ from Box's usual publishing delay while the receiver still
	// counts as caught up. Sparse events give a noisier age, so the fewer events the page has, the larger slack is.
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

// burstAllowance returns how many extra pages to fetch without waiting, when many events share one created_at (a burst). The
// receiver normally starts waiting between calls once timestamps stop advancing, which would make a burst very slow to read.
func (p Pace) burstAllowance(page Page) int {
	switch {
	case (page.Events > trickle || page.backlog() > oldBacklog) && page.backlog() < wrongBacklog:
		return burstGrowth * max(1, p.drainEnd.burst)
	case page.Newest.Equal(p.lastBurst):
		// Here a page with few events has a created_at that was already treated as a burst of simultaneous events. The timestamp is
		// probably wrong and no backlog exists, so allow no extra calls.
		return 0
	default:
		return maxIdlePages
	}
}

func (p Pace) drainOn(page Page, interval time.Duration) (Pace, time.Duration) {
	d := &p.drain
	if page.backlog() <= dateJitter {
		// If the page's newest event is at most two seconds old, the receiver has caught up. Cancel any extra calls that were
		// allowed for getting through a burst of events.
		d.burst = 0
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

// AfterEmptyPage returns the Pace after an empty page, which shows that the stream is caught up and so ends any run of calls with
// no wait.
func (p Pace) AfterEmptyPage() Pace {
	if p.drain.active {
		p.usual = p.drain.lowest
	}
	return Pace{usual: p.usual, known: true}
}
