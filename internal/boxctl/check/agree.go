package check

import (
	"context"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

const (
	// settled is the age by which an event of the live stream should also have appeared in Box's history. A younger event that
	// history lacks is not reported as missing.
	settled = time.Hour
	// dateSlack is how far one event's created_at may differ between the live stream and Box's history before `boxctl check`
	// reports a mismatch. The receiver tolerates a difference of this size.
	dateSlack    = time.Minute
	comparePages = 5
	// enoughToCompare is how many events from Box's history `boxctl check` needs in order to test that history agrees with the live
	// stream. It stops fetching pages once it has this many, provided that they reach more than a few seconds into the queried
	// period.
	enoughToCompare = 100
)

// zoneMistakes are the offsets by which timestamps in Box's history would be wrong if Box mishandled time zones: 1 hour for
// daylight saving time, and 7 or 8 hours for Pacific time taken as UTC. If history seems to have none of the live stream's events,
// `boxctl check` looks for them at these offsets, in order to report the cause.
var zoneMistakes = [][]time.Duration{{time.Hour, -time.Hour}, {7 * time.Hour, -7 * time.Hour, 8 * time.Hour, -8 * time.Hour}}

// comparison tallies how many events of Box's live stream were also found, by id, in Box's history (admin_logs). An event counts as
// same if both give it about the same created_at, as moved if they do not, and as missing if history should have it but does not.
type comparison struct {
	same, moved, missing int
	// renamed counts the live events that Box's history seems to have under a different id: the event's id is absent, but history
	// has another event of the same type in the same second.
	renamed int
	// shift is the time difference for one event that Box's history and its live stream date differently: history's created_at
	// minus the live stream's. The report quotes it to show how large the mismatch is.
	shift time.Duration
}

func (c *checker) checkAgreement(ctx context.Context) finding.Result {
	now := c.tenant.now()
	live := slices.DeleteFunc(inOrder(c.live.events, now), func(e event.Event) bool { return e.ID == "" })
	if len(live) == 0 {
		return finding.Skipf("the live stream has no event to compare")
	}
	// Compare only the newest 90% of the sampled live events with Box's history. History is read forward from the oldest compared
	// event, for a few pages only, so a single outlier with a very old created_at would keep the read from reaching the others.
	live = live[len(live)/10:]
	history, err := c.historyAround(ctx, live, 0, comparePages)
	c.history = append(c.history, history.events...)
	if err != nil {
		return c.tenant.failure(err).AsWarning()
	}
	result := c.compare(live, history)
	for _, shifts := range zoneMistakes {
		if result.same+result.moved > 0 {
			break
		}
		elsewhere := make([]sample, len(shifts))
		inParallel(len(shifts), func(i int) {
			// Search Box's history again at a shifted time, in case it dates events in the wrong time zone. The search only refines
			// the diagnosis, so its error is ignored: the events are then reported as missing from history.
			elsewhere[i], _ = c.historyAround(ctx, live, shifts[i], 1)
		})
		for _, history := range elsewhere {
			if there := c.compare(live, history); there.moved > result.moved {
				result = comparison{moved: there.moved, shift: there.shift}
			}
		}
	}
	return result.verdict()
}

// historyAround reads Box's history (admin_logs) for the period in which the given live-stream events were created, so that the
// caller can look for them there. A nonzero shift is added to that period, to test whether history's timestamps are off by a time
// zone.
func (c *checker) historyAround(ctx context.Context, live []event.Event, shift time.Duration, pages int) (sample, error) {
	// Start the history query a second early, because Box does not document whether created_after includes that very second.
	const margin = time.Second
	now := c.tenant.now()
	query := box.Query{Stream: box.StreamHistory, After: live[0].Time.Add(shift - margin)}
	if !query.After.Before(now.Add(-time.Second)) {
		// If the query would start in the future, Box would refuse it. Return no events without making the call.
		return sample{}, nil
	}
	end := live[len(live)-1].Time.Add(shift)
	return c.tenant.read(ctx, query, pages, func(s sample) bool {
		reached := newest(s.events, now)
		return reached.After(end) || len(s.events) >= enoughToCompare && reached.After(query.After.Add(3*margin))
	})
}

func (c *checker) compare(live []event.Event, history sample) (result comparison) {
	type likeness struct {
		second    int64
		eventType string
	}
	onlyInHistory := map[likeness]bool{}
	// Box's history and its live stream may give the same event slightly different timestamps. earlier and later are the largest
	// such differences seen, each way. They serve as margins in deciding whether a live event should have been in the pages read
	// from history.
	var earlier, later time.Duration
	for _, e := range history.events {
		if twin, known := c.live.byID[e.ID]; known {
			drift := max(-dateSlack, min(dateSlack, e.Time.Sub(twin.Time)))
			earlier, later = min(earlier, drift), max(later, drift)
		} else {
			onlyInHistory[likeness{e.Time.Unix(), e.Type}] = true
		}
	}
	now := c.tenant.now()
	reached := newest(history.events, now)
	for _, e := range live {
		twin, inHistory := history.byID[e.ID]
		switch age := now.Sub(e.Time); {
		case inHistory && twin.Time.Sub(e.Time).Abs() <= dateSlack:
			result.same++
		case inHistory:
			result.moved, result.shift = result.moved+1, twin.Time.Sub(e.Time)
		// Skip a live event that Box's history lacks for a harmless reason. If it is under an hour old, history may not have it
		// yet. If it is among the sample's oldest, history may date it just before the start of the query.
		case age <= settled, e.Time.Add(earlier).Before(live[0].Time):
		case reached.After(e.Time.Add(later)):
			result.missing++
		case result.same == 0 && history.whole && age > day:
			// If this live event is over a day old, and Box's history was read to its end without matching any live event, count
			// the event as missing from history. A history that is merely running late would have matched the older events.
			result.missing++
		}
		// If Box's history lacks this live event's id, but has an unmatched event of the same type and timestamp, assume that it is
		// the same event under another id. This requires that history was read past that timestamp or to its end, since the right
		// id could still be on an unread page.
		if !inHistory && (history.whole || reached.After(e.Time)) && onlyInHistory[likeness{e.Time.Unix(), e.Type}] {
			result.renamed++
		}
	}
	return result
}

func (c comparison) verdict() finding.Result {
	const advice = "new events arrive, but a backfill, the audit or the repair of a gap would %s; " +
		"leave out `backfill`, `audit_after` and a time in `start_at`, and " + reportIt
	compared := c.same + c.moved + c.missing
	status := finding.Fail
	if 10*(c.moved+c.missing) < compared {
		status = finding.Warn
	}
	switch {
	case c.moved > 0:
		direction := "later"
		if c.shift < 0 {
			direction = "earlier"
		}
		return finding.New(status, "the dates differ: history has %s of %s of the live stream %s %s",
			grouped(c.moved), quantity(compared, "event"), duration(c.shift.Abs()), direction).Fix(advice, "lose events")
	case c.same == 0 && c.renamed > 0 && 2*c.renamed > c.missing:
		return finding.Failf("the ids differ: history has other ids at the dates of %s of the live stream", quantity(c.renamed, "event")).
			Fix(advice, "duplicate events")
	case c.missing > 0:
		return finding.New(status, "history lacks %s of %s of the live stream, or has other ids or dates for them",
			grouped(c.missing), quantity(compared, "event")).Fix(advice, "lose or duplicate events")
	case c.same == 0:
		return finding.Skipf("history does not have the live stream's events yet").Fix("run the check again in an hour")
	default:
		return finding.OKf("history has the same ids and dates for %s of the live stream", quantity(c.same, "event"))
	}
}
