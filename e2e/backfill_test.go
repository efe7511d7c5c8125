//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const fromTheEnd = "start_at: end, "

func (r *rig) historyCalls() []boxtest.Call {
	return slices.DeleteFunc(r.box.Calls(boxtest.RouteEvents), func(c boxtest.Call) bool { return c.Query.Get("stream_type") != "admin_logs" })
}

// addPast spreads n events evenly over a period that ends two minutes ago, well before the live start
// (the point at which the live stream's reading begins).
func (r *rig) addPast(prefix string, n int, over time.Duration) []boxtest.Event {
	events := boxtest.Series(prefix, n, r.box.Now().Add(-over), (over-2*time.Minute)/time.Duration(n))
	r.box.Add(events...)
	return events
}

func (r *rig) requireExactlyOnce(events []boxtest.Event) {
	r.tb.Helper()
	r.awaitAll(events)
	distinct, duplicates := r.sink.counts()
	require.Equal(r.tb, []int{len(events), 0}, []int{distinct, duplicates})
}

// killAfterCalls runs the collector until it has made some calls for history.
func (r *rig) killAfterCalls(n int, settings string) {
	r.tb.Helper()
	calls, collector := len(r.historyCalls()), r.start(settings)
	await(r.tb, "calls for history", func() bool { return len(r.historyCalls()) >= calls+n })
	collector.kill()
}

func reread(from, to time.Time) string {
	return fmt.Sprintf("reread: [{from: %s, to: %s}]", from.Format(time.RFC3339), to.Format(time.RFC3339))
}

// startReloadable returns a function that changes the settings and sends SIGHUP.
func (r *rig) startReloadable(settings string) (*process, func(settings string)) {
	r.tb.Helper()
	path := filepath.Join(r.tb.TempDir(), "settings.yaml")
	write := func(settings string) { writeFile(r.tb, path, "receivers: {box: {"+settings+"}}") }
	write(settings)
	collector := r.start("page_size: 500", "--config="+path)
	return collector, func(settings string) {
		write(settings)
		collector.signal(syscall.SIGHUP)
	}
}

// The order of events shows that none waits for history. BenchmarkFreshEventDuringABackfill measures how soon it comes.
func TestFreshEventOvertakesABackfill(t *testing.T) {
	t.Parallel()
	for name, trouble := range troublesOfABackfill {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, collector := startLongBackfill(t, 16, trouble)
			fresh := r.addFresh()
			await(t, "the fresh event", func() bool { return r.sink.body(fresh.ID) != "" })
			assert.NotContains(t, collector.log(), "Backfill finished")
		})
	}
}

// Each function sets up one fault, and returns the log line which shows that the receiver has run into the fault.
var troublesOfABackfill = map[string]func(*rig) string{
	"none": func(*rig) string { return "Backfill is reading" },
	"the backend rejects old events": func(r *rig) string {
		r.sink.rejects(boxtest.Pickiness{Bad: func(id string) bool { return strings.HasPrefix(id, "past") }}, http.StatusBadRequest)
		return "Holding events"
	},
	"history answers 500": func(r *rig) string {
		r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(http.StatusInternalServerError)))
		return "Cannot read from Box"
	},
}

// startLongBackfill has 400 pages to read, at the default rate limit.
func startLongBackfill(tb testing.TB, concurrency int, trouble func(*rig) string) (*rig, *process) {
	tb.Helper()
	r := newRig(tb, boxtest.Options{})
	r.addPast("past", 400*100, 89*day)
	setIn := trouble(r)
	collector := r.start(fmt.Sprintf(fromTheEnd+"backfill: 90d, page_size: 100, poll_interval: 1s, requests_per_minute: 600, "+
		"history_concurrency: %d, %s", concurrency, setAside))
	collector.awaitLog(setIn)
	return r, collector
}

func (r *rig) addFresh() boxtest.Event {
	fresh := boxtest.Event{ID: "fresh " + time.Now().String(), At: r.box.Now()}
	r.box.Add(fresh)
	return fresh
}

func TestBackfillDeliversExactlyItsPeriod(t *testing.T) {
	t.Parallel()
	const pages, settings = 100, fromTheEnd + "backfill: 30d, page_size: 50"
	r := newRig(t, boxtest.Options{})
	r.box.Add(boxtest.Series("too old", 50, r.box.Now().Add(-30*day-time.Minute), time.Second)...)
	events, late := r.addPast("past", pages*50, 30*day-time.Minute), lateSeries(1, r.box.Now().Add(-30*time.Second), 0)
	r.box.Add(late...)
	r.box.StallHistory(late[0].At, late[0].At.Add(30*time.Minute))
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Delay(5*time.Millisecond)))

	flag, metrics := withMetrics(t)
	collector := r.start(settings, flag)
	await(t, "some events", func() bool { distinct, _ := r.sink.counts(); return distinct > 500 })
	assert.InDelta(t, (15 * day).Seconds(), gauge(t, metrics, "otelcol_box_backfill_remaining"), (13 * day).Seconds())
	collector.stop()
	collector = r.start(settings, flag)
	collector.awaitLog("Backfill finished")
	r.requireExactlyOnce(events)
	assert.Zero(t, gauge(t, metrics, "otelcol_box_backfill_remaining"))
	collector.stop()

	r.box.Advance(time.Hour + 5*time.Second)
	r.start(settings)
	r.requireExactlyOnce(append(events, late...))
	t.Logf("%d calls for %d pages", len(r.historyCalls()), pages)
	assert.LessOrEqual(t, len(r.historyCalls()), pages*11/10+10)
}

func TestBackfillLosesNothingToKills(t *testing.T) {
	t.Parallel()
	const kills, settings = 8, fromTheEnd + "backfill: 30d, page_size: 50, history_concurrency: 4"
	r := newRig(t, boxtest.Options{})
	events := r.addPast("past", 10_000, 29*day)
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Delay(30*time.Millisecond)))
	for range kills {
		r.killAfterCalls(8, settings)
	}
	r.start(settings)
	r.awaitAll(events)
	_, duplicates := r.sink.counts()
	assert.LessOrEqual(t, duplicates, kills*50)
}

func TestBackfillOfAnHourIsCheapAndNeedsOneRefreshToken(t *testing.T) {
	t.Parallel()
	r := newRig(t, boxtest.Options{})
	r.box.Add(boxtest.Series("earlier", 100_000-10, r.box.Now().Add(-12*day), 10*time.Second)...)
	events := r.addPast("wanted", 10, 30*time.Minute)
	settings := fromTheEnd + "backfill: 1h, poll_interval: 1m, " + oauth2Credentials
	collector := r.start(settings)
	collector.awaitLog("Backfill finished")
	r.requireExactlyOnce(events)
	calls := len(r.box.Calls(boxtest.RouteEvents)) + len(r.box.Calls(boxtest.RouteToken))
	t.Logf("%d calls, the token's included", calls)
	assert.LessOrEqual(t, calls, 8)
	collector.stop()

	fresh := r.addFresh()
	r.start(settings)
	r.requireExactlyOnce(append(events, fresh))
}

func TestLongerBackfillAndRereadAreAddedWithSIGHUP(t *testing.T) {
	t.Parallel()
	r := newRig(t, boxtest.Options{})
	began, events := r.box.Now(), r.addPast("past", 4900, 49*day+time.Hour)
	collector, reload := r.startReloadable(fromTheEnd + "backfill: 30d")
	collector.awaitLog("Backfill finished")

	calls := len(r.historyCalls())
	reload(fromTheEnd + "backfill: 50d")
	await(t, "the longer backfill", func() bool { return strings.Count(collector.log(), "Backfill finished") == 2 })
	r.requireExactlyOnce(events)
	for _, call := range r.historyCalls()[calls:] {
		before, err := time.Parse(time.RFC3339, call.Query.Get("created_before"))
		require.NoError(t, err)
		assert.WithinDuration(t, began.Add(-30*day), before, time.Minute)
	}

	settings := fromTheEnd + "backfill: 50d, " + reread(events[100].At, events[700].At)
	reload(settings)
	collector.awaitLog("Re-read finished")
	collector.stop()
	calls = len(r.historyCalls())
	r.start(settings).awaitLog("Backfill finished")
	r.awaitAll(append(events, r.addFresh()))
	_, duplicates := r.sink.counts()
	assert.Equal(t, []int{600, calls}, []int{duplicates, len(r.historyCalls())})
}

func TestBackfillIssuesATrueReceiptForEachHourThroughKills(t *testing.T) {
	t.Parallel()
	const settings = fromTheEnd + "backfill: 15d, page_size: 50, history_concurrency: 4, audit_after: 1h"
	r, hour := newAuditRig(t, boxtest.Options{})
	events := slices.Concat(
		boxtest.Series("early", 6000, hour.Add(time.Hour-15*day), time.Minute),
		r.addPast("recent", 6000, 5*day),
		boxtest.Series("fresh", 60, hour.Add(35*time.Minute), time.Minute))
	r.box.Add(slices.Concat(events[:6000], events[12_000:])...)
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Delay(30*time.Millisecond)))
	for range 8 {
		r.killAfterCalls(12, settings)
	}
	r.start(settings).awaitLog("Backfill finished")
	r.skipAhead(3 * time.Hour)
	r.awaitAll(events)
	r.awaitReceipts(events, hour.Add(time.Hour-15*day))
}

// History is read as one window, since the splits of several windows depend on the order of Box's replies.
func TestReceiptsOfABackfillCostNoCall(t *testing.T) {
	t.Parallel()
	calls := func(settings string) int {
		r, _ := newAuditRig(t, boxtest.Options{})
		r.addPast("past", 12_000, 15*day-time.Minute)
		r.start(fromTheEnd + "backfill: 15d, page_size: 50" + settings).awaitLog("Backfill finished")
		return len(r.historyCalls())
	}
	assert.Equal(t, calls(""), calls(", audit_after: 1h"))
}
