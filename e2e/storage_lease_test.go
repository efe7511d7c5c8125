//go:build e2e

package e2e

import (
	"flag"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var starts = flag.Int("starts", 50, "how often the tests of storage start three collectors together")

// The three collectors start together many times: in turn after a clean stop, after a crash, and on empty storage.
func TestStorageLetsOneOfThreeCollectorsCallBox(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		f.launchLeader("").stop() // so that PostgreSQL has its table
		network := f.throughLink(2 * time.Millisecond)
		for round := range *starts {
			// Each collector waits for its first answer from the database, so all three go on at the same instant.
			resume, connected := network.hang(), network.connections.Load()
			three := []*replica{f.launch(""), f.launch(""), f.launch("")}
			await(t, "three connections", func() bool { return network.connections.Load() >= connected+3 })
			resume()

			silent := func(r *replica) bool { return r.calls.count() == 0 }
			await(t, "a call to Box", func() bool { return len(slices.DeleteFunc(slices.Clone(three), silent)) > 0 })
			time.Sleep(f.lease) // a second claim that began before this call has ended by then
			slices.SortFunc(three, func(a, b *replica) int { return b.calls.count() - a.calls.count() })
			for _, standby := range three[1:] {
				standby.awaitLog(standingBy)
				standby.stop()
				require.True(t, silent(standby), "round %d", round)
			}
			if round%3 == 0 {
				three[0].kill()
			} else {
				three[0].stop()
			}
			if round%3 == 1 {
				db.empty(0)
			}
		}
		t.Logf("exactly one called Box, %d times of %[1]d", *starts)
	})
}

// These times are set by the lease's timers. A longer lease leaves a busy machine room within them.
func TestStorageStandbyTakesOverInTime(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		f.lease = 4 * time.Second
		leader := f.launchLeader("")
		for _, c := range []struct {
			after string
			end   func(*process)
			limit time.Duration
		}{{"a clean stop", (*process).stop, f.lease}, {"a crash", (*process).kill, 2 * f.lease}} {
			standby := f.launchStandby("")
			c.end(leader.process)
			ended := time.Now()
			standby.awaitCalls(1)
			took := standby.calls.all()[0].Sub(ended)
			t.Logf("after %s: %.2f of lease_duration", c.after, float64(took)/float64(f.lease))
			assert.Less(t, took, c.limit, c.after)
			f.awaitAll(f.add(c.after, 3))
			leader = standby
		}
	})
}

func TestStorageStandbyShowsInTheMetricsAndMakesNoCall(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		const settings = "audit_after: 1h, backfill: 20d, " + setAside
		f := newFleet(t, db)
		leaderFlag, leaderMetrics := withMetrics(t)
		leader := f.launchLeader(settings, leaderFlag)
		standbyFlag, standbyMetrics := withMetrics(t)
		standby := f.launchStandby(settings, standbyFlag)
		leader.awaitCalls(10)

		assert.Equal(t, []int{1, 0}, []int{gauge(t, leaderMetrics, "otelcol_box_active"), gauge(t, standbyMetrics, "otelcol_box_active")})
		leaderGauges := []string{"lag", "last_event_age", "audit_lag", "backfill_remaining", "set_aside_events"}
		for _, name := range leaderGauges {
			assert.NotContains(t, fetch(t, standbyMetrics), "otelcol_box_"+name)
		}
		for _, accept := range acceptHeaders {
			assert.Equal(t, []string{"BoxNoReader"}, firing(t, standbyMetrics, accept), "if it were the only replica")
			assert.NotContains(t, firing(t, leaderMetrics, accept), "BoxNoReader")
		}
		assert.Zero(t, standby.calls.count())
		assert.NotRegexp(t, "\t(warn|error)\t.*\"otelcol.component.id\": \"box\"", standby.log())

		leader.stop()
		standby.awaitCalls(2)
		assert.Equal(t, 1, gauge(t, standbyMetrics, "otelcol_box_active"))
		for _, name := range leaderGauges {
			assert.Contains(t, fetch(t, standbyMetrics), "otelcol_box_"+name)
		}
	})
}

func TestStorageLeaderThatWasPausedDuplicatesOnlyItsPagesInFlight(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		const pollers = 2 // the live stream and the backfill
		f := newFleet(t, db)
		w, history := f.newWorkload(100, 10), f.rationHistory()
		paused := f.launchLeader(w.settings())
		standby := f.launchStandby(w.settings())

		// Pause the leader at the worst moment: the backend has stored a page, and the leader has not had the reply.
		var pause sync.Once
		pausedAt := make(chan time.Time, 1)
		f.sink.set(func(store func()) int {
			before, _ := f.sink.counts()
			store()
			if after, _ := f.sink.counts(); after-before < workloadPage {
				return http.StatusOK
			}
			pause.Do(func() {
				paused.pause()
				pausedAt <- time.Now()
			})
			return http.StatusOK
		})
		f.happen(w)
		history.allow(50)
		await(t, "a whole page", func() bool { return len(pausedAt) > 0 })
		time.Sleep(time.Until((<-pausedAt).Add(3 * f.lease)))
		standby.awaitCalls(2)
		f.happen(w)
		history.lift()

		calls, deliveries := paused.calls.count(), paused.deliveries.count()
		paused.signal(syscall.SIGCONT)
		await(t, "the woken leader to stand by", func() bool {
			_, since, _ := strings.Cut(paused.log(), lostTheLease)
			return strings.Contains(since, standingBy)
		})
		f.skipAhead(2 * time.Hour)
		f.awaitAll(w.events)
		f.awaitTrueReceipts(w)

		_, duplicates := f.sink.counts()
		calls, deliveries = paused.calls.count()-calls, paused.deliveries.count()-deliveries
		t.Logf("%d duplicates, in pages of %d; once woken, it made %d calls and %d deliveries", duplicates, workloadPage, calls, deliveries)
		assert.Positive(t, duplicates, "the page in flight must be sent again")
		assert.LessOrEqual(t, duplicates, pollers*workloadPage)
		assert.LessOrEqual(t, deliveries, pollers)
		assert.LessOrEqual(t, calls, pollers+1, "a request that each poller, and the audit, had begun to send")
		assert.True(t, standby.holdsLease())
		assert.False(t, paused.holdsLease())
	})
}

// A host that loses its power or its network closes no connection, so the database keeps whatever that host had locked.
func TestStorageStandbyTakesOverFromALeaderThatVanishesDuringAWrite(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		network, leader := f.throughLink(0), f.launchLeader("")
		for _, c := range []struct{ written, request string }{{"lease", `[A-Z2-7]{26} \d`}, {"ids", `seen/\d`}, {"state", `"version":`}} {
			standbysNetwork, standby := f.throughLink(0), f.launchStandby("")
			network.lastRequest.Store(regexp.MustCompile(c.request))
			events := f.add("before "+c.written, 3)
			await(t, "a write of the "+c.written, network.cut.Load)
			leader.kill()
			f.awaitAll(append(events, f.add("after "+c.written, 3)...))
			standby.awaitCalls(2) // so it has stored a page, too
			network, leader = standbysNetwork, standby
		}
		assert.Empty(t, f.said("Storage has lost"))
	})
}

func TestStorageLeaseOfUnderASecondFailsValidation(t *testing.T) {
	needStorage(t)
	t.Parallel()
	r := newRig(t, boxtest.Options{})
	validate := func(lease string) *process {
		return start(t, r.env, collectorBinary, "validate", "--config=testdata/collector.yaml", "--set=receivers::box::lease_duration="+lease)
	}
	assert.Zero(t, validate("1s").wait())
	tooShort := validate("999ms")
	assert.NotZero(t, tooShort.wait())
	assert.Contains(t, tooShort.log(), "lease_duration")
}
