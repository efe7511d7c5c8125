//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

var redisCollector = flag.String("redis-collector", "", "a collector that has redis_storage; without it, the tests of storage are skipped")

const (
	storePassword = "open-sesame-7431"
	// boxNamespace is the table of the receiver `box` in PostgreSQL, and the prefix of its keys in Redis.
	boxNamespace = "receiver_box_"
)

// database is a real server. It has numbered spaces, each of which is a store by itself. Space 0 is there from the start.
type database interface {
	server() *daemon
	// extension names a collector and its storage extension, and gives the settings that reach a space at this address.
	extension(address string, space int) (binary, id, settings string)
	keys(space int) []string
	remove(space int, keys ...string)
	// empty removes all keys in one step.
	empty(space int)
	// clone copies space 0 to a new space.
	clone(space int)
}

// durability tells whether a server waits for the disk. Its writes outlive its own crash either way.
type durability bool

const (
	unsynced durability = false
	synced   durability = true
)

var databases = map[string]func(testing.TB, durability) database{
	"PostgreSQL": func(tb testing.TB, d durability) database { tb.Helper(); return startPostgres(tb, d) },
	"Redis":      func(tb testing.TB, d durability) database { tb.Helper(); return startRedis(tb, d) },
}

func needStorage(tb testing.TB) {
	tb.Helper()
	if *redisCollector == "" && !*inCluster {
		tb.Skip("run `make e2e-storage`")
	}
}

// onBothServers runs a test on a new PostgreSQL and on a new Redis, side by side.
func onBothServers(t *testing.T, test func(*testing.T, database)) {
	t.Helper()
	needStorage(t)
	t.Parallel()
	for name, startDatabase := range databases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, startDatabase(t, unsynced))
		})
	}
}

// daemon is a server that a test can crash, and boot again on the same port. It ends with the test.
type daemon struct {
	tb        testing.TB
	dir, port string
	owner     *syscall.Credential
	// command starts the server, probe succeeds once it serves, and crashSignal ends it with no chance to save.
	command, probe []string
	crashSignal    syscall.Signal
	running        *exec.Cmd
}

func newDaemon(tb testing.TB) *daemon {
	tb.Helper()
	needStorage(tb)
	d := &daemon{tb: tb, dir: tb.TempDir(), port: freePort(tb)}
	tb.Cleanup(d.crash)
	return d
}

func (d *daemon) server() *daemon { return d }

func (d *daemon) address() string { return "127.0.0.1:" + d.port }

func (d *daemon) prepare(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(d.tb.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.SysProcAttr = d.dir, &syscall.SysProcAttr{Credential: d.owner}
	return cmd
}

func (d *daemon) output(args ...string) string {
	d.tb.Helper()
	out, err := d.prepare(args...).CombinedOutput()
	require.NoError(d.tb, err, string(out))
	return strings.TrimSpace(string(out))
}

func (d *daemon) boot() {
	d.tb.Helper()
	cmd := d.prepare(d.command...)
	cmd.Cancel = func() error { return cmd.Process.Signal(d.crashSignal) }
	require.NoError(d.tb, cmd.Start())
	d.running = cmd
	await(d.tb, d.command[0], func() bool { return d.prepare(d.probe...).Run() == nil })
}

func (d *daemon) crash() {
	if d.running != nil {
		_ = d.running.Cancel() // at the end of a test it has gone already
		_ = d.running.Wait()   // it reports the signal
		d.running = nil
	}
}

type postgres struct {
	*daemon
	bin string
}

func startPostgres(tb testing.TB, durable durability) *postgres {
	tb.Helper()
	p := &postgres{daemon: newDaemon(tb)}
	installed, err := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	require.NoError(tb, err)
	require.NotEmpty(tb, installed, "install Debian's postgresql")
	p.bin = filepath.Dir(slices.Max(installed)) + "/"
	if os.Getuid() == 0 { // PostgreSQL refuses to run as root
		p.handTo("postgres")
	}
	p.output("sh", "-c", "echo "+storePassword+" >password")
	p.output(p.bin+"initdb", "--pgdata=data", "--username=box", "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "--locale=C")
	p.serve(durable)
	return p
}

// serve starts the server on the data folder that it has.
func (p *postgres) serve(durable durability) {
	p.tb.Helper()
	p.command = []string{p.bin + "postgres", "-D", "data", "-h", "127.0.0.1", "-p", p.port, "-k", "", fmt.Sprint("--fsync=", durable)}
	p.probe, p.crashSignal = p.psql("SELECT"), syscall.SIGQUIT
	p.boot()
}

func (p *postgres) handTo(name string) {
	account, err := user.Lookup(name)
	require.NoError(p.tb, err)
	p.output("chown", name, p.dir, filepath.Dir(p.dir))
	p.owner = new(syscall.Credential)
	_, err = fmt.Sscan(account.Uid+" "+account.Gid, &p.owner.Uid, &p.owner.Gid)
	require.NoError(p.tb, err)
}

func datasource(address string) string {
	return "postgres://box:" + storePassword + "@" + address + "/postgres?sslmode=disable&connect_timeout=10"
}

func (p *postgres) psql(statements string) []string {
	return []string{p.bin + "psql", "--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "--command", statements, datasource(p.address())}
}

func (p *postgres) sql(format string, args ...any) string {
	p.tb.Helper()
	return p.output(p.psql(fmt.Sprintf(format, args...))...)
}

func (*postgres) schema(space int) string {
	if space == 0 {
		return "public"
	}
	return fmt.Sprint("space", space)
}

func (p *postgres) table(space int) string { return p.schema(space) + "." + boxNamespace }

func (p *postgres) extension(address string, space int) (binary, id, settings string) {
	return collectorBinary, "db_storage", fmt.Sprintf("driver: pgx, datasource: '%s&search_path=%s'", datasource(address), p.schema(space))
}

func (p *postgres) keys(space int) []string {
	return strings.Fields(p.sql("SELECT key FROM %s", p.table(space)))
}

func (p *postgres) remove(space int, keys ...string) {
	p.sql("DELETE FROM %s WHERE key IN ('%s')", p.table(space), strings.Join(keys, "', '"))
}

func (p *postgres) empty(space int) { p.sql("TRUNCATE %s", p.table(space)) }

func (p *postgres) clone(space int) {
	p.sql("CREATE SCHEMA %s; CREATE TABLE %[2]s (LIKE %[3]s INCLUDING ALL); INSERT INTO %[2]s TABLE %[3]s", p.schema(space), p.table(space), p.table(0))
}

type redis struct{ *daemon }

func startRedis(tb testing.TB, durable durability) *redis {
	tb.Helper()
	r := &redis{newDaemon(tb)}
	r.command = []string{
		"redis-server", "--bind", "127.0.0.1", "--port", r.port, "--requirepass", storePassword, "--databases", "100", "--save", "",
		"--maxmemory-policy", "noeviction", "--appendonly", "yes", "--appendfsync", map[durability]string{synced: "always", unsynced: "no"}[durable],
	}
	r.probe, r.crashSignal = r.cli(0, "DBSIZE"), syscall.SIGKILL
	r.boot()
	return r
}

func (r *redis) cli(space int, command ...string) []string {
	return append([]string{"redis-cli", "-e", "-h", "127.0.0.1", "-p", r.port, "-a", storePassword, "--no-auth-warning", "-n", strconv.Itoa(space)}, command...)
}

func (*redis) extension(address string, space int) (binary, id, settings string) {
	return *redisCollector, "redis_storage", fmt.Sprintf("endpoint: '%s', password: %s, db: %d, tls: {insecure: true}", address, storePassword, space)
}

func (r *redis) keys(space int) []string {
	return strings.Fields(strings.ReplaceAll(r.output(r.cli(space, "KEYS", boxNamespace+"*")...), boxNamespace, ""))
}

func (r *redis) remove(space int, keys ...string) {
	command := r.cli(space, "DEL")
	for _, key := range keys {
		command = append(command, boxNamespace+key)
	}
	r.output(command...)
}

func (r *redis) empty(space int) { r.output(r.cli(space, "FLUSHDB")...) }

func (r *redis) clone(space int) {
	const script = "for _, key in ipairs(redis.call('KEYS', '*')) do redis.call('COPY', key, key, 'DB', ARGV[1]) end"
	r.output(r.cli(0, "EVAL", script, "0", strconv.Itoa(space))...)
}
