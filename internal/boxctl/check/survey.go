package check

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	week = 7 * day
	// A tenant whose oldest event is more recent than young is treated as new. Four days without events are more than a quiet
	// weekend explains.
	young     = 4 * day
	maxProbes = 17
	// recently is how far back the query starts that looks for the newest event in history.
	recently = 15 * time.Minute
)

// volume holds samples of a stream's rate, in events per second, taken at evenly spaced times of the week.
type volume []float64

func (v volume) mean(of func(rate float64) float64) (mean float64) {
	for _, rate := range v {
		mean += of(rate) / float64(len(v))
	}
	return mean
}

func (v volume) eventsIn(d time.Duration) float64 {
	return v.mean(func(rate float64) float64 { return rate * d.Seconds() })
}

// survey holds the measurements of a tenant from which the check estimates the receiver's calls to Box.
type survey struct {
	volume
	// depth is how far back the tenant's events go, as far as the receiver would read them.
	depth time.Duration
	// pageSize is how many events Box returns in a page when more events follow.
	pageSize int
}

// survey estimates the event rate from the sample alone. It is a rough estimate for a user stream, which has no history to query
// by date.
func (s sample) survey(now time.Time) survey {
	events := inOrder(s.events, now)
	if len(events) == 0 {
		return survey{pageSize: box.MaxLimit}
	}
	depth := max(day, now.Sub(events[0].Time))
	span := max(time.Hour, events[len(events)-1].Time.Sub(events[0].Time))
	if s.whole {
		span = depth
	}
	return survey{volume: volume{float64(len(events)) / span.Seconds()}, depth: depth, pageSize: box.MaxLimit}
}

// probe is one page of Box's history, read from a given time to measure the event rate there. The query has no end date, so an
// event dated after a period shows that the page holds all of that period.
type probe struct {
	from   time.Time
	events []event.Event // sorted by date, oldest first
	full   bool
}

func (c *checker) probe(ctx context.Context, from time.Time, pages int) (probe, error) {
	s, err := c.tenant.read(ctx, box.Query{Stream: box.StreamHistory, After: from, EventTypes: c.filter}, pages, hasEvents)
	return probe{from: from, events: inOrder(s.events, c.tenant.now()), full: len(s.events) >= box.MaxLimit}, err
}

// beginSurvey reads the first events of the past week from Box's history. As the check's first call to history, it also shows
// whether history can be read.
func (c *checker) beginSurvey(ctx context.Context) (probe, error) {
	first, err := c.probe(ctx, c.tenant.now().Add(-week), 2)
	c.history = append(c.history, first.events...)
	return first, err
}

// finishSurvey estimates the tenant's event rate. It spends the check's remaining calls on pages of history at even steps through
// the past week, or through the lifetime of a tenant that is only a few days old.
func (c *checker) finishSurvey(ctx context.Context, first probe) (survey, error) {
	if len(first.events) == 0 {
		return survey{pageSize: box.MaxLimit}, nil
	}
	now := first.from.Add(week)
	age := max(0, now.Sub(inOrder(slices.Concat(c.live.events, first.events), c.tenant.now())[0].Time))
	period, active := week, week
	if age < day {
		period, active = age.Truncate(time.Hour)+time.Hour, day
	} else if age < young {
		period, active = age.Truncate(day)+day, age
	}
	depth := max(active, age, c.depthOfHistory(ctx, now))

	// Choose a number of probes that has no common factor with the number of days, so that the probes also fall on evenly spread
	// hours of the day.
	n := max(1, min(maxProbes, c.tenant.callsLeft()-1))
	for gcd(n, max(1, int(period/day))) > 1 {
		n--
	}
	step := (period / time.Duration(n)).Truncate(time.Second)
	probes, errs := make([]probe, n+1), make([]error, n+1)
	probes[0] = probe{from: now.Add(-period), events: first.events, full: first.full}
	inParallel(n, func(i int) {
		from := probes[0].from.Add(time.Duration(i+1) * step)
		if i+1 == n {
			// The last probe only looks for the newest event in history, and is not used as a sample of the rate.
			from = now.Add(-recently)
		}
		probes[i+1], errs[i+1] = c.probe(ctx, from, 1)
	})

	var answered []probe
	var events []event.Event
	for i, p := range probes {
		if events = append(events, p.events...); errs[i] == nil && i < n {
			answered = append(answered, p)
		}
	}
	if c.history = append(c.history, events...); 4*len(answered) < 3*n {
		return survey{}, cmp.Or(errs...)
	}
	last := newest(events, c.tenant.now())
	rates := estimate(answered, step, min(step, day/time.Duration(n)), last)
	for i := range rates {
		rates[i] *= float64(period) / float64(active)
	}
	return survey{volume: rates, depth: depth, pageSize: usualPageSize(answered, last)}, nil
}

// depthOfHistory returns the age of the oldest event that the receiver would read from Box's history. It returns 0, without a
// call, if the config reads at most a week back.
func (c *checker) depthOfHistory(ctx context.Context, now time.Time) time.Duration {
	var reach time.Duration
	for _, read := range c.firstReads(now, historyReach) {
		if read.history > 0 {
			reach = max(reach, read.reach)
		}
	}
	if reach <= week {
		return 0
	}
	oldest, err := c.probe(ctx, now.Add(-reach), 1)
	if err != nil || len(oldest.events) == 0 {
		return reach
	}
	return now.Sub(oldest.events[0].Time)
}

// cut reports whether history has more events after the probe's page: the page is full, or another probe found a clearly later
// event. A short page alone does not show the end, since Box may end a page after any event. last is the date of the newest event
// that any probe found.
func (p probe) cut(last time.Time) bool {
	return len(p.events) > 0 && (p.full || last.Sub(p.events[len(p.events)-1].Time) > time.Minute)
}

func usualPageSize(probes []probe, last time.Time) int {
	events, pages := 0, 0
	for _, p := range probes {
		if p.cut(last) {
			events, pages = events+len(p.events), pages+1
		}
	}
	if pages == 0 {
		return box.MaxLimit
	}
	return events / pages
}

// estimate returns the event rate at each probe. If every probe's page covers its whole step (the time to the next probe), it
// counts the events of the step. Otherwise it counts only a shorter window at the start of each step, because a page covers more
// time when the tenant is quiet, and quiet times must not weigh more for that.
func estimate(probes []probe, step, window time.Duration, last time.Time) volume {
	cutBefore := func(p probe, d time.Duration) bool {
		return p.cut(last) && p.events[len(p.events)-1].Time.Before(p.from.Add(d))
	}
	if !slices.ContainsFunc(probes, func(p probe) bool { return cutBefore(p, step) }) {
		window = step
	}
	var rates, atLeast volume
	for _, p := range probes {
		within := func(d time.Duration) float64 {
			return float64(count(p.events, func(e event.Event) bool { return !e.Time.Before(p.from) && e.Time.Before(p.from.Add(d)) }))
		}
		rate := within(window) / window.Seconds()
		if cutBefore(p, window) {
			// The page ended inside the window, so divide by the time that the page covers. The last event only marks the end of
			// that time, and is not counted.
			rate = max(1, within(window)-1) / p.covered().Seconds()
		}
		rates, atLeast = append(rates, rate), append(atLeast, within(step)/step.Seconds())
	}
	if rates.eventsIn(day) < atLeast.eventsIn(day) {
		// The short windows fell between bursts and underestimate the rate, so use the events actually seen in each step.
		return atLeast
	}
	return rates
}

// covered returns the length of time that a probe's page accounts for, when more events follow the page. Event dates are whole
// seconds and the page ends somewhere in its last second, so half of that second is counted.
func (p probe) covered() time.Duration {
	start := p.from
	if first := p.events[0].Time; first.Sub(start) <= time.Second {
		// Measure from the first event, because Box may exclude the events in the very second of created_after.
		start = first
	}
	return max(time.Second, p.events[len(p.events)-1].Time.Sub(start)+time.Second/2)
}

func gcd(a, b int) int {
	if b == 0 {
		return a
	}
	return gcd(b, a%b)
}
