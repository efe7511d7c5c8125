//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// sideBySide runs subtests that mostly wait. t.Parallel would run only as many as there are cores.
func sideBySide(t *testing.T, tests map[string]func(*testing.T)) {
	t.Helper()
	t.Parallel()
	var all sync.WaitGroup
	for name, test := range tests {
		all.Go(func() { t.Run(name, test) })
	}
	all.Wait()
}

// trustedHere returns a variable that makes a CA one of the system's roots, so that no config has to name it.
func trustedHere(t *testing.T, ca *boxtest.Authority) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ca.pem")
	writeFile(t, path, ca.PEM())
	return "SSL_CERT_FILE=" + path
}

// behindFirewall serves HTTP/2 alone. It returns the URL, and the variable that makes its certificate trusted.
func behindFirewall(t *testing.T, firewall *boxtest.Firewall, handler http.Handler) (url, trust string) {
	t.Helper()
	ca := boxtest.NewAuthority()
	server := boxtest.ServeTLS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, 2, r.ProtoMajor)
		handler.ServeHTTP(w, r)
	}), ca.Issue(nil))
	t.Cleanup(server.Close)
	return "https://" + firewall.Listen(t.Context(), server.Listener.Addr().String()), trustedHere(t, ca)
}

// silence makes a firewall forget its connections, and times what follows.
type silence struct {
	boxtest.Firewall
	began atomic.Pointer[time.Time]
}

func (s *silence) begin() {
	s.Forget()
	s.began.Store(new(time.Now()))
}

// atRequest lets the nth request to a path get lost with its connection.
func (s *silence) atRequest(n int64, path string, next http.Handler) http.HandlerFunc {
	var requests atomic.Int64
	return func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, path) && requests.Add(1) == n {
			s.begin()
			return
		}
		next.ServeHTTP(w, r)
	}
}

func (s *silence) assertOver(t *testing.T) {
	t.Helper()
	require.NotNil(t, s.began.Load())
	took := time.Since(*s.began.Load())
	t.Logf("events flowed again after %v", took.Round(100*time.Millisecond))
	assert.Less(t, took, 45*time.Second, "well within a minute, and before the next scheduled poll")
}

// startAsShipped changes only what would take a fixed port, or begin after the test's events.
func startAsShipped(t *testing.T, env []string, example string, flags ...string) *process {
	t.Helper()
	path := "../examples/" + example
	if example == "kubernetes.yaml" {
		path, flags = configInManifests(t, path), append(flags, "--set=service.extensions=[file_storage]", "--set=receivers.box.start_at=5h")
	}
	return start(t, env, collectorBinary, append([]string{"--config=" + path, noMetrics}, flags...)...)
}

// standIns answers as whichever backend a request is for.
func standIns(v *vendor) http.HandlerFunc {
	v.fixed.Store(true)
	hec, bulk, otlp := v.hec(""), v.bulk(0, everyID), v.loki()
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.Contains(r.URL.Path, "splunk"):
			hec(w, r)
		case strings.Contains(r.URL.Path, "elasticsearch"):
			bulk(w, r)
		default:
			otlp(w, r)
		}
	}
}

// startLongPoll returns once the collector listens to a user stream through the firewall.
func startLongPoll(t *testing.T, firewall *boxtest.Firewall) (*rig, *process) {
	t.Helper()
	r := newRig(t, boxtest.Options{})
	url, trust := behindFirewall(t, firewall, r.box)
	r.box.Always(boxtest.RouteOptions, boxtest.Body(http.StatusOK,
		fmt.Sprintf(`{"entries":[{"url":"%s/subscribe?stream_type=all&channel=%s77"}]}`, url, boxtest.Channel)))
	collector := startAsShipped(t, append(r.env, "BOX_ENDPOINT="+url, trust), "mask-shared-links.yaml",
		"--config=yaml:receivers::box: {stream_type: all, as_user: 77, long_poll: true, audit_after: 0}")
	await(t, "the long poll", func() bool { return len(r.box.Calls(boxtest.RouteSubscribe)) > 0 })
	return r, collector
}

func TestEventsFlowAgainAfterAConnectionGoesSilent(t *testing.T) {
	tests := map[string]func(*testing.T){
		"Box": func(t *testing.T) {
			r, s := newRig(t, boxtest.Options{}), new(silence)
			events := r.add("e", 1200)
			url, trust := behindFirewall(t, &s.Firewall, s.atRequest(2, "/events", r.box))
			collector := startAsShipped(t, append(r.env, "BOX_ENDPOINT="+url, trust), "mask-shared-links.yaml", "--set=receivers.box.audit_after=0")
			r.awaitAll(events)
			s.assertOver(t)
			assert.Contains(t, collector.log(), "the connection was lost")
		},
		"a long poll": func(t *testing.T) {
			s := new(silence)
			r, _ := startLongPoll(t, &s.Firewall)
			s.begin()
			event := boxtest.Event{ID: "news", User: "77", At: r.box.Now()}
			r.box.Add(event)
			r.awaitAll([]boxtest.Event{event})
			s.assertOver(t)
		},
		"no silence": func(t *testing.T) {
			firewall := new(boxtest.Firewall)
			r, collector := startLongPoll(t, firewall)
			activity := func() []int {
				return []int{
					firewall.Connections(), len(r.box.Calls(boxtest.RouteToken)), len(r.box.Calls(boxtest.RouteEvents)),
					len(r.box.Calls(boxtest.RouteOptions)), len(r.box.Calls(boxtest.RouteSubscribe)),
				}
			}
			before := activity()
			for range 2 { // long enough for the first ping to time out, had it no answer
				time.Sleep(time.Second)
				passed := firewall.Bytes()
				await(t, "a ping", func() bool { return firewall.Bytes() > passed })
			}
			time.Sleep(2 * time.Second)
			assert.Equal(t, before, activity())
			assert.NotContains(t, collector.log(), "failed")
		},
	}
	for _, example := range []string{
		"splunk.yaml", "elastic.yaml", "loki.yaml", "mask-shared-links.yaml", "two-tenants.yaml", "kubernetes.yaml",
		"elastic-gateway.yaml", "gateway/config.yaml",
	} {
		tests[example] = func(t *testing.T) {
			r, s, backend := newRig(t, boxtest.Options{}), new(silence), new(vendor)
			events := r.add("e", 1700)
			url, trust := behindFirewall(t, &s.Firewall, s.atRequest(2, "/", standIns(backend)))
			env := append(exampleEnv(r, url), "OTLP_ENDPOINT="+url, trust)
			switch example {
			case "gateway/config.yaml":
				startGateway(t, env)
				startAsShipped(t, env, "elastic-gateway.yaml")
			case "elastic-gateway.yaml": // as for a gateway on another host
				startAsShipped(t, env, example, "--set=exporters.otlp_http.endpoint="+url)
			default:
				startAsShipped(t, env, example)
			}
			backend.awaitAll(t, events)
			s.assertOver(t)
		}
	}
	sideBySide(t, tests)
}

func TestABackendThatAnswersLateGetsEachEventOnce(t *testing.T) {
	tests := map[string]func(*testing.T){}
	// Each delay is a second longer than the default timeout of the example's exporter.
	for example, delay := range map[string]time.Duration{"splunk.yaml": 11 * time.Second, "loki.yaml": 31 * time.Second} {
		tests[example] = func(t *testing.T) {
			r, backend := newRig(t, boxtest.Options{}), new(vendor)
			events := r.add("e", 600)
			var first sync.Once
			store := standIns(backend)
			startAsShipped(t, exampleEnv(r, serve(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
				store(w, request) // its answer leaves only when this function returns
				first.Do(func() { time.Sleep(delay) })
			}))), example)
			backend.awaitAll(t, events)
			assert.Zero(t, backend.duplicates())
		}
	}
	sideBySide(t, tests)
}

func TestTheReceiverNamesAProxyVariableThatGoMisreads(t *testing.T) {
	for password, bypasses := range map[string]bool{"hush#hush": false, "a@hush/b": false, "hush%zz": true} {
		t.Run(password, func(t *testing.T) {
			r, ca := newRig(t, boxtest.Options{}), boxtest.NewAuthority()
			server := boxtest.ServeTLS(r.box, ca.Issue(nil))
			t.Cleanup(server.Close)
			events := r.add("e", 3)
			r.env = append(r.env, "BOX_ENDPOINT="+boxtest.ThroughProxy(server.URL), trustedHere(t, ca), "HTTPS_PROXY=http://svc:"+password+"@127.0.0.1:1")
			collector := r.start("")
			if bypasses {
				r.awaitAll(events)
				server.Close()
			}
			collector.awaitLog("Cannot read from Box")
			assert.Regexp(t, `warn\t.*percent-encode.*HTTPS_PROXY`, collector.log())
			assert.Regexp(t, `Cannot read from Box.*HTTPS_PROXY cannot be read.*percent-encode`, collector.log())
			assert.NotRegexp(t, "hush|DNS", collector.log())
		})
	}
}

func TestNoProxyKeepsAnInternalBackendFromTheProxy(t *testing.T) {
	r, ca := newRig(t, boxtest.Options{}), boxtest.NewAuthority()
	backend := boxtest.ServeTLS(r.sink, ca.Issue(nil))
	t.Cleanup(backend.Close)
	events := r.add("e", 3)
	r.env = append(r.env, "OTLP_ENDPOINT="+boxtest.ThroughProxy(backend.URL), trustedHere(t, ca),
		"HTTPS_PROXY="+serve(t, boxtest.RefusingProxy("403 Forbidden", "Via: 1.1 proxy")))
	refused := r.start("")
	refused.awaitLog("Forbidden")
	refused.stop()

	r.env = append(r.env, "NO_PROXY=.internal.example.com,localhost")
	r.start("")
	r.awaitAll(events)
	assert.Contains(t, readFile(t, "../packaging/otelcol-box/otelcol-box.conf"), "\n#NO_PROXY=")
}

// otelcol-box.conf and the manual warn that the collector reads $$ as $, and that it logs an endpoint's path.
// If this test fails, the collector has changed, and those warnings can go.
func TestTheCollectorHalvesDollarsAndLogsAnEndpointsPath(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.add("e", 1)
	var key atomic.Value
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		key.Store(request.Header.Get("Authorization"))
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	collector := startAsShipped(t, append(r.env, "ELASTIC_OTLP_ENDPOINT="+url+"/in-the-path", "ELASTIC_API_KEY=a$b$$c$$$$d"), "elastic.yaml")
	collector.awaitLog("The pipeline refused a page")
	assert.Equal(t, "ApiKey a$b$c$$d", key.Load())
	assert.Contains(t, collector.log(), "/in-the-path")
}
