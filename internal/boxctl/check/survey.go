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
	// young is the age under which `boxctl check` treats a Box tenant as newly created, going by its oldest event. The event rate
	// of such a tenant is averaged over its lifetime instead of the past week, whose empty days would make the rate too low.
	young     = 4 * day
	maxProbes = 17
	// recently is how far back `boxctl check` starts its query for the newest events in Box's history (admin_logs). Those events
	// show whether history is up to date.
	recently = 15 * time.Minute
)

// volume describes how busy a Box tenant is. Each element is the events per second measured at one time of the past week, so that
// their mean covers both busy and quiet hours.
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

// survey holds what `boxctl check` has measured about a Box tenant: its event rate, the age of its oldest event, and the size of
// its pages. The receiver's API calls are estimated from these.
type survey struct {
	volume
	// depth is how far back the tenant has events. It limits the estimate for a backfill: a year's backfill of a tenant that is a
	// month old costs only a month's calls.
	depth time.Duration
	// pageSize is the average number of events in the sampled pages that were not the stream's last. It is measured because Box may
	// return fewer events than requested, and smaller pages mean more API calls.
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

// beginSurvey reads one page of Box's history (admin_logs), starting a week ago. This tests that history can be read, and gives the
// first of the pages from which the tenant's event rate is estimated.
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
			// The last query asks for the most recent 15 minutes of Box's history, to see whether history is up to date. Unlike the
			// other queries, it is not used to estimate the event rate.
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

// depthOfHistory returns the age of the oldest event in the part of Box's history that the config asks to read. A year's backfill
// of a month-old tenant can then be estimated as a month's calls. If the config goes back a week or less, it saves the call and
// returns 0, since the past week is sampled anyway.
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

// cut reports whether this page of Box's history seems to have been cut off by the page size, with more events to follow. That is
// assumed if the page is full. Box also returns short pages, so it is assumed too if the page ends over a minute before last, the
// time of the newest event known to be in history.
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

// estimate turns pages sampled from Box's history, at even intervals of length step, into one event rate each, in events per
// second. It counts each page's events over the whole interval, or over the shorter time window if any page is full before its
// interval ends. One length for all pages keeps a quiet night, whose page spans hours, from outweighing a busy day.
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
			// If the page filled up before the end of the time over which the event rate is measured, divide by just the time that
			// the page spans. Subtract one event, because n events have only n-1 gaps between them.
			rate = max(1, within(window)-1) / p.covered().Seconds()
		}
		rates, atLeast = append(rates, rate), append(atLeast, within(step)/step.Seconds())
	}
	if rates.eventsIn(day) < atLeast.eventsIn(day) {
		// If the estimated event rate implies fewer events than were actually fetched, the short periods that were measured fell
		// between bursts of activity. Use the fetched events as the estimate instead, since they are a lower bound.
		return atLeast
	}
	return rates
}

// covered returns how much time a page of history spans, from the start of its query to its last event. It adds half a second,
// because event dates are whole seconds and the page may end anywhere within its last second.
func (p probe) covered() time.Duration {
	start := p.from
	if first := p.events[0].Time; first.Sub(start) <= time.Second {
		// If the page's first event is within a second of the query's start (created_after), measure the page's time span from that
		// event. Box may have left out the events of the starting second, and counting that second as quiet would make the event
		// rate too low.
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
