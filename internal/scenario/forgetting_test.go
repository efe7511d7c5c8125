package scenario

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These tests are of a storage that loses keys, or gets old values back.

// withEverythingStored sets the world up so that the receiver will store every kind of key: a backfill runs, and both the
// backfill and the live stream set events aside. It returns all events.
func withEverythingStored(w *world) []boxtest.Event {
	w.run(20 * time.Minute)
	c := w.config
	c.StartAt, c.Backfill, c.AuditAfter, c.OnPermanentError = "end", "10h", 2*time.Hour, boxreceiver.ErrorPolicySetAside
	c.PollInterval, c.DedupeMaxIDs = time.Minute, 100_000
	past, fresh := w.add("past", 20, -9*time.Hour, 20*time.Minute), w.add("fresh", 20, 2*time.Minute, 20*time.Minute)
	w.backend.rejects(boxtest.Pickiness{Bad: boxtest.Among([]boxtest.Event{past[3], past[17], fresh[1], fresh[2]})}, errInvalid)
	return slices.Concat(past, fresh)
}

func (w *world) requireWholeTrail(events []boxtest.Event) {
	require.Empty(w.t, w.backend.missing(events))
	w.requireTrueReceipts(events[0].At, events[len(events)-1].At, events)
	require.Empty(w.t, w.logged("Unrepaired gap"))
}

func TestWhateverKeysAreLostTheRejectedEventsArriveAndNoReceiptIsLow(t *testing.T) {
	var keys []string
	run := func(gone func(key string) bool) {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			events := withEverythingStored(w)
			w.start()
			w.run(time.Hour)
			w.stop()
			require.Len(t, w.backend.missing(events[:23]), 4)
			keys = slices.Sorted(maps.Keys(w.disk.contents()))
			w.disk.forget(gone)
			w.config.Backfill = "" // the events that a job has set aside must arrive even without the backfill
			w.backend.rejects(boxtest.Pickiness{}, nil)
			w.start()
			w.run(time.Minute)
			w.config.Backfill = "10h"
			assert.Equal(t, int64(len(w.logged("Storage has lost"))) > 0, w.gaps(true) > 0)
			w.restart()
			w.run(2 * day)
			assert.NotEmpty(t, w.logged("Storage has lost"))
			w.requireWholeTrail(events)
		})
	}
	run(func(key string) bool { return key != "state" })
	require.Subset(t, keys, []string{"set_aside", "seen/0", "history/set_aside", "history/1/state", "history/1/seen/0"})
	for _, one := range keys {
		if one != "state" && one != "filters" { // without the filters nothing is read again; filter_test.go has that case
			run(func(key string) bool { return key == one })
		}
	}
}

func TestListThatIsOverwrittenByAShorterOneLosesNoEvent(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := withEverythingStored(w)
		w.start()
		w.run(30 * time.Minute)
		shorter := w.disk.contents()["set_aside"]
		w.run(30 * time.Minute)
		w.stop()
		require.NotEqual(t, shorter, w.disk.contents()["set_aside"])
		w.disk.values["set_aside"] = shorter
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.start()
		w.run(2 * day)
		w.requireWholeTrail(events)
	})
}

func TestCrashBetweenTheListAndTheStateIsNoLoss(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := withEverythingStored(w)
		w.start()
		w.run(41 * time.Minute)
		before := w.disk.contents()
		w.run(5 * time.Minute)
		w.stop()
		before["set_aside"] = w.disk.values["set_aside"]
		w.disk.values = before
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.start()
		w.run(2 * day)
		w.requireWholeTrail(events)
		assert.Empty(t, w.logged("Storage has lost"))
	})
}

func TestJobIsNotTrustedPastEventsThatAnOlderStateDoesNotKnowWereSetAside(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		events := withEverythingStored(w)
		w.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Hang()))
		w.start()
		w.run(time.Second)
		older := w.disk.contents()["state"]
		w.box.Always(boxtest.RouteEvents, nil)
		w.run(10 * time.Minute)
		w.stop()
		w.disk.values["state"] = older
		delete(w.disk.values, "history/set_aside")
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.start()
		w.run(2 * day)
		w.requireWholeTrail(events)
	})
}

func TestHourWhoseIDsAreLostWaitsForStalledHistory(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		began := w.box.Now()
		events := w.add("e", 5051, time.Minute, 500*time.Millisecond)
		w.add("later", 1, 3*time.Hour, 0)
		w.box.StallHistory(began, began.Add(10*time.Hour))
		w.start()
		w.run(time.Hour)
		w.stop()
		w.disk.values["seen/3"] = w.disk.values["seen/3"][:4+10*5]
		w.start()
		w.run(12 * time.Hour)
		assert.EqualValues(t, 1, w.gaps(true))
		assert.Empty(t, w.recovered())
		for _, r := range w.receipts() {
			assert.True(t, !r.hour.Equal(began) || r.events == len(events), r.events)
		}
		assert.Contains(t, w.highestReceipts(), began)
	})
}

func TestWhatHistoryCannotGiveAgainIsReportedAsLost(t *testing.T) {
	for name, publish := range map[string]func(*world, boxtest.Event){
		"a user stream": func(w *world, e boxtest.Event) { w.readUserStream(boxreceiver.StreamTypeAll, e) },
		"no date":       func(w *world, e boxtest.Event) { w.box.Add(e.Dated("yesterday")) },
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			rejected := boxtest.Event{ID: "rejected", At: w.box.Now()}
			publish(w, rejected)
			w.config.OnPermanentError = boxreceiver.ErrorPolicySetAside
			w.backend.set(reject(errInvalid))
			w.start()
			w.run(time.Minute)
			w.stop()
			delete(w.disk.values, "set_aside")
			w.start()
			w.run(time.Minute)
			require.Len(t, w.logged("Unrepaired gap"), 1, name)
			assert.WithinDuration(t, rejected.At, w.logged("Unrepaired gap")[0]["from"].(time.Time), 2*time.Second, name)
			assert.EqualValues(t, 1, w.gaps(false), name)
		})
	}
}

func TestStoreThatIsEmptiedUnderALeaderGetsEverythingAgain(t *testing.T) {
	for name, then := range map[string]func(w *world, replicas []*replica){
		"it runs on":       func(w *world, _ []*replica) { w.run(defaultLease) },
		"it stops at once": func(_ *world, replicas []*replica) { replicas[0].stop() },
	} {
		var events []boxtest.Event
		sharing(t, 2, func(w *world) { w.useOAuth2(); events = withEverythingStored(w) }, func(t *testing.T, w *world, replicas []*replica) {
			w.run(time.Hour + time.Second)
			keys := slices.Collect(maps.Keys(w.disk.contents()))
			w.disk.forget(func(string) bool { return true })
			then(w, replicas)
			assert.ElementsMatch(t, keys, slices.Collect(maps.Keys(w.disk.contents())), name)
			replicas[0].stop()
			w.backend.rejects(boxtest.Pickiness{}, nil)
			w.run(10 * time.Hour)
			w.requireWholeTrail(events)
			assert.Zero(t, w.backend.duplicates(), name)
			assert.Len(t, w.logged("Storage was emptied"), 1, name)
		})
	}
}

func TestStandbyThatTakesOverAnEmptiedStoreHasTheStateButNoIDs(t *testing.T) {
	var events []boxtest.Event
	sharing(t, 2, func(w *world) { w.useOAuth2(); events = withEverythingStored(w) }, func(t *testing.T, w *world, replicas []*replica) {
		w.run(time.Hour)
		replicas[0].kill()
		w.disk.forget(func(string) bool { return true })
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.run(2 * day)
		w.requireWholeTrail(events)
		assert.Len(t, w.logged("No checkpoint"), 1)
		assert.True(t, slices.ContainsFunc(w.logged("Storage has lost"), func(line map[string]any) bool { return line["key"] == "seen/" }))
	})
}

func TestStateThatIsGoneMakesTheLogSayWhatToReread(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := withEverythingStored(w)
		w.start()
		w.run(time.Hour)
		w.stop()
		delete(w.disk.values, "state")
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.start()
		w.run(2 * day)
		assert.Empty(t, w.backend.missing(events))
		assert.Contains(t, w.logs.FilterMessageSnippet("No checkpoint").All()[1].Message, "`reread` up to now from")
	})
}

func TestLastLeaderWinsAnEmptiedStoreAgainstAReplicaThatHasJustStarted(t *testing.T) {
	for delay := range 8 {
		sharing(t, 1, func(w *world) { w.config.StartAt = "end" }, func(t *testing.T, w *world, replicas []*replica) {
			replicas[0].trouble(func(t *troubles) { t.cutOff = true })
			events := w.add("e", 60, 5*time.Second, time.Second)
			w.run(time.Minute + time.Duration(delay)*300*time.Millisecond)
			w.disk.forget(func(string) bool { return true })
			replicas[0].trouble(func(t *troubles) { t.cutOff = false })
			defer w.startReplica().stop()
			w.run(time.Minute)
			assert.Empty(t, w.backend.missing(events))
		})
	}
}

func TestStandbyPutsBackARefreshTokenThatWasEvicted(t *testing.T) {
	sharing(t, 2, (*world).useOAuth2, func(t *testing.T, w *world, replicas []*replica) {
		w.run(2 * time.Hour)
		replicas[0].kill()
		w.disk.forget(func(key string) bool { return key == "oauth2" })
		events := w.add("e", 1, time.Minute, 0)
		w.run(2 * time.Minute)
		assert.Empty(t, w.backend.missing(events))
	})
}
