package check

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	week = 7 * day
	// young is an age of the oldest event that no quiet weekend explains.
	young         = 4 * day
	maxProbes     = 17
	probesAtATime = 6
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

// volume is a rough one, for a stream that has no history to survey.
func (s sample) volume(now time.Time) volume {
	events := inOrder(s.events, now)
	if len(events) == 0 {
		return volume{0}
	}
	span := max(time.Hour, events[len(events)-1].Time.Sub(events[0].Time))
	if s.whole {
		span = max(day, now.Sub(events[0].Time))
	}
	return volume{float64(len(events)) / span.Seconds()}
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

// finishSurvey spends the calls that are left on probes at even steps through the week.
func (c *checker) finishSurvey(ctx context.Context, first probe) (volume, error) {
	if len(first.events) == 0 {
		return volume{0}, nil
	}
	now := first.from.Add(week)
	period, active := week, week
	if age := now.Sub(inOrder(slices.Concat(c.live.events, first.events), c.tenant.now())[0].Time); age < young {
		period, active = max(0, age).Truncate(day)+day, max(day, age)
	}
	// If their number shares no factor with that of the days, the probes are spread evenly over the hours of the day too.
	n := max(1, min(maxProbes, c.tenant.callsLeft()-1))
	for gcd(n, int(period/day)) > 1 {
		n--
	}
	step := (period / time.Duration(n)).Truncate(time.Second)
	probes, errs := make([]probe, n+1), make([]error, n+1)
	probes[0] = probe{from: now.Add(-period), events: first.events, full: first.full}

	var calls sync.WaitGroup
	turns := make(chan struct{}, probesAtATime)
	for i := 1; i <= n; i++ {
		from := probes[0].from.Add(time.Duration(i) * step)
		if i == n {
			from = now.Add(-recently) // this one only looks for the newest event
		}
		turns <- struct{}{}
		calls.Go(func() {
			probes[i], errs[i] = c.probe(ctx, from, 1)
			<-turns
		})
	}
	calls.Wait()

	var answered []probe
	for i, p := range probes {
		if c.history = append(c.history, p.events...); errs[i] == nil && i < n {
			answered = append(answered, p)
		}
	}
	if 4*len(answered) < 3*n {
		return nil, cmp.Or(errs...)
	}
	rates := estimate(answered, step, day/time.Duration(n), newest(c.history, c.tenant.now()))
	for i := range rates {
		rates[i] *= float64(period) / float64(active)
	}
	return rates, nil
}

// estimate counts each probe's whole step if all reach that far. Otherwise it counts only a window at the start of each:
// quiet times reach further than busy ones, and must not weigh more for that.
func estimate(probes []probe, step, window time.Duration, last time.Time) volume {
	// Box may end a page anywhere, but not before it has shown an event, and not without a later one to show.
	cutBefore := func(p probe, d time.Duration) bool {
		if len(p.events) == 0 {
			return false
		}
		reached := p.events[len(p.events)-1].Time
		return reached.Before(p.from.Add(d)) && (p.full || last.Sub(reached) > time.Minute)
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
