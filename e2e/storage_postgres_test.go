//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These tests operate a real PostgreSQL under running collectors: they drop its database, limit it, and fail it over.

// onPostgres returns a fleet whose replicas connect as the manual says: as the user `app`, who is no superuser and owns a database.
func onPostgres(t *testing.T) (*fleet, *postgres) {
	t.Helper()
	needStorage(t)
	t.Parallel()
	p := startPostgres(t, unsynced)
	p.sql("CREATE USER app PASSWORD '%s'", storePassword)
	p.sql("CREATE DATABASE app OWNER app")
	f := newFleet(t, ownedDatabase{p, ""})
	f.lease = 4 * time.Second
	f.env = append(f.env, "PGPASSWORD="+storePassword)
	return f, p
}

// ownedDatabase is the database `app`, with more options for its datasource.
type ownedDatabase struct {
	*postgres
	options string
}

func (d ownedDatabase) extension(address string, _ int) (binary, id, settings string) {
	return collectorBinary, "db_storage",
		"driver: pgx, datasource: 'postgres://app@" + address + "/app?sslmode=disable&connect_timeout=10&target_session_attrs=read-write" + d.options + "'"
}

// inApp runs statements in the database `app`, as the superuser.
func (p *postgres) inApp(statements string) {
	p.tb.Helper()
	command := p.psql(statements)
	command[len(command)-1] += "&dbname=app"
	p.output(command...)
}

// streamingReplica starts a read-only server that follows this server.
func (p *postgres) streamingReplica() *postgres {
	p.tb.Helper()
	r := &postgres{daemon: newDaemon(p.tb), bin: p.bin}
	if p.owner != nil {
		r.handTo("postgres")
	}
	r.output(p.bin+"pg_basebackup", "--dbname", datasource(p.address()), "--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	r.serve(unsynced)
	await(p.tb, "streaming", func() bool { return p.sql("SELECT state FROM pg_stat_replication") == "streaming" })
	return r
}

// addNext publishes n events that are dated in the next second, so that they come after any start at the end of the stream.
func (f *fleet) addNext(prefix string, n int) []boxtest.Event {
	events := boxtest.Series(prefix, n, f.box.Now().Add(time.Second), time.Microsecond)
	f.box.Add(events...)
	return events
}

// requireFlow checks that events arrive within five lease durations of a fault's end, which is now.
func (f *fleet) requireFlow(events []boxtest.Event) {
	f.tb.Helper()
	ended := time.Now()
	f.awaitAll(slices.Concat(events, f.addNext(fmt.Sprint("after", ended.UnixNano()), 5)))
	leases := float64(time.Since(ended)) / float64(f.lease)
	f.tb.Logf("events flowed again after %.2f of lease_duration", leases)
	require.LessOrEqual(f.tb, leases, 5.0)
}

// launchWithRejected starts a leader and a standby at the end of the stream, and returns once three events are set aside.
func (f *fleet) launchWithRejected() (leader, standby *replica, rejected []boxtest.Event) {
	leader = f.launchLeader(fromTheEnd + setAside)
	leader.awaitCalls(2)
	rejected = f.addNext("rejected", 3)
	f.sink.rejects(boxtest.Pickiness{Bad: boxtest.Among(rejected)}, http.StatusBadRequest)
	leader.awaitLog("Set aside events")
	leader.awaitCalls(2)
	return leader, f.launchStandby(fromTheEnd + setAside), rejected
}

func TestStorageDatabaseThatIsCreatedAgainIsRefilled(t *testing.T) {
	f, p := onPostgres(t)
	leader, standby, rejected := f.launchWithRejected()
	p.sql("DROP DATABASE app WITH (FORCE)")
	between := f.addNext("between", 50)
	time.Sleep(2 * f.lease)
	p.sql("CREATE DATABASE app OWNER app")
	f.requireFlow(between)

	leader.stop()
	standby.stop()
	f.fixBackend()
	f.launchLeader(fromTheEnd + setAside)
	f.awaitAll(rejected)
	assert.Len(t, f.said("No checkpoint"), 1, "only at the first start")
}

func TestStorageThatIsEmptiedAsTheLeaderDiesGoesToTheStandby(t *testing.T) {
	f, p := onPostgres(t)
	leader, standby, rejected := f.launchWithRejected()
	leader.kill()
	p.inApp("TRUNCATE " + boxNamespace)
	between := f.add("between", 50)
	f.fixBackend()
	newcomer := f.launch(fromTheEnd + setAside)
	f.requireFlow(append(between, rejected...))
	assert.Equal(t, []bool{true, false}, []bool{standby.holdsLease(), newcomer.holdsLease()})
}

func TestStorageWithALimitOfTenConnectionsLoadsItsIDs(t *testing.T) {
	f, p := onPostgres(t)
	events := boxtest.Series("e", 100_000, f.box.Now().Add(-time.Hour), time.Millisecond)
	f.box.Add(events...)
	leader := f.launchLeader("", intoNop)
	await(t, "every page", func() bool { return leader.calls.count() > len(events)/500+5 })
	leader.stop()

	p.sql("ALTER ROLE app CONNECTION LIMIT 10")
	f.throughLink(time.Millisecond) // so that the loads overlap, as they do on a network
	f.box.Add(events[:10]...)
	f.launch("")
	f.launch("")
	f.requireFlow(nil)
	assert.Empty(t, f.sink.body(events[0].ID), "a duplicate, so the ids were not loaded")
}

func TestStorageWhoseConnectionsTakeFiveSecondsGetsATakeover(t *testing.T) {
	f, _ := onPostgres(t)
	f.lease = 15 * time.Second // the default, whose calls give up after 3.75 seconds
	l := f.throughLink(0)
	leader, _ := f.launchLeader(""), f.launchStandby("")
	l.connectDelay.Store(int64(5 * time.Second))
	l.leadTo(f.db.server().address())
	leader.kill()
	f.requireFlow(f.add("between", 50))
}

func TestStorageWhoseNameLeadsToAReadOnlyNodeForAWhileIsUsedAgain(t *testing.T) {
	f, primary := onPostgres(t)
	readOnly, l := primary.streamingReplica(), f.throughLink(0)
	f.launchLeader("")
	f.launchStandby("")
	l.leadTo(readOnly.address())
	between := f.add("between", 50)
	time.Sleep(10 * time.Second)
	l.to.Store(new(primary.address())) // as with DNS, connections that are open stay where they are
	f.requireFlow(between)
}

func TestStorageThatFailsOverToASpentRefreshTokenIsHandedOverWithAGoodOne(t *testing.T) {
	f, primary := onPostgres(t)
	lagging, l := primary.streamingReplica(), f.throughLink(0)
	leader, standby := f.launchLeader(oauth2Credentials), f.launchStandby(oauth2Credentials)
	f.awaitAll(f.add("first", 5))
	written := primary.sql("SELECT pg_current_wal_lsn()")
	await(t, "the replica", func() bool { return primary.sql("SELECT flush_lsn >= '%s' FROM pg_stat_replication", written) == "t" })
	lagging.crash()
	f.box.ExpireTokens()
	f.awaitAll(f.add("with the next token", 5))

	primary.crash()
	lagging.boot()
	lagging.sql("SELECT pg_promote()")
	l.leadTo(lagging.address())
	f.requireFlow(f.add("between", 50))

	if standby.holdsLease() {
		leader = standby
	}
	leader.stop()
	f.box.ExpireTokens()
	f.requireFlow(nil)
}

// startPgBouncer puts a real PgBouncer in front of the server, and returns its address.
func (p *postgres) startPgBouncer(mode string) string {
	p.tb.Helper()
	d := newDaemon(p.tb)
	if p.owner != nil {
		(&postgres{daemon: d}).handTo("postgres")
	}
	config := fmt.Sprintf("[databases]\n* = host=127.0.0.1 port=%s\n[pgbouncer]\nlisten_addr=127.0.0.1\nlisten_port=%s\nunix_socket_dir=\n"+
		"auth_type=scram-sha-256\nauth_file=users\npool_mode=%s\n", p.port, d.port, mode)
	d.output("sh", "-c", `printf %s "$1" >config; printf '"app" "%s"\n"box" "%s"\n' "$2" "$2" >users`, "sh", config, storePassword)
	d.command, d.crashSignal = []string{"/usr/sbin/pgbouncer", "config"}, syscall.SIGKILL
	d.probe = (&postgres{daemon: d, bin: p.bin}).psql("SELECT")
	d.boot()
	return d.address()
}

// requireOnlyTheDriversError checks that the log has a PostgreSQL error code, and that the receiver adds no advice after it.
func (r *replica) requireOnlyTheDriversError(code string) {
	r.tb.Helper()
	await(r.tb, code, func() bool { return regexp.MustCompile(`SQLSTATE (` + code + `)`).MatchString(r.log()) })
	assert.NotRegexp(r.tb, `SQLSTATE \w+\); [a-z]`, r.log())
	assert.NotContains(r.tb, r.log(), storePassword)
}

func TestStorageBehindPgBouncerWorksInSessionModeOnly(t *testing.T) {
	f, p := onPostgres(t)
	f.address = p.startPgBouncer("session")
	leader, standby := f.launchLeader(""), f.launchStandby("")
	leader.stop()
	f.requireFlow(nil)
	standby.stop()

	f.address = p.startPgBouncer("transaction")
	f.launch("").awaitCalls(1)
	f.launch("").requireOnlyTheDriversError("42P05|26000")
}

func TestStoragePasswordIsRotatedWithoutARestartThroughAPassfile(t *testing.T) {
	f, p := onPostgres(t)
	passfile := filepath.Join(t.TempDir(), "pgpass")
	writeFile(t, passfile, "*:*:*:app:"+storePassword)
	f.db, f.env = ownedDatabase{p, "&passfile=" + passfile}, append(f.env, "PGPASSWORD=")
	leader := f.launchLeader("")
	p.sql("ALTER USER app PASSWORD 'rotated'; SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'app'")
	leader.requireOnlyTheDriversError("28P01")
	writeFile(t, passfile, "*:*:*:app:rotated")
	f.requireFlow(nil)
}

func TestStorageWithoutTheRightToCreateItsTableWorksAfterTheGrant(t *testing.T) {
	f, p := onPostgres(t)
	p.sql("ALTER DATABASE app OWNER TO box")
	refused := f.launch("")
	require.NotZero(t, refused.wait())
	refused.requireOnlyTheDriversError("42501")

	_, grant, _ := strings.Cut(readFile(t, "../docs/storage.md"), "`GRANT ")
	grant, _, _ = strings.Cut(grant, "`")
	p.inApp("GRANT " + strings.Replace(grant, "TO box", "TO app", 1))
	f.launch("")
	f.requireFlow(nil)
}

func TestStorageRolloutFromTheLastReleaseAndBackLosesNothing(t *testing.T) {
	f, _ := onPostgres(t)
	w, history := f.newWorkload(150, 30), f.rationHistory()
	settings := w.settings() + ", " + oauth2Credentials
	f.rejectSome()
	f.binary = lastReleaseBinary()
	leader := f.launchLeader(settings)
	for _, f.binary = range []string{collectorBinary, lastReleaseBinary(), collectorBinary, lastReleaseBinary()} {
		next := f.launchStandby(settings)
		f.happen(w)
		history.allow(20)
		await(t, "more of the backfill", func() bool { return history.left() == 0 })
		leader.stop()
		next.awaitCalls(2)
		leader = next
	}
	require.Empty(t, f.said("Backfill finished"))
	history.lift()
	f.awaitWholeTrail(w)
	f.requireExactlyOnce(w.events)
	assert.Empty(t, f.said("Storage has lost"))
}
