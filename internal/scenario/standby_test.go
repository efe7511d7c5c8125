package scenario

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const defaultLease = 15 * time.Second

// sharing starts n replicas together on shared storage, and passes them to the test with the leader first.
func sharing(t *testing.T, n int, setUp func(*world), test func(t *testing.T, w *world, replicas []*replica)) {
	t.Helper()
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.PollInterval, w.config.PageSize = time.Second, smallPage
		setUp(w)
		var replicas []*replica
		for range n {
			r := w.startReplica()
			defer r.stop()
			replicas = append(replicas, r)
		}
		w.run(2 * defaultLease)
		leader := slices.IndexFunc(replicas, (*replica).active)
		require.GreaterOrEqual(t, leader, 0)
		replicas[0], replicas[leader] = replicas[leader], replicas[0]
		test(t, w, replicas)
	})
}

func asItIs(*world) {}

func TestOnlyOneOfThreeCallsBoxAndTheOthersAreHealthyStandbys(t *testing.T) {
	sharing(t, 3, asItIs, func(t *testing.T, w *world, replicas []*replica) {
		events := w.add("e", 100, time.Second, time.Second)
		w.run(time.Hour)
		w.requireExactlyOnce(events)
		assert.Len(t, w.logged("Standing by"), 2)
		for _, standby := range replicas[1:] {
			assert.Equal(t, []any{0, false, componentstatus.StatusOK}, []any{standby.callsToBox(), standby.active(), standby.status()})
			for _, gauge := range []string{"otelcol_box_lag", "otelcol_box_last_event_age", "otelcol_box_set_aside_events"} {
				_, err := standby.telemetry.GetMetric(gauge)
				assert.Error(t, err, gauge)
			}
		}
	})
}

func TestStandbyTakesOverWithinALeaseOfAStopAndTwoOfACrash(t *testing.T) {
	for within, end := range map[time.Duration]func(*replica){defaultLease: (*replica).stop, 2 * defaultLease: (*replica).kill} {
		sharing(t, 2, asItIs, func(t *testing.T, w *world, replicas []*replica) {
			events := w.add("e", 100, 100*time.Second, time.Second)
			ended := time.Now()
			end(replicas[0])
			w.run(time.Until(ended.Add(within)))
			assert.True(t, replicas[1].active())
			w.run(time.Hour)
			w.requireExactlyOnce(events)
		})
	}
}

func TestLeaderThatIsCutOffStopsBeforeTheStandbyBeginsAndThenStandsBy(t *testing.T) {
	sharing(t, 2, asItIs, func(t *testing.T, w *world, replicas []*replica) {
		old, next := replicas[0], replicas[1]
		old.trouble(func(t *troubles) { t.cutOff = true })
		for next.callsToBox() == 0 {
			w.run(100 * time.Millisecond)
		}
		calls := old.callsToBox()
		assert.False(t, old.active())
		assert.Equal(t, componentstatus.StatusRecoverableError, old.status())
		old.trouble(func(t *troubles) { t.cutOff = false })
		w.run(time.Hour)
		assert.Equal(t, []any{calls, componentstatus.StatusOK}, []any{old.callsToBox(), old.status()})
		assert.Len(t, w.logged("Lost the lease"), 1)
		for _, line := range w.logs.All() {
			assert.NotRegexp(t, "space|permissions|files", fmt.Sprint(line.Message, line.ContextMap()))
		}
	})
}

func TestPausedLeaderDuplicatesOnlyItsPage(t *testing.T) {
	sharing(t, 2, asItIs, func(t *testing.T, w *world, replicas []*replica) {
		events := w.add("e", 100*smallPage, 0, 10*time.Millisecond)
		w.run(3 * time.Second)
		replicas[0].trouble(func(t *troubles) { t.pausedUntil = time.Now().Add(3 * defaultLease) })
		w.run(time.Hour)
		assert.Empty(t, w.backend.missing(events))
		assert.LessOrEqual(t, w.backend.duplicates(), smallPage)
		assert.Equal(t, []bool{false, true}, []bool{replicas[0].active(), replicas[1].active()})
	})
}

func TestRolloutThatIsUndoneGoesOnWithTheRefreshTokenOfTheOther(t *testing.T) {
	sharing(t, 2, (*world).useOAuth2, func(t *testing.T, w *world, replicas []*replica) {
		replicas[0].trouble(func(t *troubles) { t.cutOff = true })
		w.run(2 * time.Hour)
		replicas[0].trouble(func(t *troubles) { t.cutOff = false })
		replicas[1].stop()
		events := w.add("e", 10, time.Minute, time.Second)
		w.run(2 * time.Minute)
		w.requireExactlyOnce(events)
		assert.Empty(t, w.logged("Cannot read from Box"))
	})
}

func TestOwnRefreshTokenIsTriedWhenABackupHasPutBackAnOlderOne(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.useOAuth2()
		w.start()
		w.run(time.Minute)
		backup := w.disk.contents()["oauth2"]
		w.run(90 * time.Minute)
		require.NoError(t, w.disk.Batch(t.Context(), storage.SetOperation("oauth2", backup)))
		w.run(2 * time.Hour)
		assert.Empty(t, w.logged("Cannot read from Box"))
	})
}

func TestStorageThatHangsGetsAWarningAndHoldsUpAStopOnlyBriefly(t *testing.T) {
	for _, id := range []string{"file", "database"} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			if w.config.LeaseDuration = 10 * time.Minute; id == "database" {
				w.config.Storage = &databaseID
			}
			r := w.newReplica()
			r.start()
			w.run(5 * time.Minute)
			r.trouble(func(t *troubles) { t.latency = time.Hour })
			w.run(3 * time.Minute)
			assert.NotEmpty(t, w.logged("is not answering"), id)
			stopping := time.Now()
			require.NoError(t, r.receiver.Shutdown(context.Background()))
			assert.Less(t, time.Since(stopping), 20*time.Second, id)
			r.stop()
		})
	}
}

func TestFileStorageGetsNoLeaseAndNoWait(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.start()
		w.run(time.Second)
		assert.ElementsMatch(t, []string{"state", "filters"}, slices.Collect(maps.Keys(w.disk.contents())))
		assert.EqualValues(t, 1, w.metric("otelcol_box_active"))
	})
}

func TestStopDuringAClaimIsPromptAndFreesTheLease(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.LeaseDuration = time.Hour
		r := w.startReplica()
		w.run(100 * time.Minute) // the claim on an empty storage begins after 90 minutes, and takes 15
		stopping := time.Now()
		r.stop()
		assert.Equal(t, []any{time.Duration(0), "free"}, []any{time.Since(stopping), string(w.disk.values["lease"])})
		assert.Empty(t, w.logged("Took the lease"))
		assert.Empty(t, w.logged("Standing by"))
	})
}

func TestRefreshTokenWhoseWriteIsTriedAgainDoesNotReplaceANewerOne(t *testing.T) {
	sharing(t, 2, (*world).useOAuth2, func(t *testing.T, w *world, replicas []*replica) {
		old := replicas[0]
		w.box.ExpireTokens()
		w.box.Script(boxtest.RouteToken, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			w.disk.set(func() (uint64, error) { // the write lands, and its reply is lost with the connection
				old.trouble(func(t *troubles) { t.cutOff = true })
				w.disk.fault = nil
				return ^uint64(0), errCutOff
			})
			box.ServeHTTP(rw, r)
		})
		w.run(time.Minute)
		newer := w.disk.contents()["oauth2"]
		require.True(t, replicas[1].active())
		old.trouble(func(t *troubles) { t.cutOff = false })
		w.run(time.Minute)
		assert.Equal(t, string(newer), string(w.disk.contents()["oauth2"]))
	})
}
