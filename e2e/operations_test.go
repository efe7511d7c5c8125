//go:build e2e

package e2e

import (
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const otherCredentials = "credentials: {client_credentials: {enabled: false}, %s}"

var oauth2Credentials = fmt.Sprintf(otherCredentials, fmt.Sprintf("oauth2: {client_id: %s, client_secret: %s, refresh_token: %s}",
	boxtest.ClientID, boxtest.ClientSecret, boxtest.RefreshToken))

func TestTroubleIsExplainedAndOutlived(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	events := r.add("e", 3)
	address := freeAddress(t)
	collector := r.start("endpoint: 'http://" + address + "'")
	collector.awaitLog("Box is unreachable")

	r.box.SetAccess(boxtest.AccessSecretChanged)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	require.NoError(t, err)
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: r.box, ReadHeaderTimeout: waitTimeout}}
	server.Start()
	defer server.Close()
	collector.awaitLog("check `client_id`, `client_secret`")

	r.box.SetAccess(boxtest.AccessWithoutScope)
	collector.awaitLog("manage_enterprise_properties")
	r.box.SetAccess(boxtest.AccessGranted)
	r.awaitAll(events)
	collector.awaitLog("Reading from Box again")
	collector.stop()
}

func TestOAuth2SurvivesAKillAfterARefresh(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	events := r.add("e", 3)
	r.box.Script(boxtest.RouteEvents, boxtest.Hang())
	collector := r.start(oauth2Credentials)
	await(t, "the first use of the access token", func() bool { return len(r.box.Calls(boxtest.RouteEvents)) == 1 })
	collector.kill()
	r.start(oauth2Credentials)
	r.awaitAll(events)
}

func TestDebugLogHoldsNoSecretAndNoEvent(t *testing.T) {
	jwtFile := filepath.Join(t.TempDir(), "box.json")
	writeFile(t, jwtFile, boxtest.JWTConfig(boxtest.PlainKeyPEM(), ""))
	for name, credentials := range map[string]string{
		"client_credentials": "credentials: {client_credentials: {}}",
		"jwt file":           fmt.Sprintf(otherCredentials, "jwt: {config_file: '"+jwtFile+"'}"),
		"jwt inline":         fmt.Sprintf(otherCredentials, "jwt: {config: '${file:"+jwtFile+"}'}"),
		"oauth2":             oauth2Credentials,
		"access_token":       fmt.Sprintf(otherCredentials, "access_token: "+boxtest.DeveloperToken),
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			events := []boxtest.Event{{ID: "private-content", At: r.box.Now(), User: "77"}}
			r.box.Add(events...)
			r.box.Script(boxtest.RouteToken, boxtest.Status(http.StatusInternalServerError))
			r.box.Script(boxtest.RouteEvents, boxtest.CutOff(0.9), boxtest.Status(http.StatusUnauthorized))
			r.box.Always(boxtest.RouteSubscribe, func(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) })
			collector := r.start(credentials+", stream_type: all, as_user: 77, long_poll: true", "--set=service::telemetry::logs::level=debug")
			r.awaitAll(events)
			collector.awaitLog("Long polling failed")
			collector.stop()
			for _, secret := range []string{
				boxtest.ClientSecret, boxtest.DeveloperToken, boxtest.AccessTokenPrefix, boxtest.RefreshTokenPrefix,
				boxtest.Channel, "PRIVATE KEY", "eyJ", events[0].ID,
			} {
				assert.NotContains(t, collector.log(), secret)
			}
		})
	}
}

func TestHostileRepliesAreSurvivedInBoundedMemory(t *testing.T) {
	flood := func(w io.Writer) {
		_, err := io.WriteString(w, `{"entries":["`)
		for i := 0; i < 400 && err == nil; i++ {
			_, err = io.WriteString(w, strings.Repeat("a", 1<<20))
		}
	}
	huge := func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { flood(w) }
	bomb := func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header().Set("Content-Encoding", "gzip")
		flood(gzip.NewWriter(w))
	}
	for name, fault := range map[string]boxtest.Fault{"400 MiB": huge, "gzip bomb": bomb} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			deep := boxtest.Event{ID: "deep", At: r.box.Now()}
			deep.Raw = `{"source":` + strings.Repeat("[", 1_000_000) + strings.Repeat("]", 1_000_000) + `,"event_id":"deep"}`
			r.box.Add(deep)
			events := r.add("e", 1000)
			r.box.Script(boxtest.RouteEvents, slices.Repeat([]boxtest.Fault{fault}, 6)...)
			collector := r.start("body_format: map")
			collector.awaitLog("over the limit of 64 MiB")
			r.awaitAll(append(events, deep))
			assert.Equal(t, deep.Raw, r.sink.body("deep"))
			t.Logf("peak %.0f MiB", collector.peakMiB())
			assert.Less(t, collector.peakMiB(), 350.0)
		})
	}
}

func TestPrometheusEndpointShowsTheDocumentedMetricsAndAStall(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	flag, metrics := withMetrics(t)
	r.start("audit_after: 7d, backfill: 30d", flag)
	r.awaitAll(r.add("first", 3))
	lag := func() int { return gauge(t, metrics, "otelcol_box_lag") }
	await(t, "the lag to settle", func() bool { return lag() <= 1 })

	r.sink.set(rejectWith(http.StatusServiceUnavailable))
	stalled := r.add("stalled", 3)
	await(t, "the lag to grow", func() bool { return lag() >= 4 })
	r.sink.set(nil)
	r.awaitAll(stalled)
	await(t, "the lag to fall", func() bool { return lag() <= 1 })

	names := func(text string) []string {
		found := regexp.MustCompile(`otelcol_(box|receiver)_\w+`).FindAllString(text, -1)
		slices.Sort(found)
		return slices.Compact(found)
	}
	served := names(fetch(t, metrics))
	assert.Subset(t, served, names(readFile(t, "../docs/operations.md")))
	assert.Equal(t, names(readFile(t, "../documentation.md")),
		slices.DeleteFunc(served, func(name string) bool { return !strings.HasPrefix(name, "otelcol_box_") }))
}

func TestReloadsLeaveNoConnectionOpen(t *testing.T) {
	t.Parallel()
	r := newRig(t, boxtest.Options{})
	collector := r.start(oauth2Credentials)
	descriptorsAfter := func(reloads int) int {
		for range reloads {
			starts := strings.Count(collector.log(), "Everything is ready")
			collector.signal(syscall.SIGHUP)
			await(t, "the reload", func() bool { return strings.Count(collector.log(), "Everything is ready") > starts })
			calls := len(r.box.Calls(boxtest.RouteEvents))
			await(t, "a call", func() bool { return len(r.box.Calls(boxtest.RouteEvents)) > calls })
		}
		open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", collector.cmd.Process.Pid))
		require.NoError(t, err)
		return len(open)
	}
	assert.InDelta(t, descriptorsAfter(1), descriptorsAfter(20), 2)
}
