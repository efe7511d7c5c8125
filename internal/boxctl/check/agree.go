package check

import (
	"context"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	// settled is the age by which history should have an event.
	settled = time.Hour
	// dateSlack is a difference in dates that the receiver's own margins cover.
	dateSlack    = time.Minute
	comparePages = 5
	// enoughToCompare ends the sample of history early, unless it is all of a few seconds.
	enoughToCompare = 100
)

// zoneMistakes are the likely errors of a date: summer time, and Box's own zone taken for UTC.
var zoneMistakes = [][]time.Duration{{time.Hour, -time.Hour}, {7 * time.Hour, -7 * time.Hour, 8 * time.Hour, -8 * time.Hour}}

// comparison sorts live events by what history has of them. Those that it may yet get are left out.
type comparison struct {
	same, moved, missing int
	// renamed counts the events, not found by their id, for which history has another of the same second and type.
	renamed int
	// shift is how much later history dates a moved event.
	shift time.Duration
}

func (c *checker) checkAgreement(ctx context.Context) Result {
	now := c.tenant.now()
	live := slices.DeleteFunc(inOrder(c.live.events, now), func(e event.Event) bool { return e.ID == "" })
	if len(live) == 0 {
		return found(Skipped, "the live stream has no event to compare")
	}
	// The very oldest may have come late, and lie more than a page of history before the rest.
	live = live[len(live)/10:]
	history, err := c.historyAround(ctx, live, 0, comparePages)
	c.history = append(c.history, history.events...)
	if err != nil {
		return c.tenant.failure(err).asWarning()
	}
	result := c.compare(live, history)
	for _, shifts := range zoneMistakes {
		if result.same+result.moved > 0 {
			break
		}
		elsewhere := make([]sample, len(shifts))
		inParallel(len(shifts), func(i int) {
			elsewhere[i], _ = c.historyAround(ctx, live, shifts[i], 1) // after an error, what was found stands without its cause
		})
		for _, history := range elsewhere {
			if there := c.compare(live, history); there.moved > result.moved {
				result = comparison{moved: there.moved, shift: there.shift}
			}
		}
	}
	return result.verdict()
}

// historyAround reads the period of some events, shifted.
func (c *checker) historyAround(ctx context.Context, live []event.Event, shift time.Duration, pages int) (sample, error) {
	const margin = time.Second // Box may or may not include the bounds
	now := c.tenant.now()
	query := box.Query{Stream: box.StreamHistory, After: live[0].Time.Add(shift - margin)}
	if !query.After.Before(now.Add(-time.Second)) {
		return sample{}, nil // Box refuses a date in the future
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
	var earlier, later time.Duration // how far from the live stream, within dateSlack, history dates the same events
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
		case age <= settled, e.Time.Add(earlier).Before(live[0].Time): // it may be after or before the sample
		case reached.After(e.Time.Add(later)):
			result.missing++
		case result.same == 0 && history.whole && age > day:
			result.missing++ // after a match, history that ends here has only paused
		}
		// A sample that ends within a second may yet have the event, after its like.
		if !inHistory && (history.whole || reached.After(e.Time)) && onlyInHistory[likeness{e.Time.Unix(), e.Type}] {
			result.renamed++
		}
	}
	return result
}

func (c comparison) verdict() Result {
	const advice = "new events arrive, but a backfill, the audit or the repair of a gap would %s; " +
		"leave out `backfill`, `audit_after` and a time in `start_at`, and " + reportIt
	compared := c.same + c.moved + c.missing
	status := Fail
	if 10*(c.moved+c.missing) < compared {
		status = Warn
	}
	switch {
	case c.moved > 0:
		direction := "later"
		if c.shift < 0 {
			direction = "earlier"
		}
		return found(status, "the dates differ: history has %s of %s of the live stream %s %s",
			grouped(c.moved), quantity(compared, "event"), duration(c.shift.Abs()), direction).fix(advice, "lose events")
	case c.same == 0 && c.renamed > 0 && 2*c.renamed > c.missing:
		return found(Fail, "the ids differ: history has other ids at the dates of %s of the live stream", quantity(c.renamed, "event")).
			fix(advice, "duplicate events")
	case c.missing > 0:
		return found(status, "history lacks %s of %s of the live stream, or has other ids or dates for them",
			grouped(c.missing), quantity(compared, "event")).fix(advice, "lose or duplicate events")
	case c.same == 0:
		return found(Skipped, "history does not have the live stream's events yet").fix("run the check again in an hour")
	default:
		return found(OK, "history has the same ids and dates for %s of the live stream", quantity(c.same, "event"))
	}
}
