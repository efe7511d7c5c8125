//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// Each benchmark is one run of whole processes, and reports its own figures. These measure catching up.

// timeToDeliver measures from the first call to Box until the last event is in, with none lost or duplicated.
func timeToDeliver(r *rig, events []boxtest.Event, settings string) time.Duration {
	collector := r.start(settings)
	for deadline := time.Now().Add(5 * waitTimeout); !r.sink.hasAll(events); time.Sleep(10 * time.Millisecond) {
		require.True(r.tb, time.Now().Before(deadline))
	}
	took := time.Since(r.box.Calls(boxtest.RouteEvents)[0].At)
	collector.stop()
	_, duplicates := r.sink.counts()
	require.Zero(r.tb, duplicates)
	return took
}

func BenchmarkFetchingAhead(b *testing.B) {
	const pages, latency = 100, 100 * time.Millisecond
	r := newRig(b, boxtest.Options{})
	events := mixedEvents(b, pages*500, r.box.Now().Add(-day), time.Second)
	r.box.Add(events...)
	r.box.Always(boxtest.RouteEvents, boxtest.Delay(latency))
	r.sink.set(func(store func()) int {
		defer store()
		time.Sleep(latency)
		return http.StatusOK
	})
	// One page at a time cannot beat the sum of the waits.
	b.ReportMetric(float64(pages*2*latency)/float64(timeToDeliver(r, events, "")), "times-as-fast")
}

func readHistory(b *testing.B, pages int, latency time.Duration, settings string) (time.Duration, []boxtest.Call) {
	b.Helper()
	r := newRig(b, boxtest.Options{})
	events := mixedEvents(b, pages*500, r.box.Now().Add(-89*day), 75*day/time.Duration(pages*500))
	r.box.Add(events...)
	r.box.Always(boxtest.RouteEvents, boxtest.Delay(latency))
	return timeToDeliver(r, events, fromTheEnd+"backfill: 90d, poll_interval: 1m, "+settings), r.box.Calls(boxtest.RouteEvents)
}

func BenchmarkEightHistoryWindows(b *testing.B) {
	read := func(concurrency int) (time.Duration, []boxtest.Call) {
		return readHistory(b, 400, 200*time.Millisecond, fmt.Sprint("history_concurrency: ", concurrency))
	}
	one, _ := read(1)
	eight, calls := read(8)
	b.ReportMetric(float64(one)/float64(eight), "times-as-fast")
	b.ReportMetric(float64(len(calls)), "calls")
}

func BenchmarkSixteenWindowsAtTheRateLimit(b *testing.B) {
	_, calls := readHistory(b, 1000, time.Second, "history_concurrency: 16, requests_per_minute: 600")
	var busiest, first int
	for i, call := range calls {
		for call.At.Sub(calls[first].At) > time.Minute {
			first++
		}
		busiest = max(busiest, i-first+1)
	}
	b.ReportMetric(float64(busiest), "calls-in-busiest-minute")
	b.ReportMetric(float64(len(calls))/calls[len(calls)-1].At.Sub(calls[0].At).Minutes(), "calls/minute")
}

func BenchmarkFreshEventDuringABackfill(b *testing.B) {
	for name, trouble := range troublesOfABackfill {
		for _, concurrency := range []int{1, 16} {
			b.Run(fmt.Sprint(name, " ", concurrency), func(b *testing.B) {
				r, collector := startLongBackfill(b, concurrency, trouble)
				var longest time.Duration
				for range 5 {
					added, fresh := time.Now(), r.addFresh()
					await(b, "the fresh event", func() bool { return r.sink.body(fresh.ID) != "" })
					longest = max(longest, time.Since(added))
				}
				require.NotContains(b, collector.log(), "Backfill finished")
				b.ReportMetric(longest.Seconds(), "longest-s")
			})
		}
	}
}
