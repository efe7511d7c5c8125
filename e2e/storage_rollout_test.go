//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var rollouts = flag.Int("rollouts", 20, "how often the tests of storage replace the collector")

func TestStorageRolloutsLoseAndDuplicateNothing(t *testing.T) {
	needStorage(t)
	t.Parallel()
	for name, c := range map[string]struct {
		credentials string
		undone      bool
	}{
		"completed":                {"", false},
		"completed with OAuth 2.0": {oauth2Credentials, false},
		"undone":                   {"", true},
		"undone with OAuth 2.0":    {oauth2Credentials, true},
	} {
		t.Run(name, func(t *testing.T) {
			onBothServers(t, func(t *testing.T, db database) { testRollouts(newFleet(t, db), c.credentials, c.undone) })
		})
	}
}

func testRollouts(f *fleet, credentials string, undone bool) {
	const callsARollout = 16
	w, history := f.newWorkload(2*callsARollout**rollouts, 30), f.rationHistory()
	f.rejectSome()
	release := func(n int) string {
		return fmt.Sprintf("%s, history_concurrency: %d, %s", w.settings(), 1+n%3, credentials)
	}
	// replace stops one collector at some moment of its work, once the other is up, as a Deployment does.
	replace := func(leaving, staying *replica) {
		leaving.awaitLog("Everything is ready")
		f.happen(w)
		history.allow(callsARollout)
		time.Sleep(rand.N(100 * time.Millisecond))
		leaving.stop()
		staying.awaitCalls(2)
		await(f.tb, "more of the backfill", func() bool { return history.left() == 0 })
	}

	leader := f.launchLeader(release(0))
	for n := 1; n <= *rollouts; n++ {
		next := f.launchStandby(release(n))
		switch {
		case !undone:
			replace(leader, next)
			leader = next
		case n%2 == 0: // before the new collector has read
			replace(next, leader)
			assert.Zero(f.tb, next.calls.count())
		default: // after it has
			replace(leader, next)
			leader = f.launchStandby(release(0))
			replace(next, leader)
		}
	}
	require.Empty(f.tb, f.said("Backfill finished"))
	require.NotEmpty(f.tb, f.said("Set aside events"))

	history.lift()
	f.awaitAll(accepted(w.events))
	assert.Empty(f.tb, f.said("Cannot read from Box")) // from here on, Box's clock jumps past the end of tokens that are in use
	f.fixBackend()
	f.skipAhead(2 * time.Hour)
	f.awaitTrueReceipts(w)
	f.requireExactlyOnce(w.events)
	for _, trouble := range []string{lostTheLease, "Storage has lost", "invalid_grant"} {
		assert.Empty(f.tb, f.said(trouble))
	}
	f.tb.Logf("%d rollouts: %d events once each, and %d hours with true receipts", *rollouts, len(w.events), len(f.sink.receiptCounts()))
}

func TestStorageGivesAnOldLeaderTheRefreshTokenOfItsSuccessor(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		old := f.launchLeader(oauth2Credentials)
		f.awaitAll(f.add("first", 3))
		next := f.launchStandby(oauth2Credentials)
		old.pause()
		next.awaitCalls(2) // the first of them spends the refresh token that the old one has
		old.signal(syscall.SIGCONT)
		old.awaitLog(lostTheLease)
		next.stop()

		f.box.ExpireTokens()
		f.awaitAll(f.add("after the rollback", 3))
		assert.Empty(t, f.said("Cannot read from Box"))
	})
}
