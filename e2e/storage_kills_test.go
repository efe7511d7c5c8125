//go:build e2e

package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStorageKillsAndDatabaseCrashesLoseNothing(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		const callsAKill, killsACrash = 6, 20
		f := newFleet(t, db)
		f.lease = time.Second
		w, history := f.newWorkload((callsAKill+1)**kills, 30), f.rationHistory()
		f.rejectSome()
		launch := func() *replica {
			return f.launch(fmt.Sprintf("%s, history_concurrency: %d", w.settings(), 1+rand.N(4)))
		}
		pair := []*replica{f.launchLeader(w.settings()), launch()}
		findLeader := func() (i int) {
			await(t, "a leader", func() bool {
				i = slices.IndexFunc(pair, (*replica).holdsLease)
				return i >= 0
			})
			return i
		}
		work := func() {
			f.happen(w)
			history.allow(callsAKill)
			time.Sleep(rand.N(250 * time.Millisecond))
		}

		var leaderKills, crashes int
		for kill := range *kills {
			if kill%killsACrash == min(killsACrash, *kills)/2 {
				for _, r := range pair {
					r.awaitLog("Everything is ready") // db_storage cannot start without its database
				}
				findLeader()
				work()
				db.server().crash()
				time.Sleep(rand.N(2 * f.lease))
				db.server().boot()
				if crashes++; crashes%2 == 1 { // else the next kill hits a leader that has not yet recovered
					f.happen(w)
					f.awaitAll(accepted(w.events[len(w.events)-workloadPage:]))
				}
			}
			// Most kills hit the leader at work. The other kills hit either replica at any time: starting, standing by or claiming the lease.
			victim := rand.N(len(pair))
			if rand.N(4) > 0 {
				victim = findLeader()
			} else {
				time.Sleep(rand.N(3 * f.lease / 2))
			}
			work()
			if pair[victim].holdsLease() {
				leaderKills++
			}
			pair[victim].kill()
			pair[victim] = launch()
		}
		duringKills, _ := f.sink.counts()
		require.Positive(t, duringKills)
		require.Empty(t, f.said("Backfill finished"))

		history.lift()
		f.fixBackend()
		f.awaitAll(w.events)
		f.skipAhead(2 * time.Hour)
		f.awaitTrueReceipts(w)
		for _, loss := range []string{"Unrepaired gap", "Storage has lost", "Storage was emptied"} {
			assert.Empty(t, f.said(loss))
		}
		distinct, duplicates := f.sink.counts()
		leasesLost := len(f.said(lostTheLease))
		assert.LessOrEqual(t, duplicates, (leaderKills+leasesLost)*2*workloadPage, "a page of each poller")
		t.Logf("%d kills, %d of them of a leader, %d crashes of the database and %d leases lost: all %d events arrived (%d before the last kill), "+
			"%d duplicates, and %d hours with true receipts", *kills, leaderKills, crashes, leasesLost, distinct, duringKills, duplicates, len(f.sink.receiptCounts()))
	})
}
