//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var kills = flag.Int("kills", 200, "how often TestSoak kills the collector")

// TestSoak kills the collector at random moments of a backfill, of a start_at and its handover, of the live stream and of the audit.
func TestSoak(t *testing.T) {
	const pageSize = 100
	r := newRig(t, boxtest.Options{Duplicates: 3, Reorder: true})
	now := r.box.Now()
	firstHour, liveStart := now.Add(-60*day).Truncate(time.Hour), now.Add(-15*day).Truncate(time.Hour).Add(30*time.Minute)
	backlog := 300 * *kills
	events := boxtest.Series("past", backlog, firstHour, 59*day/time.Duration(backlog))
	keepOffLive(events[backlog*5/6 : backlog-1]) // in hours that the live stream gives
	r.box.Add(events...)

	faults := []boxtest.Fault{
		boxtest.Status(http.StatusTooManyRequests, "Retry-After", "0.02"), boxtest.Status(http.StatusBadGateway),
		boxtest.Body(http.StatusUnauthorized, ""), boxtest.CutOff(0.7), boxtest.ProxyPage(), boxtest.Hang(),
	}
	r.box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		fault := boxtest.Delay(rand.N(30 * time.Millisecond))
		if rand.N(10) == 0 {
			fault = faults[rand.N(len(faults))]
		}
		fault(w, req, box)
	})
	var halfDelivered atomic.Int64
	r.sink.set(func(store func()) int {
		switch rand.N(40) {
		case 0, 1:
			return http.StatusServiceUnavailable
		case 2:
			return http.StatusUnauthorized
		case 3:
			halfDelivered.Add(1)
			store()
			return http.StatusBadGateway
		default:
			store()
			time.Sleep(rand.N(10 * time.Millisecond))
			return http.StatusOK
		}
	})

	launch := func() *process {
		return r.start(fmt.Sprintf("%s, backfill: %s, page_size: %d, timeout: 200ms, history_concurrency: %d, "+
			"audit_after: 1h, %s", startAt(liveStart), firstHour.Format(time.RFC3339), pageSize, 1+rand.N(8), setAside))
	}
	killsInBackfill := 0
	for kill := range *kills {
		r.sink.rejects(drawPickiness(), http.StatusBadRequest)
		fresh := boxtest.Series(fmt.Sprint("live", kill), 200, r.box.Now(), time.Millisecond)
		r.box.Add(fresh...)
		events = append(events, fresh...)
		calls, collector := len(r.box.Calls(boxtest.RouteToken)), launch()
		await(t, "the first call", func() bool { return len(r.box.Calls(boxtest.RouteToken)) > calls })
		time.Sleep(rand.N(400 * time.Millisecond))
		collector.kill()
		if strings.Contains(collector.log(), "Backfill is reading") {
			killsInBackfill++
		}
	}
	duringKills, _ := r.sink.counts()
	r.sink.rejects(boxtest.Pickiness{}, 0)
	r.box.Always(boxtest.RouteEvents, nil)
	launch()
	r.awaitAll(events)
	r.awaitReceipts(events, firstHour)

	distinct, duplicates := r.sink.counts()
	t.Logf("%d kills, %d of them during the backfill, and %d half-failed deliveries: %d of %d events arrived (%d before the last kill), %d duplicates; "+
		"%d recovered, and %d hours with true receipts", *kills, killsInBackfill, halfDelivered.Load(), distinct, len(events), duringKills, duplicates,
		len(slices.Compact(slices.Sorted(slices.Values(r.sink.recoveredIDs())))), len(r.sink.receiptCounts()))
	r.sink.mu.Lock()
	defer r.sink.mu.Unlock()
	assert.LessOrEqual(t, duplicates, (*kills+killsInBackfill+int(halfDelivered.Load()))*pageSize+r.sink.unconfirmed)
	assert.Positive(t, killsInBackfill)
}

// drawPickiness gives a backend that rejects single events, limits the size of a batch, or does neither.
func drawPickiness() boxtest.Pickiness {
	suffix := fmt.Sprintf("%03d", rand.N(1000))
	bad := func(id string) bool { return strings.HasSuffix(id, suffix) }
	return []boxtest.Pickiness{
		{},
		{},
		{MaxBatch: 40},
		{Bad: bad, Keeps: boxtest.KeepsNothing},
		{Bad: bad, Keeps: boxtest.KeepsPrefix},
		{Bad: bad, Keeps: boxtest.KeepsGood},
	}[rand.N(6)]
}
