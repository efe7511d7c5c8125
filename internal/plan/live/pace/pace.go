// Package pace decides how long to wait between calls to the live stream. Box returns short pages both during a backlog
// and when a busy stream is caught up, so the size of a page cannot tell the two apart.
//
// The measure used instead is a page's backlog: the age of its newest event. When the stream is caught up, that age stays
// at Box's own publishing delay, and calling again at once only spends calls, which Box meters. There are three rules:
//
//  1. A full page, or a short page whose backlog is unusual, starts a drain: a run of calls with no wait between them.
//  2. A drain continues while the backlog keeps falling. A few pages that do not lower the backlog are tolerated.
//  3. A dense burst has many pages with the same date, so its backlog does not fall. A drain therefore ends with a short
//     pause. Fresh events have later dates after the pause, and a burst's do not. Each time that a pause confirms a
//     burst, the next drain tolerates more pages.
package pace

import "time"

// These constants are tuned. For each, TestPace has a case that shows why it has its value.
const (
	// dateJitter is the measurement error in an event's age (the reply's Date header minus the event's created_at). Both have only
	// whole seconds, so ages that differ by this little count as equal.
	dateJitter = 2 * time.Second
	// Pause is the 4-second wait that tests whether the live stream has a backlog left, before a whole poll interval is spent
	// waiting. Say the last event read was created at 10:00:00. If the newest event after the pause is from 10:00:04, the receiver
	// is keeping up. If it is still from 10:00:00, a burst is only partly read, so more pages are fetched at once.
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
	// usual is the age that a page's newest event normally has when the stream is caught up. It is the lowest age seen during the
	// last drain (a run of calls with no wait).
	usual    time.Duration
	known    bool
	drain    drain
	drainEnd drainEnd
	// lastBurst is the created_at shared by the last suspected burst of events. Bursts are read with no wait between calls, so
	// remembering the value keeps a few events that always carry the same wrong timestamp from wasting calls again and again.
	lastBurst time.Time
}

// drain is the state of a run of calls with no wait between them, made to work off a backlog.
type drain struct {
	active bool
	lowest time.Duration
	// idle counts the pages in a row whose events were no fresher than before. Above allowedIdle, the backlog is taken to be over
	// and the receiver waits between calls again. allowedIdle grows with each fresher page, because a long backlog has some pages
	// of only late events, and those should not interrupt reading it.
	idle, allowedIdle int
	// burst is how many extra pages to fetch without a wait even though their events get no newer. It lets the receiver get through
	// a burst of events that all have the same date.
	burst int
}

// drainEnd remembers the last page fetched before a short pause. If the newest event on the next page has about the same
// created_at, although seconds have passed, a burst of events is only partly read, and fetching continues without waits.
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
	// If the page's newest event is about as old as it usually is when caught up, there is no backlog, so wait the poll interval.
	// slack is the tolerance for "about". It is larger for a page with few events, whose age varies more by chance.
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

// burstAllowance returns how many extra pages to fetch without a wait during a burst of events with the same created_at. Events
// that get no fresher normally mean that a backlog is over, so the receiver would otherwise wait and read the burst slowly.
func (p Pace) burstAllowance(page Page) int {
	switch {
	case (page.Events > trickle || page.backlog() > oldBacklog) && page.backlog() < wrongBacklog:
		return burstGrowth * max(1, p.drainEnd.burst)
	case page.Newest.Equal(p.lastBurst):
		// Events with this same created_at were already read as a burst once, with extra calls. Seeing it again suggests a wrong
		// timestamp and not a backlog, so spend no more extra calls on it.
		return 0
	default:
		return maxIdlePages
	}
}

func (p Pace) drainOn(page Page, interval time.Duration) (Pace, time.Duration) {
	d := &p.drain
	if page.backlog() <= dateJitter {
		// This page's newest event has only just happened, so any burst of older events has been read. Cancel the extra calls
		// without a wait that were allowed for reading that burst.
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
