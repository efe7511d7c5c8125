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
	// young is the age under which a Box tenant counts as new, judging by its oldest event. A new tenant's event rate is averaged
	// over its lifetime, because an average over the whole past week would be too low.
	young     = 4 * day
	maxProbes = 17
	// recently is the length of the period, ending now, that the check reads from Box's history to see whether history is up to
	// date.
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
	// depth is how far back the tenant has events. It limits the estimate for a backfill: a year's backfill of a tenant that is a
	// month old costs only a month's calls.
	depth time.Duration
	// pageSize is how many events Box returns in a page when more events follow.
	pageSize int
}

// survey estimates the event rate from the timestamps of the events already read. It is the fallback for a single user's stream,
// for which Box has no history that could be sampled across the week.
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

// probe is one page of Box's history, read from a chosen time in order to measure the event rate at that time.
type probe struct {
	from   time.Time
	events []event.Event // The events of the page, oldest first by created_at.
	full   bool
}

func (c *checker) probe(ctx context.Context, from time.Time, pages int) (probe, error) {
	s, err := c.tenant.read(ctx, box.Query{Stream: box.StreamHistory, After: from, EventTypes: c.filter}, pages, hasEvents)
	return probe{from: from, events: inOrder(s.events, c.tenant.now()), full: len(s.events) >= box.MaxLimit}, err
}

// beginSurvey reads the oldest page of the past week from Box's history, as the first sample for estimating the event rate. An
// error here also tells the caller that history cannot be read.
func (c *checker) beginSurvey(ctx context.Context) (probe, error) {
	first, err := c.probe(ctx, c.tenant.now().Add(-week), 2)
	c.history = append(c.history, first.events...)
	return first, err
}

// finishSurvey estimates the tenant's event rate by reading single pages of Box's history at evenly spaced times of the past week,
// as many as the limit on calls allows. For a tenant that is only a few days old, it samples those days instead.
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

	// Choose a number of history samples that has no common factor with the number of days. Seven samples in seven days, for
	// example, would all fall at the same hour, and miss the difference between day and night.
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
			// Besides the queries that sample the week's event rate, send one query for the last 15 minutes of Box's history. It
			// shows whether history is up to date, and does not count towards the rate.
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

// depthOfHistory asks Box for the age of the oldest event that the receiver would read from Box's history, so that a backfill's
// calls are not overestimated. It returns 0 without asking if the config reads at most a week back.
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

// cut reports whether Box's history has more events after this sampled page. A full page suggests so. So does a short page, if
// another sample holds an event that is over a minute newer; last is the newest created_at in any sample.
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

// estimate returns a rate in events per second for each page sampled from Box's history, where the samples start step apart. A page
// may end long before the next sample starts: with a step of 10 hours, it may span 5 minutes by day and 3 hours by night. If any
// page does, every rate is measured over the same short time, window, so that quiet hours do not get extra weight.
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
			// This sampled page of events ends before the period being measured does, so compute the event rate over just the time
			// that the page spans. Count one event fewer, because n events have only n-1 gaps between them.
			rate = max(1, within(window)-1) / p.covered().Seconds()
		}
		rates, atLeast = append(rates, rate), append(atLeast, within(step)/step.Seconds())
	}
	if rates.eventsIn(day) < atLeast.eventsIn(day) {
		// The estimated rates add up to fewer events than the sampled pages actually hold, which happens when the measured periods
		// fall between bursts of activity. Return the rates of the events actually seen instead.
		return atLeast
	}
	return rates
}

// covered returns how much time a page of history spans, from the start of its query to its last event. It adds half a second,
// because event dates are whole seconds and the page may end anywhere within its last second.
func (p probe) covered() time.Duration {
	start := p.from
	if first := p.events[0].Time; first.Sub(start) <= time.Second {
		// Box may leave out the events created in the very second at which a query starts (created_after). So if a page's first
		// event is within a second of that start, measure the page's time span from that event, or the event rate would come out
		// too low.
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
