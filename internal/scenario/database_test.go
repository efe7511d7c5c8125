package scenario

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These tests are about what happens to a database as it is operated. e2e/storage_postgres_test.go has the same on a real server.

func settingAsideFromTheEnd(w *world) {
	w.config.StartAt, w.config.OnPermanentError = "end", boxreceiver.ErrorPolicySetAside
}

// addRejected publishes three events that the backend rejects, and waits until they are set aside.
func (w *world) addRejected() []boxtest.Event {
	rejected := w.add("rejected", 3, time.Second, time.Second)
	w.rejectEvents(rejected)
	w.run(time.Minute)
	return rejected
}

func TestDatabaseThatIsCreatedAgainIsRefilledWhole(t *testing.T) {
	sharing(t, 2, settingAsideFromTheEnd, func(t *testing.T, w *world, replicas []*replica) {
		rejected := w.addRejected()
		w.disk.drop()
		between := w.add("between", 50, 2*defaultLease, 0)
		w.run(3 * defaultLease)
		assert.Empty(t, w.backend.missing(between))
		assert.Equal(t, errNoTable.Error(), w.logged("Cannot use `storage`")[0]["error"], "the driver's error, with no guess added")

		replicas[0].stop()
		w.rejectEvents(nil)
		w.run(time.Minute)
		w.requireExactlyOnce(rejected, between)
		assert.Empty(t, w.logged("Storage has lost"))
	})
}

func TestStandbyWithACopyTakesAnEmptiedDatabaseBeforeANewcomer(t *testing.T) {
	for _, newcomerAfter := range []time.Duration{0, defaultLease / 2} {
		sharing(t, 2, settingAsideFromTheEnd, func(t *testing.T, w *world, replicas []*replica) {
			rejected := w.addRejected()
			replicas[0].kill()
			w.disk.forget(func(string) bool { return true })
			between := w.add("between", 50, 0, 0)
			w.rejectEvents(nil)
			w.run(newcomerAfter)
			newcomer := w.startReplica()
			defer newcomer.stop()
			w.run(3 * defaultLease)
			assert.Equal(t, []bool{true, false}, []bool{replicas[1].active(), newcomer.active()})
			assert.Empty(t, w.backend.missing(append(rejected, between...)))
		})
	}
}

func TestIDsAreLoadedFromADatabaseThatAllowsFewConnections(t *testing.T) {
	sharing(t, 1, asItIs, func(t *testing.T, w *world, replicas []*replica) {
		events := w.add("e", 1000, 0, 0)
		w.run(time.Minute)
		replicas[0].stop()
		next := w.startReplica()
		defer next.stop()
		next.trouble(func(t *troubles) { t.latency, t.connectionLimit = 10*time.Millisecond, 3 })
		w.box.Add(events...)
		later := w.add("later", 10, time.Second, 0)
		w.run(2 * time.Minute)
		w.requireExactlyOnce(events, later)
		assert.Len(t, w.logged("Took the lease"), 2)
	})
}

func TestRefreshTokenThatAFailoverBringsBackIsReplacedBeforeAHandover(t *testing.T) {
	for _, c := range []struct{ fromBeforeTheLeader, stopsAtOnce bool }{{false, false}, {false, true}, {true, false}, {true, true}} {
		sharing(t, 1, (*world).useOAuth2, func(t *testing.T, w *world, replicas []*replica) {
			leader, older := replicas[0], w.disk.contents()
			if w.run(3 * time.Hour); c.fromBeforeTheLeader {
				leader.stop()
				leader = w.startReplica()
				w.run(time.Minute)
			}
			standby := w.startReplica()
			defer standby.stop()
			older["lease"] = w.disk.contents()["lease"]
			if w.disk.goBackTo(older); !c.stopsAtOnce {
				w.run(defaultLease / 2)
			}
			leader.stop()
			events := w.add("e", 10, time.Minute, 0)
			w.run(2 * time.Minute)
			w.requireExactlyOnce(events)
			assert.Empty(t, w.logged("Cannot read from Box"), c)
		})
	}
}

func TestStandbyThatTakesOverABackupFromBeforeBothReplicasUsesTheTokenThatItLastSaw(t *testing.T) {
	for _, seesTheBackupFor := range []time.Duration{0, defaultLease / 2} {
		sharing(t, 1, (*world).useOAuth2, func(t *testing.T, w *world, replicas []*replica) {
			backup := w.disk.contents()
			w.run(70 * time.Minute) // an access token lasts an hour, so the leader spends a refresh token
			replicas[0].stop()
			leader := w.startReplica()
			w.run(time.Minute)
			standby := w.startReplica()
			defer standby.stop()
			w.run(70 * time.Minute)

			// The backup's lease names a process that has gone, so the leader cannot replace the backup's refresh token.
			w.disk.goBackTo(backup)
			w.run(seesTheBackupFor)
			leader.kill()
			events := w.add("e", 10, time.Minute, 0)
			w.run(2 * time.Minute)
			w.requireExactlyOnce(events)
			assert.Empty(t, w.logged("Cannot read from Box"))
		})
	}
}

func TestFormerLeaderReplacesARefreshTokenThatItHasSpent(t *testing.T) {
	sharing(t, 2, (*world).useOAuth2, func(t *testing.T, w *world, replicas []*replica) {
		older := w.disk.contents()
		replicas[1].trouble(func(t *troubles) { t.cutOff = true }) // so that the standby never sees the token that works
		w.run(90 * time.Minute)
		replicas[0].trouble(func(t *troubles) { t.cutOff = true })
		w.disk.goBackTo(older)
		replicas[1].trouble(func(t *troubles) { t.cutOff = false })
		w.run(time.Minute)
		require.NotEmpty(t, w.logged("Cannot read from Box"))
		replicas[0].trouble(func(t *troubles) { t.cutOff = false })
		events := w.add("e", 10, 0, 0)
		w.run(2 * time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestStandbyOfAnotherEnterpriseReportsAnErrorThatNamesBoth(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		first := w.startReplica()
		defer first.stop()
		w.run(defaultLease / 2)
		other := *w.config
		other.Credentials.ClientCredentials.Get().EnterpriseID = "5"
		w.config = &other
		second := w.startReplica()
		defer second.stop()
		second.trouble(func(t *troubles) { t.cutOff = true }) // an earlier error of storage must not keep the next one from the log
		w.run(defaultLease / 4)
		second.trouble(func(t *troubles) { t.cutOff = false })
		w.run(time.Minute)
		assert.Equal(t, componentstatus.StatusRecoverableError, second.status())
		assert.Regexp(t, `"`+boxtest.EnterpriseID+`".*"5"`, fmt.Sprint(w.logged("Cannot use `storage`")))
	})
}

func TestRereadsAfterALossGiveNoBackfillGauge(t *testing.T) {
	sharing(t, 1, settingAsideFromTheEnd, func(t *testing.T, w *world, replicas []*replica) {
		rejected := w.add("rejected", 3, time.Second, 10*time.Minute)
		w.rejectEvents(rejected)
		w.run(time.Hour)
		replicas[0].stop()
		w.disk.forget(func(key string) bool { return key == "set_aside" })
		w.rejectEvents(nil)
		next := w.startReplica()
		defer next.stop()
		w.run(time.Minute)
		w.requireExactlyOnce(rejected)
		_, err := next.telemetry.GetMetric("otelcol_box_backfill_remaining")
		assert.Error(t, err)
	})
}
