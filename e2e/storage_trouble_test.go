//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const (
	notAnswering = "is not answering"
	debugLog     = "--set=service::telemetry::logs::level=debug"
	// aboutFiles matches advice that fits file_storage alone.
	aboutFiles = `\b(files|disk|space|permissions)\b`
)

func TestStorageThatHangsGetsAWarningAndHoldsUpNoStop(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		f.lease = 15 * time.Second // the default, so that the stop finds a leader that still has its lease
		network := f.throughLink(0)
		both := []*replica{f.launchLeader("", debugLog), f.launchStandby("", debugLog)}
		hung := make(chan func(), 1)
		f.sink.set(func(store func()) int {
			store()
			f.sink.set(nil)
			hung <- network.hang() // just before the write of this page's checkpoint
			return http.StatusOK
		})
		events := f.add("e", 3)
		resume := <-hung
		defer resume()

		for _, r := range both {
			r.awaitLog(notAnswering)
			r.signal(syscall.SIGTERM)
			signaled := time.Now()
			r.wait()
			t.Logf("the stop took %.1f s", time.Since(signaled).Seconds())
			assert.Less(t, time.Since(signaled), 20*time.Second)
			assert.NotRegexp(t, aboutFiles, r.log())
		}
		assert.Empty(t, f.said(storePassword))

		resume()
		f.lease = time.Second
		f.launch("")
		f.awaitAll(append(events, f.add("after", 3)...))
	})
}

func TestStorageThatHangsAtTheStartShowsInTheLog(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		f.launchLeader("").stop()
		resume := f.throughLink(0).hang()
		defer resume()
		// Each of the two extensions gives up by itself: db_storage after the datasource's connect_timeout.
		collector := f.launch("")
		assert.NotZero(t, collector.wait())
		assert.Regexp(t, "Error: .*(database|`storage`).*timeout|Error: .*timeout.*database", collector.log())
		assert.NotRegexp(t, aboutFiles, collector.log())
		assert.Zero(t, collector.calls.count())
		assert.Empty(t, f.said(storePassword))
	})
}

func TestStorageWhoseTableIsLockedAtTheStartGetsAWarning(t *testing.T) {
	t.Parallel()
	db := startPostgres(t, unsynced)
	f := newFleet(t, db)
	f.launchLeader("").stop()
	rollBack := db.holdTransaction("LOCK TABLE " + boxNamespace)
	f.launch("").awaitLog(notAnswering)
	rollBack()
	f.requireExactlyOnce(f.add("e", 3))
}

func TestStorageThatIsDownIsNotBlamedOnADiskAndIsOutlived(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		leader := f.launchLeader("", debugLog)
		db.server().crash()
		events := f.add("e", 3)
		leader.awaitLog("connection refused")
		leader.awaitLog(lostTheLease)
		db.server().boot()
		f.awaitAll(append(events, f.add("after", 3)...))
		await(t, "the lease again", leader.holdsLease)
		assert.NotRegexp(t, aboutFiles, leader.log())
		assert.Empty(t, f.said(storePassword))
	})
}

func TestStoragePasswordThatIsRefusedReachesNoLog(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		running := f.launchLeader("", debugLog)
		var refusal string
		switch db := db.(type) {
		case *postgres:
			refusal = "password authentication failed"
			db.sql("ALTER USER box PASSWORD 'changed'; COMMIT; SELECT pg_terminate_backend(pid) FROM pg_stat_activity " +
				"WHERE usename = 'box' AND pid <> pg_backend_pid()")
		case *redis:
			refusal = "WRONGPASS"
			db.output(db.cli(0, "CONFIG", "SET", "requirepass", "changed")...)
			db.output("redis-cli", "-e", "-h", "127.0.0.1", "-p", db.port, "-a", "changed", "CLIENT", "KILL", "TYPE", "normal")
		}
		running.awaitLog(lostTheLease)
		f.launch("", debugLog).awaitLog(refusal)
		assert.Empty(t, f.said(storePassword))
	})
}

// launchNamed starts a collector whose receivers have these names, and each the settings of `box`.
func (f *fleet) launchNamed(names ...string) *replica {
	_, id, _ := f.db.extension(f.address, f.space)
	flags := []string{"--set=service::pipelines::logs::receivers=[" + strings.Join(names, ", ") + "]"}
	for _, name := range names {
		flags = append(flags, fmt.Sprintf("--config=yaml:receivers::%s: {endpoint: '%s', storage: %s, lease_duration: %s, start_at: beginning, %s}",
			name, f.boxURL, id, f.lease, "credentials: {access_token: "+boxtest.DeveloperToken+"}"))
	}
	return f.launch("", flags...)
}

func TestStorageTakesAReceiversNameOrSaysWhatIsWrongWithIt(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		_, needsPlainNames := db.(*postgres)
		for name, plain := range map[string]bool{"box/eu_west": true, "box/eu-west": false, "box/acme.com": false} {
			f := newFleet(t, db)
			events, collector := f.add("e", 3), f.launchNamed(name)
			if plain || !needsPlainNames {
				f.requireExactlyOnce(events)
				collector.stop()
				continue
			}
			assert.NotZero(t, collector.wait(), name)
			assert.Contains(t, collector.log(), "letters, digits and underscores", name)
			assert.NotRegexp(t, aboutFiles, collector.log(), name)
		}
	})
}

func TestStorageNeverLetsTwoReceiversShareATable(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		f.add("e", 3)
		collector := f.launchNamed("box/emea", "box/EMEA")
		if _, ignoresCase := db.(*postgres); ignoresCase {
			assert.NotZero(t, collector.wait())
			assert.Contains(t, collector.log(), "upper and lower case")
			return
		}
		await(t, "both receivers", func() bool {
			distinct, duplicates := f.sink.counts()
			return distinct == 3 && duplicates == 3 // the simulator has one tenant, which each reads whole
		})
	})
}

// holdTransaction runs a statement, and keeps its locks until rollBack is called.
func (p *postgres) holdTransaction(statement string) (rollBack func()) {
	p.tb.Helper()
	const sleepers = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
	command := p.psql("BEGIN; " + statement + "; SELECT pg_sleep(600)")
	start(p.tb, nil, command[0], command[1:]...)
	await(p.tb, "the lock", func() bool { return p.sql("SELECT count(*) "+sleepers) == "1" })
	return func() { p.sql("SELECT pg_terminate_backend(pid) " + sleepers) }
}

func TestStorageFirstStartsAtOnceAreFixedByARestart(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		events := f.add("e", 3)
		var both []*replica
		if pg, ok := db.(*postgres); ok {
			// Both collectors wait for this uncommitted table, and then try to create their own at the same instant.
			rollBack := pg.holdTransaction("CREATE TABLE " + boxNamespace + " ()")
			both = []*replica{f.launch(""), f.launch("")}
			await(t, "both to wait", func() bool { return pg.sql("SELECT count(*) FROM pg_locks WHERE NOT granted") == "2" })
			rollBack()
			var loser int
			select {
			case <-both[0].exited:
			case <-both[1].exited:
				loser = 1
			case <-time.After(waitTimeout):
				require.FailNow(t, "neither start has failed")
			}
			assert.Contains(t, both[loser].log(), "duplicate key", "the symptom that the manual gives")
			assert.NotRegexp(t, aboutFiles, both[loser].log())
			both[loser] = f.launch("")
		} else { // Redis has nothing to create
			both = []*replica{f.launch(""), f.launch("")}
		}
		f.requireExactlyOnce(events)
		if both[0].holdsLease() {
			both[0], both[1] = both[1], both[0]
		}
		both[0].awaitLog(standingBy)
		assert.Zero(t, both[0].calls.count())
	})
}
