//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var kills = flag.Int("kills", 200, "how often TestSoak kills the collector")

// TestSoak kills the collector at random moments of a backfill, its handover and the live stream.
func TestSoak(t *testing.T) {
	const pageSize = 100
	r := newRig(t, boxtest.Options{Repeats: 3, Reorder: true})
	backlog := 600 * *kills
	events := boxtest.Series("past", backlog, r.box.Now().Add(-29*day), 28*day/time.Duration(backlog))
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
		return r.start(fmt.Sprintf("start_at: 30d, page_size: %d, timeout: 200ms, history_concurrency: %d", pageSize, 1+rand.N(8)))
	}
	for kill := range *kills {
		fresh := boxtest.Series(fmt.Sprint("live", kill), 200, r.box.Now(), time.Millisecond)
		r.box.Add(fresh...)
		events = append(events, fresh...)
		calls, collector := len(r.box.Calls(boxtest.RouteToken)), launch()
		await(t, "the first call", func() bool { return len(r.box.Calls(boxtest.RouteToken)) > calls })
		time.Sleep(rand.N(400 * time.Millisecond))
		collector.kill()
	}
	duringKills, _ := r.sink.counts()
	launch()
	r.awaitAll(events)

	distinct, repeated := r.sink.counts()
	t.Logf("%d kills and %d half-failed deliveries: %d of %d events arrived (%d before the last kill), %d repeated",
		*kills, halfDelivered.Load(), distinct, len(events), duringKills, repeated)
	assert.LessOrEqual(t, repeated, (*kills+int(halfDelivered.Load()))*pageSize)
}
