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
	// young is an age of the oldest event that no quiet weekend explains.
	young     = 4 * day
	maxProbes = 17
	// recently is how far back the search for the newest event begins.
	recently = 15 * time.Minute
)

// volume is how busy a stream is: events a second, at times that are spread evenly over the week.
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

// survey is what the cost of reading a stream depends on.
type survey struct {
	volume
	// depth is the age beyond which the receiver would find no event.
	depth time.Duration
	// pageSize is how many events Box puts in a page when more follow.
	pageSize int
}

// survey is a rough one, for a stream that has no history to probe.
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

// probe is a page of history from some time on. It has no end, so that an event past a period shows that period to be whole.
type probe struct {
	from   time.Time
	events []event.Event // in order
	full   bool
}

func (c *checker) probe(ctx context.Context, from time.Time, pages int) (probe, error) {
	s, err := c.tenant.read(ctx, box.Query{Stream: box.StreamHistory, After: from, EventTypes: c.filter}, pages, hasEvents)
	return probe{from: from, events: inOrder(s.events, c.tenant.now()), full: len(s.events) >= box.MaxLimit}, err
}

// beginSurvey makes the first call to history.
func (c *checker) beginSurvey(ctx context.Context) (probe, error) {
	first, err := c.probe(ctx, c.tenant.now().Add(-week), 2)
	c.history = append(c.history, first.events...)
	return first, err
}

// finishSurvey spends the calls that are left on probes at even steps through the week, or through a young tenant's life.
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

	// If their number shares no factor with that of the days, the probes are spread evenly over the hours of the day too.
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
			from = now.Add(-recently) // this one only looks for the newest event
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

// depthOfHistory is the age of the oldest event that the receiver would read there, if it reads more than the week.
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

// cut reports whether more follows. Box may end a page anywhere, but not before it has shown an event,
// and not without a later one to show. last is the date of the newest event that any probe found.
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

// estimate counts each probe's whole step if all reach that far. Otherwise it counts only a window at the start of each:
// quiet times reach further than busy ones, and must not weigh more for that.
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
			rate = max(1, within(window)-1) / p.covered().Seconds() // the last event only marks the end
		}
		rates, atLeast = append(rates, rate), append(atLeast, within(step)/step.Seconds())
	}
	if rates.eventsIn(day) < atLeast.eventsIn(day) {
		return atLeast // the windows fell between bursts
	}
	return rates
}

// covered is the time that a page which was cut accounts for. Dates are whole seconds, and the cut falls inside the last.
func (p probe) covered() time.Duration {
	start := p.from
	if first := p.events[0].Time; first.Sub(start) <= time.Second {
		start = first // Box may leave out the second of the bound
	}
	return max(time.Second, p.events[len(p.events)-1].Time.Sub(start)+time.Second/2)
}

func gcd(a, b int) int {
	if b == 0 {
		return a
	}
	return gcd(b, a%b)
}
