//go:build e2e

// Package e2e tests bin/otelcol-box from outside. Run it with `make e2e`.
package e2e

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const (
	collectorBinary = "../bin/otelcol-box"
	noMetrics       = "--set=service::telemetry::metrics::level=none" // so that no test needs port 8888
	waitTimeout     = time.Minute
	day             = boxtest.Day
)

// process is a program that a test has started. It is killed when the test ends.
type process struct {
	tb      testing.TB
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
}

func start(tb testing.TB, env []string, program string, args ...string) *process {
	tb.Helper()
	log, err := os.CreateTemp(tb.TempDir(), "log")
	require.NoError(tb, err)
	defer log.Close()
	p := &process{tb: tb, cmd: exec.CommandContext(tb.Context(), program, args...), logPath: log.Name(), exited: make(chan struct{})}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), env...), log, log
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p.cmd.Cancel = func() error { return syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL) }
	require.NoError(tb, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // wait reads the result
		close(p.exited)
	}()
	tb.Cleanup(func() {
		<-p.exited
		if text := p.log(); tb.Failed() {
			tb.Logf("%s:\n%s", program, text[max(0, len(text)-4000):])
		}
	})
	return p
}

func (p *process) log() string { return readFile(p.tb, p.logPath) }

func (p *process) awaitLog(snippet string) {
	p.tb.Helper()
	await(p.tb, "a log line with "+snippet, func() bool { return strings.Contains(p.log(), snippet) })
}

// wait returns the exit code.
func (p *process) wait() int {
	p.tb.Helper()
	select {
	case <-p.exited:
	case <-time.After(10 * waitTimeout):
		require.FailNow(p.tb, "the process does not exit")
	}
	return p.cmd.ProcessState.ExitCode()
}

// signal sends a signal to the process. If the process is a collector, it first waits until the collector has started:
// a collector handles signals only a moment after it logs that it is ready, and a receiver may have delivered by then.
func (p *process) signal(signal syscall.Signal) {
	p.tb.Helper()
	if strings.HasPrefix(filepath.Base(p.cmd.Path), "otelcol") || strings.Contains(p.log(), "\tStarting otelcol") {
		p.awaitLog("Everything is ready")
		time.Sleep(100 * time.Millisecond)
	}
	require.NoError(p.tb, p.cmd.Process.Signal(signal))
}

func (p *process) stop() {
	p.tb.Helper()
	p.signal(syscall.SIGTERM)
	require.Zero(p.tb, p.wait())
}

// pause sends SIGSTOP, and returns once every thread has stopped. On a busy machine, threads run on for a moment after the signal.
// It may be called from a handler, so a failure does not end the test.
func (p *process) pause() {
	signalErr := p.cmd.Process.Signal(syscall.SIGSTOP)
	_, waitErr := syscall.Wait4(p.cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
	assert.NoError(p.tb, cmp.Or(signalErr, waitErr))
}

func (p *process) kill() {
	p.tb.Helper()
	require.NoError(p.tb, p.cmd.Process.Kill())
	p.wait()
}

// peakMiB is the most memory that the running process has held. Rusage would count the parent's too.
func (p *process) peakMiB() float64 {
	p.tb.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil {
		p.tb.Skip("memory is measured through /proc")
	}
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	require.NoError(p.tb, err)
	return kib / 1024
}

// rig is a simulated Box, a backend, and a state folder that outlives each collector.
type rig struct {
	tb     testing.TB
	box    *boxtest.Box
	boxURL string
	sink   *sink
	dir    string
	env    []string
}

func newRig(tb testing.TB, options boxtest.Options) *rig {
	tb.Helper()
	r := &rig{tb: tb, box: boxtest.New(options), sink: newSink(), dir: tb.TempDir()}
	r.boxURL = serve(tb, r.box)
	r.env = []string{
		"BOX_ENDPOINT=" + r.boxURL, "BOX_STATE_DIR=" + r.dir, "BOX_START_AT=beginning",
		"BOX_CLIENT_ID=" + boxtest.ClientID, "BOX_CLIENT_SECRET=" + boxtest.ClientSecret, "BOX_ENTERPRISE_ID=" + boxtest.EnterpriseID,
		"OTLP_ENDPOINT=" + serve(tb, r.sink),
	}
	return r
}

// start runs testdata/collector.yaml, with settings of the receiver as YAML on top, and then any flags.
func (r *rig) start(settings string, flags ...string) *process {
	r.tb.Helper()
	return r.startBinary(collectorBinary, settings, flags...)
}

func (r *rig) startBinary(binary, settings string, flags ...string) *process {
	r.tb.Helper()
	args := []string{"--config=testdata/collector.yaml", "--config=yaml:receivers: {box: {" + settings + "}}"}
	return start(r.tb, r.env, binary, append(args, flags...)...)
}

func (r *rig) add(prefix string, n int) []boxtest.Event {
	events := boxtest.Series(prefix, n, r.box.Now().Add(-time.Minute), time.Millisecond)
	r.box.Add(events...)
	return events
}

func (r *rig) awaitAll(events []boxtest.Event) {
	r.tb.Helper()
	await(r.tb, "every event", func() bool { return r.sink.hasAll(events) })
}

func serve(tb testing.TB, handler http.Handler) string {
	tb.Helper()
	server := httptest.NewServer(handler)
	tb.Cleanup(server.Close)
	return server.URL
}

var portsTried atomic.Int64

// freePort returns an unused port below the range from which the kernel hands out ports, so that no other test takes the port
// before its server is up, or while that server is down.
func freePort(tb testing.TB) string {
	tb.Helper()
	const first, span = 20_000, 12_000
	for range span {
		port := strconv.FormatInt(first+(int64(os.Getpid())*100+portsTried.Add(1))%span, 10)
		if listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:"+port); err == nil {
			require.NoError(tb, listener.Close())
			return port
		}
	}
	require.FailNow(tb, "no port is free")
	return ""
}

func freeAddress(tb testing.TB) string {
	tb.Helper()
	return "127.0.0.1:" + freePort(tb)
}

func await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(waitTimeout); !done(); time.Sleep(10 * time.Millisecond) {
		require.True(tb, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

// withMetrics returns the flag that serves the collector's metrics, and their address.
func withMetrics(tb testing.TB) (flag, url string) {
	tb.Helper()
	port := freePort(tb)
	return "--config=yaml:service::telemetry::metrics: {level: normal, readers: [{pull: {exporter: {prometheus: " +
		"{host: 127.0.0.1, port: " + port + ", without_type_suffix: true, without_units: true}}}}]}", "http://127.0.0.1:" + port + "/metrics"
}

func gauge(tb testing.TB, url, name string) int {
	tb.Helper()
	match := regexp.MustCompile(`(?m)^` + name + `\{.*receiver="box".*\} (\S+)$`).FindStringSubmatch(fetch(tb, url))
	require.NotNil(tb, match, name)
	value, err := strconv.ParseFloat(match[1], 64)
	require.NoError(tb, err)
	return int(value)
}

// fetch returns the body, or nothing if the server is not up yet.
func fetch(tb testing.TB, url string) string {
	tb.Helper()
	request, err := http.NewRequestWithContext(tb.Context(), http.MethodGet, url, http.NoBody)
	require.NoError(tb, err)
	reply, err := boxtest.HTTP.Do(request)
	if err != nil {
		return ""
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	require.NoError(tb, err)
	return string(body)
}

func readFile(tb testing.TB, path string) string {
	tb.Helper()
	data, err := os.ReadFile(filepath.Clean(path))
	require.NoError(tb, err)
	return string(data)
}

func writeFile(tb testing.TB, path, text string) {
	tb.Helper()
	require.NoError(tb, os.WriteFile(path, []byte(text), 0o600))
}
