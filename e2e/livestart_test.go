//go:build e2e

package e2e

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// awaitTrueReceipts waits until the highest receipt of each hour that has events gives their number.
func (r *rig) awaitTrueReceipts(events []boxtest.Event) {
	r.tb.Helper()
	truth := map[time.Time]int{}
	for _, e := range events {
		truth[e.At.Truncate(time.Hour)]++
	}
	await(r.tb, "true receipts", func() bool {
		got := r.sink.receiptCounts()
		for hour, want := range truth {
			if slices.Max(append(got[hour], 0)) != want {
				return false
			}
		}
		return true
	})
}

func TestBackfillThatBeganInAHistoryStallIsWholeAfterTwoDaysDown(t *testing.T) {
	for _, stops := range []bool{true, false} {
		t.Run(map[bool]string{true: "the collector", false: "Box"}[stops], func(t *testing.T) {
			t.Parallel()
			const settings = fromTheEnd + "backfill: 2d, audit_after: 6h"
			r, _ := newAuditRig(t, boxtest.Options{})
			events := r.addPast("past", 145, day)
			r.box.StallHistory(r.box.Now().Add(-12*time.Hour), r.box.Now().Add(9*time.Hour))
			collector := r.start(settings)
			collector.awaitLog("Backfill is reading")
			r.skipAhead(3 * time.Hour)
			if stops {
				collector.stop()
				r.box.Advance(2 * day)
				r.start(settings)
			} else {
				r.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
				collector.awaitLog("Cannot read from Box")
				r.box.Advance(2 * day)
				r.box.Always(boxtest.RouteEvents, nil)
			}
			r.requireExactlyOnce(events)
			r.awaitTrueReceipts(events)
		})
	}
}

func TestEventsOfTheFirstMinuteAreNotCalledRecovered(t *testing.T) {
	t.Parallel()
	r, _ := newAuditRig(t, boxtest.Options{})
	metrics, url := withMetrics(t)
	r.start(fromTheEnd+"backfill: 1d, audit_after: 6h", metrics).awaitLog("Backfill finished")
	events := boxtest.Series("first minute", 10, r.box.Now().Add(3*time.Second), 4*time.Second)
	r.box.Add(append(events, boxtest.Event{ID: "later", At: r.box.Now().Add(2 * time.Hour)})...)
	r.skipAhead(8 * time.Hour)
	r.awaitAll(events)
	r.awaitTrueReceipts(events)
	assert.Empty(t, r.sink.recoveredIDs())
	assert.Zero(t, gauge(t, url, "otelcol_box_recovered_events"))
}

func TestNewEventsArriveOnceAfterAStartInNextYearIsCorrected(t *testing.T) {
	t.Parallel()
	r, _ := newAuditRig(t, boxtest.Options{})
	past := boxtest.Series("past", 100, r.box.Now().Add(-6*day), time.Hour)
	r.box.Add(past...)
	collector := r.start(startAt(r.box.Now().AddDate(1, 0, 0)) + ", backfill: 7d")
	r.awaitAll(past)
	collector.stop()

	r.start(fromTheEnd + "backfill: 7d").awaitLog("Resuming")
	r.skipAhead(time.Minute)
	fresh := boxtest.Series("fresh", 20, r.box.Now().Add(time.Minute), 5*time.Minute)
	r.box.Add(fresh...)
	r.skipAhead(5 * time.Hour)
	r.requireExactlyOnce(slices.Concat(past, fresh))
}
