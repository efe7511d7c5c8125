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
	// settled is the age by which an event of the live stream should also have appeared in Box's history.
	settled = time.Hour
	// dateSlack is the largest difference between an event's dates in the live stream and in history that still counts as
	// agreement. The receiver's own margins cover a difference of this size.
	dateSlack    = time.Minute
	comparePages = 5
	// enoughToCompare is the number of events at which the comparison stops reading history, provided that they span more than a
	// few seconds.
	enoughToCompare = 100
)

// zoneMistakes are the offsets at which to search history for events that are not at their live stream date: an hour for daylight
// saving time, and 7 or 8 hours for Pacific time mistaken for UTC.
var zoneMistakes = [][]time.Duration{{time.Hour, -time.Hour}, {7 * time.Hour, -7 * time.Hour, 8 * time.Hour, -8 * time.Hour}}

// comparison counts the sampled live events by how Box's history has them: with the same date, with another date (moved), or not
// at all (missing). Events that history may still receive are not counted.
type comparison struct {
	same, moved, missing int
	// renamed counts the live events whose id is not in history, but for which history has an event of the same second and type
	// under another id.
	renamed int
	// shift is the date in history minus the date in the live stream, for one of the events whose dates differ.
	shift time.Duration
}

func (c *checker) checkAgreement(ctx context.Context) finding.Result {
	now := c.tenant.now()
	live := slices.DeleteFunc(inOrder(c.live.events, now), func(e event.Event) bool { return e.ID == "" })
	if len(live) == 0 {
		return finding.Skipf("the live stream has no event to compare")
	}
	// Skip the oldest tenth of the live sample. Box may have published those events late, with dates more than a page of history
	// before the other events.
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
			// Ignore an error. The mismatch is then reported without the time zone offset that might explain it.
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

// historyAround reads Box's history for the period that the given live events span, moved by shift.
func (c *checker) historyAround(ctx context.Context, live []event.Event, shift time.Duration, pages int) (sample, error) {
	// Start the query a second early, because Box does not document whether date bounds are inclusive.
	const margin = time.Second
	now := c.tenant.now()
	query := box.Query{Stream: box.StreamHistory, After: live[0].Time.Add(shift - margin)}
	if !query.After.Before(now.Add(-time.Second)) {
		// The shifted period starts in the future, and Box refuses such a date, so there is nothing to read.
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
	// earlier and later are the largest amounts, up to dateSlack, by which history dates an event before and after the live stream
	// does.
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
		// Do not count an event that is too new to be in history yet, or that history may date before the start of the sample.
		case age <= settled, e.Time.Add(earlier).Before(live[0].Time):
		case reached.After(e.Time.Add(later)):
			result.missing++
		case result.same == 0 && history.whole && age > day:
			// History ends before this event, which is over a day old, and no event has matched, so count it as missing. After a
			// match, history that ends early has only stalled.
			result.missing++
		}
		// Count an event as renamed only if the history sample covers its whole second. Otherwise the event could still follow the
		// similar one, just past the end of the sample.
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
