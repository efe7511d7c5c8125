//go:build e2e

package e2e

import (
	"cmp"
	"compress/gzip"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These benchmarks measure CPU time and memory.

const (
	intoNop       = "--set=service::pipelines::logs::exporters=[nop]"
	backlogEvents = 400_000
	rounds        = 5
)

// mixedEvents repeats the converter's mix of sizes and nesting, each event with an id and a date of its own.
func mixedEvents(tb testing.TB, n int, first time.Time, step time.Duration) []boxtest.Event {
	tb.Helper()
	idAndDate := regexp.MustCompile(`"created_at":"[^"]*","event_id":"[^"]*"`)
	var templates [][]string
	for line := range strings.Lines(readFile(tb, "../testdata/mix.ndjson")) {
		around := idAndDate.Split(strings.TrimSpace(line), -1)
		require.Len(tb, around, 2, line)
		templates = append(templates, around)
	}
	events := make([]boxtest.Event, n)
	for i := range events {
		id, at, around := fmt.Sprintf("00000000-0000-4000-a000-%012d", i), first.Add(time.Duration(i)*step), templates[i%len(templates)]
		date := at.In(time.FixedZone("", -8*60*60)).Format(time.RFC3339)
		events[i] = boxtest.Event{ID: id, At: at, Raw: around[0] + `"created_at":"` + date + `","event_id":"` + id + `"` + around[1]}
	}
	return events
}

func withBacklog(b *testing.B, events int) *rig {
	b.Helper()
	r := newRig(b, boxtest.Options{SmallPositions: true})
	r.box.Add(mixedEvents(b, events, r.box.Now().Add(-10*day), 9*day/time.Duration(events))...)
	return r
}

// drain runs a collector with no state until it has stored a last, empty page, and then stops it.
func drain(r *rig, settings string, flags ...string) (cpu time.Duration, peakMiB float64) {
	return drainWith(collectorBinary, r, settings, flags...)
}

func drainWith(binary string, r *rig, settings string, flags ...string) (cpu time.Duration, peakMiB float64) {
	var last atomic.Value
	var unmoved atomic.Int64
	r.box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		if position := req.URL.Query().Get("stream_position"); last.Swap(position) == position {
			unmoved.Add(1)
		}
		box.ServeHTTP(w, req)
	})
	r.env = append(r.env, "BOX_STATE_DIR="+r.tb.TempDir())
	collector := r.startBinary(binary, settings, flags...)
	for deadline := time.Now().Add(10 * waitTimeout); unmoved.Load() == 0; time.Sleep(50 * time.Millisecond) {
		require.True(r.tb, time.Now().Before(deadline))
	}
	peakMiB = collector.peakMiB()
	collector.stop()
	require.NotContains(r.tb, collector.log(), "\terror\t")
	return collector.cpu(), peakMiB
}

func (p *process) cpu() time.Duration {
	return p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

// costs holds the CPU time of each run of a benchmark, and the highest peak memory of all runs.
type costs struct {
	cpu     []time.Duration
	peakMiB float64
}

func (c *costs) add(cpu time.Duration, peakMiB float64) {
	c.cpu, c.peakMiB = append(c.cpu, cpu), max(c.peakMiB, peakMiB)
}

func (c *costs) microsecondsAnEvent() float64 {
	return 1e6 * median(c.cpu).Seconds() / backlogEvents
}

func (c *costs) report(b *testing.B) {
	b.Helper()
	b.ReportMetric(c.microsecondsAnEvent(), "µs/event")
	b.ReportMetric(c.peakMiB, "MiB")
}

func BenchmarkCPUAgainstTheNodeSDK(b *testing.B) {
	r := withBacklog(b, backlogEvents)
	var ours, theirs costs
	for range rounds {
		ours.add(drain(r, "", intoNop))
		sdk := start(b, []string{"NODE_PATH=../.build/sdk/node_modules"}, "node", "testdata/sdk-poller.js", r.boxURL, boxtest.DeveloperToken)
		require.Zero(b, sdk.wait())
		require.Equal(b, strconv.Itoa(backlogEvents), strings.TrimSpace(sdk.log()))
		theirs.add(sdk.cpu(), 0)
	}
	ours.report(b)
	b.ReportMetric(theirs.microsecondsAnEvent(), "sdk-µs/event")
	b.ReportMetric(ours.microsecondsAnEvent()/theirs.microsecondsAnEvent(), "ratio")
}

func BenchmarkCPUAgainstTheLastRelease(b *testing.B) {
	r := withBacklog(b, backlogEvents)
	for name, read := range map[string]func(binary string) (time.Duration, float64){
		"a backlog": func(binary string) (time.Duration, float64) { return drainWith(binary, r, "", intoNop) },
		"a backfill with the audit": func(binary string) (time.Duration, float64) {
			r.env = append(r.env, "BOX_STATE_DIR="+r.tb.TempDir())
			collector := r.startBinary(binary, fromTheEnd+"backfill: 11d, audit_after: 6h, poll_interval: 1m", intoNop)
			collector.awaitLog("Backfill finished")
			peakMiB := collector.peakMiB()
			collector.stop()
			return collector.cpu(), peakMiB
		},
	} {
		b.Run(name, func(b *testing.B) {
			r.tb = b
			const turns = 7
			var each [2]costs
			var calls [2]int
			for range turns {
				for i, binary := range []string{collectorBinary, lastReleaseBinary()} {
					before := len(r.box.Calls(boxtest.RouteEvents))
					each[i].add(read(binary))
					calls[i] += len(r.box.Calls(boxtest.RouteEvents)) - before
				}
			}
			each[0].report(b)
			b.ReportMetric(each[1].peakMiB, "last-MiB")
			b.ReportMetric(each[0].microsecondsAnEvent()/each[1].microsecondsAnEvent(), "ratio")
			b.ReportMetric(float64(calls[0])/turns, "calls")
			b.ReportMetric(float64(calls[1])/turns, "last-calls")
		})
	}
}

func BenchmarkAsDeployed(b *testing.B) {
	r := withBacklog(b, backlogEvents)
	secure := httptest.NewTLSServer(gzipped(r.box))
	defer secure.Close()
	roots := filepath.Join(b.TempDir(), "roots.pem")
	writeFile(b, roots, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})))
	overTLS := fmt.Sprintf("endpoint: '%s', tls: {ca_file: '%s'}", secure.URL, roots)
	hec := serve(b, http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) { _, _ = io.Copy(io.Discard, req.Body) }))

	for name, flags := range map[string][]string{
		"TLS and gzip": {intoNop},
		"TLS and gzip into splunk_hec": {
			"--config=yaml:exporters::splunk_hec: {endpoint: '" + hec + "', token: t, sending_queue: {enabled: false}}",
			"--set=service::pipelines::logs::exporters=[splunk_hec]",
		},
	} {
		b.Run(name, func(b *testing.B) {
			var ours costs
			for range 3 {
				ours.add(drain(r, overTLS, flags...))
			}
			ours.report(b)
		})
	}
}

func gzipped(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reply := httptest.NewRecorder()
		next.ServeHTTP(reply, r)
		w.Header().Set("Content-Encoding", "gzip")
		w.WriteHeader(reply.Code)
		compressed := gzip.NewWriter(w)
		defer compressed.Close()
		_, _ = reply.Body.WriteTo(compressed) // only a client that has left makes it fail
	})
}

func BenchmarkMemoryOfALongBacklog(b *testing.B) {
	_, peak := drain(withBacklog(b, 10*backlogEvents), "", intoNop)
	b.ReportMetric(peak, "MiB")
}

func BenchmarkMemoryOfABackfill(b *testing.B) {
	r := newRig(b, boxtest.Options{})
	const events = 10 * backlogEvents
	r.box.Add(mixedEvents(b, events, r.box.Now().Add(-89*day), 89*day/events)...)
	for _, settings := range []string{"history_concurrency: 1", "history_concurrency: 8, audit_after: 6h"} {
		b.Run(settings, func(b *testing.B) {
			r.tb, r.env = b, append(r.env, "BOX_STATE_DIR="+b.TempDir())
			r.box.Add(boxtest.CompanyEvents(6000, r.box.Now(), 100*time.Millisecond)...)
			collector := r.start(fromTheEnd+"backfill: 90d, poll_interval: 1s, "+settings, intoNop)
			for deadline := time.Now().Add(10 * waitTimeout); !strings.Contains(collector.log(), "Backfill finished"); time.Sleep(time.Second) {
				require.True(b, time.Now().Before(deadline))
			}
			b.ReportMetric(collector.peakMiB(), "MiB")
			collector.stop()
		})
	}
}

func BenchmarkAuditOfAMillionEventsADay(b *testing.B) {
	const days, perDay = 3, 1_000_000
	r, hour := newAuditRig(b, boxtest.Options{})
	first, lastDue := hour.Add(-days*day), hour.Add(-25*time.Hour)
	events := mixedEvents(b, days*perDay, first, day/perDay)
	keepOffLive(events)
	r.box.Add(events...)
	collector := r.start(startAt(first)+", audit_after: 24h", intoNop)
	for deadline := time.Now().Add(10 * waitTimeout); !strings.Contains(collector.log(), `"hour": "`+lastDue.Format("2006-01-02T15")); {
		require.True(b, time.Now().Before(deadline))
		time.Sleep(time.Second)
	}
	b.ReportMetric(collector.peakMiB(), "MiB")
	require.NotContains(b, collector.log(), "only counted")

	callsByHour, most := map[string]int{}, 0
	for _, call := range r.box.Calls(boxtest.RouteEvents) {
		if after := call.Query.Get("created_after"); after != "" {
			callsByHour[after]++
			most = max(most, callsByHour[after])
		}
	}
	const pages = (perDay/24 + 499) / 500
	b.ReportMetric(float64(most-pages), "most-extra-calls/hour")
}

// BenchmarkMemoryWhileHistoryFailsForADay reads ten million events a day, for the audit's delay and then a whole day, with no audit.
func BenchmarkMemoryWhileHistoryFailsForADay(b *testing.B) {
	const hours, perHour = 7 + 24, 10_000_000 / 24
	r, hour := newAuditRig(b, boxtest.Options{})
	first := hour.Add(-hours * time.Hour)
	r.box.Add(boxtest.Series("e", hours*perHour, first, time.Hour/perHour)...)
	var pages atomic.Int64
	r.box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		if req.URL.Query().Get("stream_type") == "admin_logs" {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		pages.Add(1)
		box.ServeHTTP(w, req)
	})
	collector := r.start(startAt(first)+", audit_after: 6h", intoNop)
	for deadline := time.Now().Add(20 * waitTimeout); pages.Load() < hours*perHour/500+5; time.Sleep(time.Second) {
		require.True(b, time.Now().Before(deadline))
	}
	b.ReportMetric(collector.peakMiB(), "MiB")
	r.box.Always(boxtest.RouteEvents, nil)
	collector.awaitLog("The audit has only counted this hour")
}
