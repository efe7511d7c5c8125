package stream

import "time"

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
	// usual is the backlog at which the last drain ended.
	usual time.Duration
	known bool

	draining bool
	lowest   time.Duration
	// stalled counts the pages since the backlog last fell. Each clear fall earns
	// patience for one more, since a page may hold only repeats or late events.
	stalled, patience int
}

// afterPage reports whether to ask again at once after a page that moved the position.
func (p pace) afterPage(events, limit int, backlog, interval time.Duration) (pace, bool) {
	full := events >= limit
	if !p.draining {
		// The fewer events an interval has, the more the age of its last one varies.
		slack := dateJitter + min(interval, trickle*interval/time.Duration(events))
		if !full && p.known && (backlog-p.usual).Abs() <= slack {
			return p, false
		}
		p = pace{draining: true, lowest: backlog}
		if backlog > overlap {
			p.patience = 2
		}
		return p, true
	}
	if backlog < p.lowest-dateJitter {
		p.patience = min(p.patience+1, maxPatience)
	}
	if full || backlog < p.lowest {
		p.lowest, p.stalled = min(p.lowest, backlog), 0
		return p, true
	}
	// Many events can share a second, so larger pages get more tries.
	if p.stalled++; p.stalled <= p.patience+events/(trickle+1) {
		return p, true
	}
	return pace{usual: backlog, known: true}, false
}

func (p pace) afterEmptyPage() pace {
	if p.draining {
		p.usual = p.lowest
	}
	return pace{usual: p.usual, known: true}
}
