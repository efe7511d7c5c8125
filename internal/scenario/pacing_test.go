package scenario

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestBacklogDrainsInTheFirstCycle(t *testing.T) {
	longRun(t)
	for name, c := range map[string]struct {
		options   boxtest.Options
		events    int
		age, step time.Duration
	}{
		"full pages":                   {boxtest.Options{}, 50_000, 2 * time.Hour, 100 * time.Millisecond},
		"short pages":                  {boxtest.Options{ShortPages: 37}, 5000, 2 * time.Hour, 100 * time.Millisecond},
		"tiny pages":                   {boxtest.Options{ShortPages: 3}, 600, 2 * time.Hour, time.Second},
		"short pages with duplicates":  {boxtest.Options{ShortPages: 9, Duplicates: 5, Reorder: true}, 2000, 2 * time.Hour, time.Second},
		"short pages of the same time": {boxtest.Options{ShortPages: 20}, 3000, 2 * time.Hour, 0},
		"recent, one to a page":        {boxtest.Options{ShortPages: 1}, 600, 10 * time.Minute, time.Second},
		"recent and dense, tiny pages": {boxtest.Options{ShortPages: 3}, 1000, 10 * time.Minute, 120 * time.Millisecond},
		"recent and dense":             {boxtest.Options{ShortPages: 10}, 5000, time.Minute, 10 * time.Millisecond},
		"tiny pages of the same time":  {boxtest.Options{ShortPages: 5}, 900, 2 * day, 0},
		"all in the last second":       {boxtest.Options{ShortPages: 30}, 6000, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, c.options, func(_ *testing.T, w *world) {
				w.config.PollInterval = time.Hour
				events := w.add("e", c.events, -c.age, c.step)
				w.start()
				w.run(2 * time.Minute)
				w.requireExactlyOnce(events)
			})
		})
	}
}

func TestRecentEventAmidABacklogDoesNotEndItsDrain(t *testing.T) {
	simulate(t, boxtest.Options{ShortPages: 50}, func(_ *testing.T, w *world) {
		w.config.PollInterval = time.Hour
		events := boxtest.Series("e", 5000, w.box.Now().Add(-5*day), time.Minute)
		events[500] = events[500].Dated(w.box.Now().Add(-5 * time.Second).Format(time.RFC3339))
		w.box.Add(events...)
		w.start()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestBurstInShortPagesDrainsOnceCaughtUp(t *testing.T) {
	simulate(t, boxtest.Options{ShortPages: 100}, func(_ *testing.T, w *world) {
		w.start()
		w.run(5 * time.Minute)
		events := w.add("e", 5000, time.Second, 10*time.Millisecond)
		w.run(70 * time.Second)
		w.requireExactlyOnce(events)
	})
}

// A stream that is quiet for weeks is read again at every poll, since its position may have expired.
func TestStreamThatIsQuietForWeeksLagsByTwoPollsAtMost(t *testing.T) {
	simulate(t, boxtest.Options{ShortPages: 5}, func(t *testing.T, w *world) {
		w.config.PollInterval = time.Hour
		events := boxtest.Series("e", 100, w.box.Now().Add(-time.Minute), 0)
		for i := 1; i < len(events); i++ {
			events[i] = events[i].Dated("no date") // so that their pages look like the present
		}
		w.readUserStream(boxreceiver.StreamTypeAll, events...)
		w.start()
		w.run(14 * day)
		for range 48 {
			w.run(30 * time.Minute)
			require.Less(t, w.lag(), 2*time.Hour+10*time.Minute)
		}
		w.requireExactlyOnce(events)
	})
}

func TestQuietStreamThatBecomesBusyIsNotChased(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.PollInterval = time.Hour
		w.readUserStream(boxreceiver.StreamTypeAll, boxtest.Event{ID: "last", At: w.box.Now().Add(-time.Minute)})
		w.start()
		w.run(14 * day)
		before, n := len(w.eventCalls()), 0
		w.box.Always(boxtest.RouteEvents, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			n++
			e := boxtest.Event{ID: fmt.Sprint("busy-", n), At: w.box.Now().Add(-time.Millisecond), User: "77"}
			w.box.Add(e.Dated("no date")) // so that none ends the replay
			boxtest.Delay(time.Millisecond)(rw, r, box)
		})
		w.run(5 * time.Hour)
		assert.Less(t, len(w.eventCalls())-before, 200)
	})
}

func TestBusyTenantCostsOneCallAnInterval(t *testing.T) {
	longRun(t)
	for _, late := range []time.Duration{0, 20 * time.Minute} {
		for _, step := range []time.Duration{45 * time.Second, 7 * time.Second, 200 * time.Millisecond} {
			t.Run(fmt.Sprintf("an event every %v, %v late", step, late), func(t *testing.T) {
				simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
					w.config.StartAt = "end"
					events := boxtest.Series("e", int(time.Hour/step), w.box.Now().Add(time.Second-late), step)
					for i := range events {
						events[i].Late = late
					}
					w.box.Add(events...)
					w.start()
					w.run(63 * time.Minute)
					w.requireExactlyOnce(events)
					assert.LessOrEqual(t, len(w.eventCalls()), 63+5)
				})
			})
		}
	}
}

func TestTailThatIsNeverEmptyIsNotChased(t *testing.T) {
	longRun(t)
	const intervals = 30
	lateBy := func(late time.Duration) func(_, now time.Time) time.Time {
		return func(_, now time.Time) time.Time { return now.Add(-late) }
	}
	for name, c := range map[string]struct {
		fewest     int
		date       func(began, now time.Time) time.Time
		extraCalls int
	}{
		"a trickle":                  {1, lateBy(0), 3},
		"a trickle, 20 minutes late": {1, lateBy(20 * time.Minute), 3},
		"a flood":                    {300, lateBy(0), 4},
		"a flood, two hours late":    {300, lateBy(2 * time.Hour), 6},
		"dated over a year back":     {10, lateBy(400 * day), 6},
		"dated in the future":        {10, lateBy(-400 * day), 4},
		"suddenly late": {10, func(began, now time.Time) time.Time {
			return now.Add(-min(now.Sub(began).Truncate(10*time.Minute), 20*time.Minute))
		}, 10},
	} {
		for _, interval := range []time.Duration{time.Minute, 200 * time.Millisecond} {
			t.Run(fmt.Sprint(name, " every ", interval), func(t *testing.T) {
				simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
					w.config.RequestsPerMinute, w.config.PollInterval = 0, interval
					batch, began := 0, w.box.Now()
					w.box.Always(boxtest.RouteEvents, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
						batch++
						for _, e := range boxtest.Series(fmt.Sprint("batch", batch), c.fewest+batch%5, w.box.Now().Add(-time.Millisecond), 0) {
							w.box.Add(e.Dated(c.date(began, w.box.Now()).Format(time.RFC3339)))
						}
						boxtest.Delay(time.Millisecond)(rw, r, box)
					})
					w.start()
					w.run(intervals * interval)
					assert.GreaterOrEqual(t, len(w.eventCalls()), intervals)
					assert.LessOrEqual(t, len(w.eventCalls()), intervals+c.extraCalls)
				})
			})
		}
	}
}
