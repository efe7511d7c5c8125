package scenario

import (
	"context"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These tests count virtual time, so they check the schedule of calls and not the speed of the machine.

const smallPage = 50

// histories fill the period from 100 to 20 days ago with 400 small pages.
var histories = map[string]func(w *world) []boxtest.Event{
	"even": func(w *world) []boxtest.Event {
		return w.add("e", 400*smallPage, -100*day, 80*day/(400*smallPage))
	},
	"office hours": func(w *world) []boxtest.Event {
		var events []boxtest.Event
		for d := range time.Duration(70) {
			if d%7 < 5 {
				events = append(events, w.add(d.String(), 8*smallPage, (d-95)*day, 8*time.Hour/(8*smallPage))...)
			}
		}
		return events
	},
	"nightly batches": func(w *world) []boxtest.Event { return nightly(w, 80, 5*smallPage) },
	"one burst": func(w *world) []boxtest.Event {
		return slices.Concat(
			w.add("quiet", 40*smallPage, -100*day, 80*day/(40*smallPage)),
			w.add("burst", 360*smallPage, -61*day, 200*time.Millisecond))
	},
}

func nightly(w *world, nights time.Duration, perNight int) []boxtest.Event {
	var events []boxtest.Event
	for night := range nights {
		events = append(events, w.add(night.String(), perNight, (night-100)*day, 100*time.Millisecond)...)
	}
	return events
}

// readHistory returns how long it took, and the calls.
func readHistory(w *world, concurrency int, latency time.Duration) (time.Duration, []boxtest.Call) {
	w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, "101d", boxreceiver.Moment(w.box.Now().Add(-19*day).Format(time.DateOnly))
	w.config.PageSize, w.config.HistoryConcurrency, w.config.DedupeMaxIDs = smallPage, concurrency, 0
	w.box.Always(boxtest.RouteEvents, boxtest.Delay(latency))
	began := time.Now()
	w.start()
	for len(w.logged("Finished")) == 0 {
		require.Less(w.t, time.Since(began), time.Hour)
		w.run(100 * time.Millisecond)
	}
	return time.Since(began), w.eventCalls()
}

func TestEightWindowsSplitUnevenHistory(t *testing.T) {
	longRun(t)
	for name, fill := range histories {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.config.RequestsPerMinute = 0
				events := fill(w)
				took, calls := readHistory(w, 8, 200*time.Millisecond)
				w.requireExactlyOnce(events)
				speedup := float64(400*200*time.Millisecond) / float64(took)
				t.Logf("%.1f times as fast, in %d calls", speedup, len(calls))
				assert.GreaterOrEqual(t, speedup, 5.0)
			})
		})
	}
}

func TestQuietHistoryCostsFewExtraCalls(t *testing.T) {
	for name, c := range map[string]struct {
		pages int
		step  time.Duration
		most  int
	}{
		"empty":         {0, 0, 2},
		"sparse":        {5, 7 * time.Hour, 7},
		"a small burst": {3, time.Second, 8},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				events := w.add("e", c.pages*smallPage, -99*day, c.step)
				_, calls := readHistory(w, 16, 200*time.Millisecond)
				w.requireExactlyOnce(events)
				assert.LessOrEqual(t, len(calls), c.most)
			})
		})
	}
}

func TestClusteredHistoryIsNotSplitAtEveryCluster(t *testing.T) {
	for _, c := range []struct{ pageSize, perNight int }{{1, 1}, {smallPage, smallPage}, {smallPage, 2 * smallPage}} {
		simulate(t, boxtest.Options{ShortPages: c.pageSize}, func(t *testing.T, w *world) {
			events := nightly(w, 80, c.perNight)
			_, calls := readHistory(w, 8, 200*time.Millisecond)
			w.requireExactlyOnce(events)
			pages := len(events) / c.pageSize
			t.Logf("%d pages in %d calls", pages, len(calls))
			assert.Less(t, len(calls), pages*3/2)
		})
	}
}

func TestWindowsThatAreAboutToAgeOutAreReadWhileBoxHoldsThem(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		w.config.StartAt, w.config.PageSize, w.config.HistoryConcurrency = "400d", 10, 8
		w.box.Always(boxtest.RouteEvents, boxtest.Delay(300*time.Millisecond))
		events := w.add("e", 3000, -365*day+5*time.Minute+time.Second, 20*time.Millisecond)
		w.start()
		w.run(10 * time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestSixteenWindowsReachTheRateLimitAndNeverExceedIt(t *testing.T) {
	longRun(t)
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := w.add("e", 1500*smallPage, -100*day, 80*day/(1500*smallPage))
		took, calls := readHistory(w, 16, time.Second)
		w.requireExactlyOnce(events)
		for i := range calls[600:] {
			require.Greater(t, calls[i+600].At.Sub(calls[i].At), time.Minute)
		}
		t.Logf("%.0f calls a minute, %d in all", float64(len(calls))/took.Minutes(), len(calls))
		assert.GreaterOrEqual(t, float64(len(calls))/took.Minutes(), 0.9*600)
	})
}

func TestOne429PausesEveryWindow(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := histories["even"](w)
		for range 50 {
			w.box.Script(boxtest.RouteEvents, boxtest.Delay(time.Second))
		}
		w.box.Script(boxtest.RouteEvents, boxtest.Status(http.StatusTooManyRequests, "Retry-After", "30"))
		_, calls := readHistory(w, 8, time.Second)
		w.requireExactlyOnce(events)
		assert.GreaterOrEqual(t, calls[51].At.Sub(calls[50].At), 30*time.Second)
	})
}

func TestConcurrencyMayChangeBetweenRestarts(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		w.config.StartAt, w.config.PageSize, w.config.DedupeMaxIDs = "101d", smallPage, 0
		w.box.Always(boxtest.RouteEvents, boxtest.Delay(time.Second))
		events := histories["even"](w)
		for _, concurrency := range []int{16, 1, 4, 2} {
			w.config.HistoryConcurrency = concurrency
			w.restart()
			w.run(10 * time.Second)
		}
		w.run(10 * time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestNextPageIsFetchedWhileThePipelineTakesThisOne(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		w.config.PageSize, w.config.RequestsPerMinute = smallPage, 0
		events := w.add("e", 100*smallPage, -day, time.Second)
		w.box.Always(boxtest.RouteEvents, boxtest.Delay(100*time.Millisecond))
		w.backend.set(func(_ context.Context, accept func()) error {
			time.Sleep(100 * time.Millisecond)
			accept()
			return nil
		})
		w.start()
		w.run(101 * 100 * time.Millisecond) // one at a time, it would take twice as long
		w.requireExactlyOnce(events)
	})
}

func TestRejectionHoldsOnlyOnePageAhead(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.add("e", 5000, -day, time.Second)
		w.backend.set(reject(errBackendDown))
		w.start()
		w.run(time.Hour)
		assert.Len(t, w.eventCalls(), 2)
	})
}
