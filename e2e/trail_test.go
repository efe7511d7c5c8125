//go:build e2e

package e2e

import (
	"bytes"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/dev/demo"
)

// These tests ask a real log store whether the trail is whole, behind a proxy that answers 200 and discards.

// lossyProxy passes on to VictoriaLogs the records that it does not discard.
type lossyProxy struct {
	store demo.Store
	// seen gets every record.
	seen    *sink
	discard atomic.Pointer[func(plog.LogRecord) bool]
}

func (r *rig) throughLossyProxy(t *testing.T, discard func(plog.LogRecord) bool) *lossyProxy {
	t.Helper()
	p := &lossyProxy{store: startStore(t), seen: r.sink}
	p.discard.Store(&discard)
	r.env = append(r.env, "OTLP_ENDPOINT="+serve(t, p))
	return p
}

func (p *lossyProxy) mend() { p.discard.Store(new(func(plog.LogRecord) bool { return false })) }

func (p *lossyProxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := p.forward(r); err != nil {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
}

func (p *lossyProxy) forward(r *http.Request) error {
	logs, err := readLogs(r)
	if err != nil {
		return err
	}
	kept := plog.NewLogs()
	logs.CopyTo(kept)
	for _, resource := range kept.ResourceLogs().All() {
		resource.ScopeLogs().At(0).LogRecords().RemoveIf(*p.discard.Load())
	}
	body, err := new(plog.ProtoMarshaler).MarshalLogs(kept)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(r.Context(), http.MethodPost, string(p.store)+"/insert/opentelemetry/v1/logs", bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-protobuf")
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	p.seen.store(logs)
	return reply.Body.Close()
}

// awaitWrongHours gives the store a moment, since it answers before it can find a record.
func (p *lossyProxy) awaitWrongHours(t *testing.T, want ...string) {
	t.Helper()
	assert.EventuallyWithT(t, func(c *assert.CollectT) { assert.Equal(c, want, wrongHours(t, p.store)) }, patience/2, 200*time.Millisecond)
}

// newRigAt sets Box's clock back, so that it can run through days and still end before the store's present.
func newRigAt(t *testing.T, at time.Time) *rig {
	t.Helper()
	r := newRig(t, boxtest.Options{Repeats: 2})
	r.box.Advance(at.Sub(r.box.Now()))
	return r
}

func hourOf(record plog.LogRecord) time.Time { return record.Timestamp().AsTime().Truncate(time.Hour) }

func TestCheckListsWhatIsDiscardedWhileHistoryIsFrozen(t *testing.T) {
	t.Parallel()
	first := thisHour().Add(-30 * time.Hour)
	r := newRigAt(t, first.Add(30*time.Minute))
	events := boxtest.Series("e", 28*40, first, 90*time.Second)
	r.box.Add(events...)
	r.box.FreezeHistory(first.Add(3*time.Hour), first.Add(24*time.Hour))
	// One event each of an hour before the freeze, and of two in it.
	lost := []boxtest.Event{events[50], events[400], events[700]}
	proxy := r.throughLossyProxy(t, func(record plog.LogRecord) bool { return boxtest.Among(lost)(uidOf(record)) })

	settings := startAt(first) + ", audit_after: 1h, dedupe_max_ids: 50, page_size: 15"
	for range 10 {
		collector := r.start(settings)
		r.skipAhead(3 * time.Hour)
		collector.kill()
	}
	collector := r.start(settings)
	r.awaitAll(events)
	r.awaitReceipts(events, first)
	collector.stop()

	var want []string
	for _, e := range lost {
		want = append(want, hourRow(e.At, boxtest.EnterpriseID, "events missing"))
	}
	proxy.awaitWrongHours(t, want...)
}

func TestFollowedHistoryLosesNothingToAFreeze(t *testing.T) {
	t.Parallel()
	r, first := newAuditRig(t, boxtest.Options{})
	events := boxtest.Series("e", 192, first, 10*time.Minute)
	r.box.Add(events...)
	r.box.FreezeHistory(first.Add(150*time.Minute), first.Add(1410*time.Minute))
	for range 4 {
		collector := r.start(startAt(first) + ", stream_type: admin_logs, audit_after: 6h")
		r.skipAhead(8 * time.Hour)
		collector.kill()
	}
	r.start(startAt(first) + ", stream_type: admin_logs, audit_after: 6h")
	r.awaitAll(events)
	await(t, "the receipts", func() bool { return len(r.sink.receiptCounts()) >= 26 })
	for hour, counts := range r.sink.receiptCounts() {
		assert.Equal(t, []int{6}, slices.Compact(counts), hour)
	}
}

func TestFirstDaysThatAreDiscardedAreListedUntilTheyAreReadAgain(t *testing.T) {
	t.Parallel()
	first := thisHour().Add(-100 * time.Hour)
	mended := first.Add(72 * time.Hour)
	for name, settings := range map[string]string{
		"live":     startAt(first),
		"backfill": fromTheEnd + "backfill: " + first.Format(time.RFC3339),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			events := slices.Concat(boxtest.Series("a", 300, first, 5*time.Minute), boxtest.Series("b", 500, first.Add(50*time.Hour), 5*time.Minute))
			r.box.Add(events...)
			proxy := r.throughLossyProxy(t, func(record plog.LogRecord) bool { return hourOf(record).Before(mended) })
			proxy.awaitWrongHours(t, "  no receipt at all")

			settings += ", audit_after: 1h"
			_, reload := r.startReloadable(settings)
			r.awaitReceipts(events, first)
			var want []string
			for hour := first; hour.Before(mended); hour = hour.Add(time.Hour) {
				want = append(want, hourRow(hour, boxtest.EnterpriseID, "no receipt"))
			}
			require.Len(t, want, 72)
			proxy.awaitWrongHours(t, want...)

			proxy.mend()
			reload(settings + ", " + reread(first, mended))
			proxy.awaitWrongHours(t)
		})
	}
}
