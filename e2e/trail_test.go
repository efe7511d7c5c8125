//go:build e2e

package e2e

import (
	"bytes"
	"net/http"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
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

func (p *lossyProxy) fix() { p.discard.Store(new(func(plog.LogRecord) bool { return false })) }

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
	reply, err := boxtest.HTTP.Do(request)
	if err != nil {
		return err
	}
	p.seen.store(logs)
	return reply.Body.Close()
}

// awaitWrongHours gives the store a moment, since it answers before it can find a record.
func (p *lossyProxy) awaitWrongHours(t *testing.T, want ...string) {
	t.Helper()
	assert.EventuallyWithT(t, func(c *assert.CollectT) { assert.Equal(c, want, wrongHours(t, p.store)) }, waitTimeout/2, 200*time.Millisecond)
}

// pasteableSettings returns the flag for an empty file of settings, and a function that writes the file and sends SIGHUP.
func pasteableSettings(t *testing.T) (flag string, paste func(collector *process, text string)) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "settings.yaml")
	writeFile(t, path, "{}")
	return "--config=" + path, func(collector *process, text string) {
		writeFile(t, path, text)
		collector.signal(syscall.SIGHUP)
	}
}

// newRigAt sets Box's clock back, so that it can run through days and still end before the store's present.
func newRigAt(t *testing.T, at time.Time) *rig {
	t.Helper()
	r := newRig(t, boxtest.Options{Duplicates: 2})
	r.box.Advance(at.Sub(r.box.Now()))
	return r
}

func hourOf(record plog.LogRecord) time.Time { return record.Timestamp().AsTime().Truncate(time.Hour) }

func TestCheckListsWhatIsDiscardedWhileHistoryIsStalled(t *testing.T) {
	t.Parallel()
	first := thisHour().Add(-30 * time.Hour)
	r := newRigAt(t, first.Add(30*time.Minute))
	events := boxtest.Series("e", 28*40, first, 90*time.Second)
	r.box.Add(events...)
	r.box.StallHistory(first.Add(3*time.Hour), first.Add(24*time.Hour))
	// The proxy discards one event from an hour before history stalls, and one from each of two hours during the stall.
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

func TestFollowedHistoryLosesNothingToAHistoryStall(t *testing.T) {
	t.Parallel()
	r, first := newAuditRig(t, boxtest.Options{})
	events := boxtest.Series("e", 192, first, 10*time.Minute)
	r.box.Add(events...)
	r.box.StallHistory(first.Add(150*time.Minute), first.Add(1410*time.Minute))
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
	fixedAt := first.Add(72 * time.Hour)
	for name, settings := range map[string]string{
		"live":     startAt(first),
		"backfill": fromTheEnd + "backfill: " + first.Format(time.RFC3339),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			events := slices.Concat(boxtest.Series("a", 300, first, 5*time.Minute), boxtest.Series("b", 500, first.Add(50*time.Hour), 5*time.Minute))
			r.box.Add(events...)
			proxy := r.throughLossyProxy(t, func(record plog.LogRecord) bool { return hourOf(record).Before(fixedAt) })
			proxy.awaitWrongHours(t, "  no receipt at all")

			settings += ", audit_after: 1h"
			flag, paste := pasteableSettings(t)
			collector := r.start(settings, flag)
			r.awaitReceipts(events, first)
			var want []string
			for hour := first; hour.Before(fixedAt); hour = hour.Add(time.Hour) {
				want = append(want, hourRow(hour, boxtest.EnterpriseID, "no receipt"))
			}
			require.Len(t, want, 72)
			proxy.awaitWrongHours(t, want...)

			proxy.fix()
			paste(collector, pasted(checkReceipts(t, proxy.store)))
			proxy.awaitWrongHours(t)
		})
	}
}

func TestEntriesThatTheCheckPrintsFixTheTrail(t *testing.T) {
	t.Parallel()
	first := thisHour().Add(-20 * time.Hour)
	hour := func(n time.Duration) time.Time { return first.Add(n * time.Hour) }
	r := newRig(t, boxtest.Options{})
	events := boxtest.Series("e", 300, first, 3*time.Minute)
	r.box.Add(events...)
	// The first and the last event of an hour, the whole of another, and a receipt alone.
	proxy := r.throughLossyProxy(t, func(record plog.LogRecord) bool {
		return boxtest.Among([]boxtest.Event{events[20], events[79]})(uidOf(record)) || hourOf(record).Equal(hour(4)) ||
			hourOf(record).Equal(hour(9)) && record.EventName() == "box.receipt"
	})
	flag, paste := pasteableSettings(t)
	collector := r.start(startAt(first)+", audit_after: 6h", flag)
	proxy.awaitWrongHours(t,
		hourRow(hour(1), boxtest.EnterpriseID, "events missing"), hourRow(hour(3), boxtest.EnterpriseID, "events missing"),
		hourRow(hour(4), boxtest.EnterpriseID, "no receipt"), hourRow(hour(9), boxtest.EnterpriseID, "no receipt"))

	proxy.fix()
	paste(collector, pasted(checkReceipts(t, proxy.store)))
	proxy.awaitWrongHours(t)
}

// Splunk can write a time only in the user's zone.
func TestEntryInAnotherTimeZoneFixesItsHour(t *testing.T) {
	t.Parallel()
	first := thisHour().Add(-12 * time.Hour)
	r := newRig(t, boxtest.Options{})
	events := boxtest.Series("e", 60, first, 3*time.Minute)
	r.box.Add(events...)
	proxy := r.throughLossyProxy(t, func(record plog.LogRecord) bool { return hourOf(record).Equal(first) })
	flag, paste := pasteableSettings(t)
	collector := r.start(startAt(first)+", audit_after: 6h", flag)
	proxy.awaitWrongHours(t, hourRow(first, boxtest.EnterpriseID, "no receipt"))

	proxy.fix()
	from := first.In(time.FixedZone("India", 5*3600+1800))
	paste(collector, pasted([]demo.Row{{"reread": "{from: " + from.Format(time.RFC3339) + ", to: " + from.Add(time.Hour).Format(time.RFC3339) + "}"}}))
	proxy.awaitWrongHours(t)
}
