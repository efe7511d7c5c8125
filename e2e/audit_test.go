//go:build e2e

package e2e

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// newAuditRig sets Box's clock to half past an hour, so that no test depends on the time of day. It returns that hour.
func newAuditRig(tb testing.TB, options boxtest.Options) (*rig, time.Time) {
	tb.Helper()
	r := newRig(tb, options)
	hour := r.box.Now().Truncate(time.Hour)
	r.box.Advance(hour.Add(30 * time.Minute).Sub(r.box.Now()))
	return r, hour
}

func startAt(t time.Time) string { return "start_at: '" + t.Format(time.RFC3339) + "'" }

// keepOffLive takes 2% of the events off the live stream, and returns their ids.
func keepOffLive(events []boxtest.Event) (ids []string) {
	for i := 7; i < len(events); i += 50 {
		events[i].OffLive, ids = true, append(ids, events[i].ID)
	}
	return ids
}

// awaitReceipts waits until every hour from first on that is due a receipt has receipts with Box's count of events.
// No other hour may have a receipt.
func (r *rig) awaitReceipts(events []boxtest.Event, first time.Time) {
	r.tb.Helper()
	const auditAfter = time.Hour
	end := r.box.Now().Add(-auditAfter).Truncate(time.Hour)
	want := map[time.Time][]int{}
	for hour := first; hour.Before(end); hour = hour.Add(time.Hour) {
		want[hour] = []int{0}
	}
	for _, e := range events {
		if count, due := want[e.At.Truncate(time.Hour)]; due {
			count[0]++
		}
	}
	await(r.tb, "every receipt", func() bool { return len(r.sink.receiptCounts()) >= len(want) })
	got := r.sink.receiptCounts()
	for hour, counts := range got {
		if !hour.Before(end) && !hour.Add(time.Hour+auditAfter).After(r.box.Now()) {
			delete(got, hour) // it has fallen due meanwhile
		} else {
			got[hour] = slices.Compact(counts)
		}
	}
	require.Equal(r.tb, want, got)
}

// skipAhead moves Box's clock in steps that the collector sees, as if it had run all the time.
func (r *rig) skipAhead(d time.Duration) {
	r.tb.Helper()
	for ; d > 0; d -= time.Hour {
		r.box.Advance(min(d, time.Hour))
		calls := len(r.box.Calls(boxtest.RouteEvents))
		await(r.tb, "more calls", func() bool { return len(r.box.Calls(boxtest.RouteEvents)) > calls+3 })
	}
}

func TestAuditRecoversExactlyWhatTheLiveStreamLacks(t *testing.T) {
	t.Parallel()
	r, hour := newAuditRig(t, boxtest.Options{Duplicates: 3})
	first := hour.Add(-30 * time.Hour)
	events := boxtest.Series("e", 5000, first, 20*time.Second)
	offLive := keepOffLive(events)
	r.box.Add(events...)
	r.box.Always(boxtest.RouteEvents, boxtest.Delay(5*time.Millisecond))
	settings := startAt(first) + ", audit_after: 1h, dedupe_max_ids: 50, page_size: 50"
	for _, arrived := range []int{700, 2100, 3300} {
		collector := r.start(settings)
		await(t, "some events", func() bool { distinct, _ := r.sink.counts(); return distinct > arrived })
		collector.stop()
	}
	r.start(settings)
	r.awaitAll(events)
	r.awaitReceipts(events, first)

	assert.Equal(t, offLive, r.sink.recoveredIDs())
	_, duplicates := r.sink.counts()
	assert.Zero(t, duplicates)
	for hour, counts := range r.sink.receiptCounts() {
		assert.Len(t, counts, 1, hour)
	}
}

func TestReceiptsAreExactAfterKillsAndALongOutage(t *testing.T) {
	t.Parallel()
	r, hour := newAuditRig(t, boxtest.Options{ExclusiveBounds: true})
	first := hour.Add(-12 * time.Hour)
	events := slices.Concat(
		boxtest.Series("morning", 1200, first, 9*time.Second),
		boxtest.Series("evening", 1200, first.Add(5*time.Hour), 9*time.Second),
		boxtest.Series("outage", 2000, hour.Add(time.Hour), 13*time.Minute))
	keepOffLive(events)
	r.box.Add(events...)
	midHour := make(chan struct{})
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		if req.URL.Query().Get("stream_position") != "0" && rand.N(6) == 0 {
			select {
			case midHour <- struct{}{}:
			default:
			}
		}
		boxtest.Delay(3*time.Millisecond)(w, req, box)
	}))
	settings := startAt(first) + ", audit_after: 1h, dedupe_max_ids: 50, page_size: 20"
	for range 5 {
		collector := r.start(settings)
		<-midHour
		collector.kill()
	}
	r.box.Always(boxtest.RouteEvents, nil)
	collector := r.start(settings)
	r.awaitReceipts(events, first)
	collector.stop()

	r.box.Advance(20 * day)
	r.start(settings)
	r.awaitAll(events)
	r.awaitReceipts(events, first)
}

func lateSeries(n int, at time.Time, late time.Duration) []boxtest.Event {
	events := boxtest.Series("late", n, at, time.Second)
	for i := range events {
		events[i].Late = late
	}
	return events
}

func TestLateEventsSurviveALongOutageWithoutTheAudit(t *testing.T) {
	t.Parallel()
	r := newRig(t, boxtest.Options{})
	now := r.box.Now()
	events := append(boxtest.Series("e", 150, now.Add(10*time.Minute), time.Minute), lateSeries(10, now.Add(30*time.Minute), 3*time.Hour)...)
	r.box.Add(append(boxtest.Series("before", 10, now.Add(-5*time.Minute), time.Second), events...)...)
	collector := r.start("start_at: end")
	await(t, "the first poll", func() bool { return len(r.box.Calls(boxtest.RouteEvents)) > 1 })
	r.skipAhead(3 * time.Hour)
	r.awaitAll(events[:150])
	collector.stop()

	r.box.Advance(20 * day)
	r.start("start_at: end")
	r.awaitAll(append(events, r.add("after", 1)...))
	distinct, duplicates := r.sink.counts()
	assert.Equal(t, []int{len(events) + 1, 0}, []int{distinct, duplicates})
}

func TestFollowedHistoryGetsEventsThatAreFourHoursLate(t *testing.T) {
	t.Parallel()
	r, hour := newAuditRig(t, boxtest.Options{})
	late := lateSeries(5, hour.Add(10*time.Minute), 4*time.Hour)
	r.box.Add(append(late, boxtest.Event{ID: "in the next hour", At: hour.Add(time.Hour)})...)
	r.start(startAt(hour) + ", stream_type: admin_logs, audit_after: 6h")
	await(t, "the first poll", func() bool { return len(r.box.Calls(boxtest.RouteEvents)) > 2 })
	r.skipAhead(7 * time.Hour)
	r.awaitAll(late)
	assert.Len(t, r.sink.recoveredIDs(), 5)
}

func TestHistoryThatFailsHoldsUpOnlyTheAudit(t *testing.T) {
	t.Parallel()
	r, hour := newAuditRig(t, boxtest.Options{})
	first := hour.Add(-5 * time.Hour)
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(http.StatusInternalServerError)))
	flag, metrics := withMetrics(t)
	// A backoff this long would delay fresh events, if the live stream used the same backoff as the audit.
	collector := r.start(startAt(first)+", audit_after: 1h, retry: {initial_interval: 8s, max_interval: 8s}", flag)
	collector.awaitLog("Cannot read history for the audit")
	lag := func() time.Duration { return time.Duration(gauge(t, metrics, "otelcol_box_audit_lag")) * time.Second }
	before := lag()

	var events []boxtest.Event
	for n := range 10 {
		events = append(events, r.add(strconv.Itoa(n), 1)...)
		r.awaitAll(events)
	}
	assert.Less(t, len(r.historyCalls()), 5, "ten polls fit between a few tries of the audit")
	r.skipAhead(2 * time.Hour)
	assert.GreaterOrEqual(t, lag(), before+2*time.Hour)

	r.box.Always(boxtest.RouteEvents, nil)
	r.awaitReceipts(events, first)
	await(t, "the lag to fall", func() bool { return lag() < 2*time.Hour })
}
