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
	// enoughToCompare is the number of events after which `boxctl check` stops reading Box's history for its comparison with the
	// live stream. If they all fall in the first few seconds of the queried period, it reads on, since so short a span proves
	// little.
	enoughToCompare = 100
)

// zoneMistakes are the time zone errors that Box's history might have: an hour for daylight saving time, and 7 or 8 hours for
// Pacific time taken for UTC. If no live event is found in history at its own created_at, the check searches again at these
// offsets.
var zoneMistakes = [][]time.Duration{{time.Hour, -time.Hour}, {7 * time.Hour, -7 * time.Hour, 8 * time.Hour, -8 * time.Hour}}

// comparison is the result of looking up a sample of live events in Box's history. It counts the events found with the same
// created_at, found with another (moved), and not found (missing). An event that is too new to be in history is not counted.
type comparison struct {
	same, moved, missing int
	// renamed counts the live events that Box's history seems to have under a different id: the event's id is absent, but history
	// has another event of the same type in the same second.
	renamed int
	// shift is an example, for the report, of how far an event's created_at in Box's history is ahead of its created_at in the live
	// stream.
	shift time.Duration
}

func (c *checker) checkAgreement(ctx context.Context) finding.Result {
	now := c.tenant.now()
	live := slices.DeleteFunc(inOrder(c.live.events, now), func(e event.Event) bool { return e.ID == "" })
	if len(live) == 0 {
		return finding.Skipf("the live stream has no event to compare")
	}
	// Leave the oldest tenth of the sampled live events out of the comparison with Box's history. A few events that Box published
	// late can have a much older created_at, and a history query from that time would use up its few pages before reaching the
	// other events.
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
			// This extra search of history only looks for a time zone error that explains why the live events were not found. If it
			// fails, ignore the error: the events are still reported as missing.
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

// historyAround reads Box's history for the period that the given live events span by their created_at, so that the two streams can
// be compared. shift moves that period, to find events whose created_at history gives in the wrong time zone.
func (c *checker) historyAround(ctx context.Context, live []event.Event, shift time.Duration, pages int) (sample, error) {
	// Start the history query a second early, because Box does not document whether created_after includes that very second.
	const margin = time.Second
	now := c.tenant.now()
	query := box.Query{Stream: box.StreamHistory, After: live[0].Time.Add(shift - margin)}
	if !query.After.Before(now.Add(-time.Second)) {
		// Box refuses a history query that starts in the future, so return no events without making the call.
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
	// One event's created_at may differ slightly between Box's history and its live stream. Measure the largest difference in each
	// direction, so that a live event near either end of the period read from history is not wrongly counted as missing.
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
		// Do not count a live event as missing from Box's history if it is under an hour old, since history may not have it yet.
		// Nor count it if its created_at in history may fall just before the period that was read.
		case age <= settled, e.Time.Add(earlier).Before(live[0].Time):
		case reached.After(e.Time.Add(later)):
			result.missing++
		case result.same == 0 && history.whole && age > day:
			// Box's history was read to its end and has matched none of the live events so far, so count this one as missing: at
			// over a day old, it should be there. Had earlier events matched, history would more likely just be lagging.
			result.missing++
		}
		// If history has an event of the same type and second but not the live event's id, the id has probably changed. Conclude
		// that only if all of that second was read from history, since the real id could otherwise be on the next page.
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
