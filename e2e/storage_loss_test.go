//go:build e2e

package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// halfDone returns a leader that has stored every kind of key: it is amid its backfill, and has set aside events of both
// the backfill and the live stream.
func (f *fleet) halfDone(settings string) (*workload, *replica, ration) {
	w, history := f.newWorkload(60, 25), f.rationHistory()
	f.rejectSome()
	f.stallLastHours()
	leader := f.launchLeader(w.settings() + ", " + settings)
	history.allow(45)
	await(f.tb, "a part of the backfill", func() bool { return history.left() == 0 })
	f.awaitAll(accepted(w.events[len(w.events)-5*workloadPage:]))
	for _, id := range []string{"past", "live"} {
		leader.awaitLog(`event_id": "` + id)
	}
	leader.awaitCalls(3)
	require.NotContains(f.tb, leader.log(), "Backfill finished")
	return w, leader, history
}

// stallLastHours stalls Box's history, which hides the hours that await their audit until an hour after they are due.
// Only the stored counts and event ids then keep the receipts of those hours from being too low.
func (f *fleet) stallLastHours() {
	f.box.StallHistory(f.hour.Add(-time.Hour), f.hour.Add(3*time.Hour))
}

// awaitWholeTrail fixes the backend, lets the last hours fall due while history is stalled, and lets the stall end.
// It then waits for every event and for true receipts.
func (f *fleet) awaitWholeTrail(w *workload) {
	f.tb.Helper()
	f.fixBackend()
	f.skipAhead(5 * time.Hour)
	f.awaitAll(w.events)
	f.awaitTrueReceipts(w)
	assert.Empty(f.tb, f.said("Unrepaired gap"))
}

// branch goes on from where a fleet was stopped, with a Box, a backend and a space of its own.
// A position depends only on the dates of the events, so it holds in any Box that has the same ones.
func (f *fleet) branch(t *testing.T, w *workload, space int) *fleet {
	b := newFleet(t, f.db)
	b.hour, b.space = f.hour, space
	b.box.Advance(f.box.Now().Sub(b.box.Now()))
	b.box.Add(w.events...)
	b.stallLastHours()
	b.sink.receipts = f.sink.receiptCounts()
	f.sink.mu.Lock()
	defer f.sink.mu.Unlock()
	b.sink.bodies, b.sink.records = maps.Clone(f.sink.bodies), f.sink.records
	return b
}

func TestStorageThatHasLostKeysIsMadeUpForFromBox(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		w, leader, _ := f.halfDone("")
		leader.stop()

		keys := db.keys(0)
		for _, kind := range []string{"^state$", "^seen/", "^set_aside", `^history/\d+/state`, `^history/\d+/seen/`, "^history/set_aside"} {
			require.Regexp(t, "(?m)"+kind, strings.Join(keys, "\n"))
		}
		losses := map[string][]string{"all but state": slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return key == "state" })}
		for _, key := range keys {
			losses[strings.ReplaceAll(key, "/", ".")] = []string{key}
		}
		space := 0
		for name, lost := range losses {
			space++
			db.clone(space)
			db.remove(space, lost...)
			require.Len(t, db.keys(space), len(keys)-len(lost))
			space := space
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				b := f.branch(t, w, space)
				b.rejectSome()
				flag, metrics := withMetrics(t)
				successor := b.launchLeader(w.settings(), flag)
				b.awaitWholeTrail(w)

				switch name {
				case "lease", "mark", "filters": // they hold no position and no event
					b.requireExactlyOnce(w.events)
				case "state":
					assert.Regexp(t, "No checkpoint.*`reread`", successor.log())
				default:
					assert.Contains(t, successor.log(), "Storage has lost")
					assert.Regexp(t, `otelcol_box_gaps\{.*repaired="true".*\} [1-9]`, fetch(t, metrics))
				}
				assert.Regexp(t, `otelcol_box_gaps\{.*repaired="false".*\} 0`, fetch(t, metrics))
			})
		}
	})
}

func TestStorageThatIsEmptiedUnderALeaderIsWrittenAgain(t *testing.T) {
	needStorage(t)
	t.Parallel()
	for name, emptyAndReplace := range map[string]func(f *fleet, leader *replica, settings string){
		"and it stops at once": func(f *fleet, leader *replica, settings string) {
			f.db.empty(0)
			leader.stop()
			f.launchLeader(settings)
		},
		"and it crashes later": func(f *fleet, leader *replica, settings string) {
			f.db.empty(0)
			leader.awaitLog("Storage was emptied")
			time.Sleep(f.lease)
			leader.kill()
			f.launchLeader(settings)
		},
		"beside a standby": func(f *fleet, leader *replica, settings string) {
			standby := f.launchStandby(settings)
			f.db.empty(0)
			time.Sleep(2 * f.lease) // the standby, too, finds the lease gone
			leader.stop()
			standby.awaitCalls(2)
		},
	} {
		t.Run(name, func(t *testing.T) {
			onBothServers(t, func(t *testing.T, db database) {
				f := newFleet(t, db)
				w, leader, history := f.halfDone(oauth2Credentials)
				emptyAndReplace(f, leader, w.settings()+", "+oauth2Credentials)
				history.lift()
				f.awaitWholeTrail(w)
				f.requireExactlyOnce(w.events)
				assert.Contains(t, leader.log(), "Storage was emptied")
				assert.Len(t, f.said("No checkpoint"), 1, "only at the first start")
				assert.Empty(t, f.said("Storage has lost"))
			})
		})
	}
}

func TestStorageThatHasLostTheStateGetsAdviceThatWorks(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		const settings = fromTheEnd + setAside
		f := newFleet(t, db)
		f.rejectSome()
		leader := f.launchLeader(settings)
		leader.awaitCalls(2)
		began := f.box.Now()
		events := boxtest.Series("e", 200, began.Add(10*time.Minute), 30*time.Second)
		f.box.Add(events...)
		f.skipAhead(time.Hour)
		f.awaitAll(accepted(events[:90]))
		leader.stop()

		db.remove(0, "state")
		f.box.Advance(time.Hour)
		f.fixBackend()
		leader = f.launchLeader(settings)
		assert.Regexp(t, "\twarn\t.*No checkpoint.*`reread`", leader.log())
		leader.stop()
		f.launch(settings + ", " + reread(began, f.box.Now()))
		f.awaitAll(events)
	})
}

func TestStorageThatHasLostEventsOfAUserStreamReportsThem(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		const settings = "stream_type: all, as_user: 77, " + setAside
		f := newFleet(t, db)
		f.rejectSome()
		rejected := boxtest.Event{ID: "e-13", At: f.box.Now().Add(-day), User: "77"}
		later := boxtest.Event{ID: "later", At: f.box.Now(), User: "77"}
		f.box.Add(rejected, later)
		leader := f.launchLeader(settings)
		leader.awaitLog("Set aside events")
		leader.awaitCalls(2)
		leader.stop()

		db.remove(0, slices.DeleteFunc(db.keys(0), func(key string) bool { return !strings.HasPrefix(key, "set_aside") })...)
		flag, metrics := withMetrics(t)
		f.launchLeader(settings, flag).awaitLog("Unrepaired gap")
		assert.Contains(t, f.said("Unrepaired gap")[0], rejected.At.Format(time.DateOnly))
		assert.Regexp(t, `otelcol_box_gaps\{.*repaired="false".*\} 1`, fetch(t, metrics))
	})
}

func TestStorageInARedisThatIsFullDeletesNothingThatTheCheckpointNames(t *testing.T) {
	needStorage(t)
	t.Parallel()
	const settings = "dedupe_max_ids: 100, page_size: 100"
	db := startRedis(t, unsynced)
	f := newFleet(t, db)
	f.lease = 8 * time.Second // so that the leader tries to store its next page before the lease runs out
	leader := f.launchLeader(settings)
	f.awaitAll(f.add("first", 300))
	leader.awaitCalls(2)
	stored := db.keys(0)

	db.output(db.cli(0, "CONFIG", "SET", "maxmemory", "1")...)
	events := f.add("while it is full", 300)
	leader.awaitLog("OOM")
	time.Sleep(time.Second)
	leader.kill()
	assert.ElementsMatch(t, stored, db.keys(0))

	db.output(db.cli(0, "CONFIG", "SET", "maxmemory", "0")...)
	f.launch(settings)
	f.awaitAll(events)
	assert.Empty(t, f.said("Storage has lost"))
}
