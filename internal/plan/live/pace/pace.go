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
	// dateJitter is the measurement error in the age of an event, since both the event's date and the reply's are whole seconds.
	dateJitter = 2 * time.Second
	// Pause is the short wait that tests whether the stream is caught up. It is long enough for the dates of fresh events to
	// advance by more than dateJitter, while the dates of an old burst stay the same.
	Pause = 4 * time.Second
	// trickle is the most events that a page may have and still look like the ordinary traffic of a stream that is caught up.
	trickle = 5
	// oldBacklog is an event age beyond any likely publishing delay at Box. Older events suggest a real backlog.
	oldBacklog = time.Hour
	// wrongBacklog is an event age beyond what any live stream holds. So old a date is probably wrong.
	wrongBacklog = 60 * 24 * time.Hour
	// maxIdlePages caps how many pages in a row are fetched without a wait although the events get no fresher. It limits the calls
	// that are wasted after a long backlog has been read.
	maxIdlePages = 8
	// burstGrowth multiplies the number of pages that may be fetched without a wait, each time that a pause confirms a burst of
	// events with the same date.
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
	// lastBurst is the event date at which a burst of events with the same date was last assumed.
	lastBurst time.Time
}

// drain is the state of a run of calls with no wait between them, made to work off a backlog.
type drain struct {
	active bool
	lowest time.Duration
	// idle counts the pages since the age of the newest event last fell, and the drain ends once that exceeds its allowance. Each
	// fall raises allowedIdle by one, since a page within a backlog may hold only duplicates or late events.
	idle, allowedIdle int
	// burst is how many extra pages may come without fresher events, because a burst of events with the same date is being read.
	burst int
}

// drainEnd remembers the last page of a drain (a run of calls with no wait) that was stopped while pages still had events.
// Comparing that page with the page after the pause shows whether the drain stopped in the middle of a burst.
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

// AfterPage takes a page that had events, and returns the updated Pace and how long to wait before the next call: zero to work off
// a backlog, Pause to test for a burst, or the poll interval if the stream is caught up.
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
	// slack is how far the age of the newest event may differ from the usual age without suggesting a backlog. The fewer events
	// arrive during a wait, the more that age varies by chance.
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

// burstAllowance returns how many extra pages may be fetched without a wait, after a pause has shown that event dates hardly
// advanced while time passed. That is the sign of a burst of events with the same date.
func (p Pace) burstAllowance(page Page) int {
	switch {
	case (page.Events > trickle || page.backlog() > oldBacklog) && page.backlog() < wrongBacklog:
		return burstGrowth * max(1, p.drainEnd.burst)
	case page.Newest.Equal(p.lastBurst):
		// The same date was already treated as a burst once, so it is more likely a wrong date.
		return 0
	default:
		return maxIdlePages
	}
}

func (p Pace) drainOn(page Page, interval time.Duration) (Pace, time.Duration) {
	d := &p.drain
	if page.backlog() <= dateJitter {
		// The page is up to date, so any burst has been read to its end.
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
