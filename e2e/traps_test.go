//go:build e2e

package e2e

import (
	"cmp"
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// startExample changes only how long the receiver waits. It returns where the metrics are served too.
func startExample(t *testing.T, env []string, example string) (collector *process, metricsURL string) {
	t.Helper()
	return startExampleIn(t, collectorBinary, env, example)
}

// startExampleIn is startExample for any collector binary. The flags override the example's settings.
func startExampleIn(t *testing.T, binary string, env []string, example string, flags ...string) (collector *process, metricsURL string) {
	t.Helper()
	address := freeAddress(t)
	_, port, _ := strings.Cut(address, ":")
	return start(t, env, binary, append([]string{
		"--config=../examples/" + example,
		"--config=yaml:receivers::box: {poll_interval: 100ms, requests_per_minute: 0, retry: {initial_interval: 50ms, max_interval: 300ms}}",
		"--config=yaml:service::telemetry::metrics::readers: [{pull: {exporter: {prometheus: " +
			"{host: 127.0.0.1, port: " + port + ", without_type_suffix: true, without_units: true}}}}]",
	}, flags...)...), "http://" + address + "/metrics"
}

// acceptHeaders are what each major release of Prometheus asks for, by default.
var acceptHeaders = map[string]string{
	"Prometheus 2": "application/openmetrics-text;version=1.0.0;q=0.5,application/openmetrics-text;version=0.0.1;q=0.4," +
		"text/plain;version=0.0.4;q=0.3,*/*;q=0.2",
	"Prometheus 3": "application/openmetrics-text;version=1.0.0;escaping=allow-utf-8;q=0.6,application/openmetrics-text;version=0.0.1;q=0.5," +
		"text/plain;version=1.0.0;escaping=allow-utf-8;q=0.4,text/plain;version=0.0.4;q=0.3,*/*;q=0.2",
}

// firing returns the shipped alerts whose condition holds on one scrape.
func firing(t *testing.T, metricsURL, accept string) []string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, metricsURL, http.NoBody)
	require.NoError(t, err)
	request.Header.Set("Accept", accept)
	reply, err := boxtest.HTTP.Do(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	evaluate := exec.CommandContext(t.Context(), "../.build/tools/firing", "-rules", "../content/prometheus/alerts.yaml")
	evaluate.Stdin = reply.Body
	alerts, err := evaluate.CombinedOutput()
	require.NoError(t, err, string(alerts))
	return strings.Fields(string(alerts))
}

// awaitAlerts waits until these alerts and no others hold, for each release of Prometheus.
func awaitAlerts(t *testing.T, metricsURL string, alerts ...string) {
	t.Helper()
	await(t, "the metrics", func() bool { return fetch(t, metricsURL) != "" })
	for release, accept := range acceptHeaders {
		await(t, fmt.Sprint(alerts, " on ", release), func() bool { return slices.Equal(slices.Compact(firing(t, metricsURL, accept)), alerts) })
	}
}

func startGateway(t *testing.T, env []string, flags ...string) *process {
	t.Helper()
	gateway := start(t, env, gatewayBinary, append([]string{"--config=../examples/gateway/config.yaml"}, flags...)...)
	gateway.awaitLog("Everything is ready")
	return gateway
}

func everyID(string) bool { return true }

func TestLokiLosesNothingToA400ForEverything(t *testing.T) {
	t.Parallel()
	r, loki := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("e", 1200)
	rejection := replyWith(http.StatusBadRequest, "structured metadata is disallowed")
	collector, _ := startExample(t, exampleEnv(r, serve(t, loki.behind(rejection, loki.loki()))), "loki.yaml")
	collector.awaitLog("Holding events") // there is no room to set them all aside
	loki.fixed.Store(true)
	loki.awaitAll(t, events)
	assert.Zero(t, loki.duplicates())
}

func TestLokiKeepsALateLineUntilItsLimitIsRaised(t *testing.T) {
	t.Parallel()
	r, loki := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("first", 10)
	_, metrics := startExample(t, exampleEnv(r, serve(t, loki.loki())), "loki.yaml")
	loki.awaitAll(t, events)
	late := boxtest.Event{ID: "late", At: r.box.Now().Add(-3 * time.Hour)}
	r.box.Add(late)
	awaitAlerts(t, metrics, "BoxEventsSetAside")
	loki.awaitAll(t, r.add("next", 10))
	loki.fixed.Store(true)
	loki.awaitAll(t, []boxtest.Event{late})
}

func TestLokiTakesHistoryBesideTheLiveStream(t *testing.T) {
	t.Parallel()
	r, loki := newRig(t, boxtest.Options{}), new(vendor)
	old := boxtest.Series("old", 10, r.box.Now().Add(-30*day), time.Second)
	r.box.Add(old...)
	env := exampleEnv(r, serve(t, loki.loki()))
	startExample(t, env, "loki.yaml")
	loki.awaitAll(t, r.add("live", 10))
	startExample(t, append(env, "BOX_STATE_DIR="+t.TempDir(), "BOX_START_AT=40d"), "loki.yaml")
	loki.awaitAll(t, old)
}

func TestLokiTakesReceiptsBesideTheLiveStream(t *testing.T) {
	t.Parallel()
	r, loki := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("live", 10)
	startExample(t, append(exampleEnv(r, serve(t, loki.loki())), "BOX_START_AT=630m"), "loki.yaml")
	loki.awaitAll(t, events)
	await(t, "the three receipts that are due by now", func() bool { return loki.receiptHours() >= 3 })
}

func TestSplunkWithAcknowledgementAndOneBadEvent(t *testing.T) {
	t.Parallel()
	r, splunk := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("e", 1500)
	bad := events[700].ID
	collector, _ := startExample(t, exampleEnv(r, serve(t, splunk.hec(bad))), "splunk.yaml")
	splunk.awaitAll(t, events, bad)
	collector.awaitLog(bad)
	splunk.fixed.Store(true)
	splunk.awaitAll(t, events)
	assert.LessOrEqual(t, splunk.duplicates(), 1000, "two pages")
}

// The examples turn off the exporter's retry, which normally obeys Retry-After, so the receiver has to obey that header.
func TestExamplesWaitAsLongAsTheBackendAsks(t *testing.T) {
	t.Parallel()
	for _, example := range []string{"splunk.yaml", "loki.yaml"} {
		t.Run(example, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			r.add("e", 3)
			tries := make(chan time.Time, 2)
			startExample(t, exampleEnv(r, serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				select {
				case tries <- time.Now():
				default:
				}
				w.Header().Set("Retry-After", "3")
				w.WriteHeader(http.StatusTooManyRequests)
			}))), example)
			await(t, "a second try", func() bool { return len(tries) == 2 })
			first, second := <-tries, <-tries
			assert.GreaterOrEqual(t, second.Sub(first), 3*time.Second)
		})
	}
}

// The backend's answers here discard the events, but no setting makes an exporter treat them as errors.
func TestFalseSuccessShowsInTheMetrics(t *testing.T) {
	t.Parallel()
	signIn := func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/login" {
			http.Redirect(w, r, "/login", http.StatusFound)
			return
		}
		replyWith(http.StatusOK, "<html>Sign in</html>")(w, r)
	}
	for _, c := range []struct {
		example string
		backend http.HandlerFunc
	}{
		{"loki.yaml", replyWith(260, "ingestion blocked")},
		{"elastic.yaml", signIn},
		{"splunk.yaml", signIn},
	} {
		t.Run(c.example, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			r.add("e", 3)
			_, metrics := startExample(t, exampleEnv(r, serve(t, c.backend)), c.example)
			awaitAlerts(t, metrics, "BoxBackendDiscards")
		})
	}
}

// TestElasticsearch has the outages that a real node can be made to have.
func TestGatewayLosesNothingThatElasticsearchRejects(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		item, request int
		logged        string
	}{
		{item: http.StatusServiceUnavailable}, // a shard is down
		{item: http.StatusTooManyRequests},
		{item: http.StatusNotFound},
		{item: http.StatusBadRequest}, // an ingest pipeline is missing
		{request: http.StatusUnauthorized, logged: "flush failed (401)"},
		{request: http.StatusFound, logged: "flush failed (302)"},
		{request: http.StatusOK, logged: "not from Elasticsearch's bulk API"},
		{request: http.StatusBadRequest, logged: "did not store the request: status 400"},
	} {
		t.Run(fmt.Sprintf("item %d request %d", c.item, c.request), func(t *testing.T) {
			t.Parallel()
			r, elastic := newRig(t, boxtest.Options{}), new(vendor)
			events := r.add("e", 1200)
			backend := elastic.bulk(c.item, everyID)
			if c.request != 0 {
				backend = elastic.behind(replyWith(c.request, "{}"), backend)
			}
			env := exampleEnv(r, serve(t, backend))
			startGateway(t, env)
			collector, _ := startExample(t, env, "elastic-gateway.yaml")
			collector.awaitLog(cmp.Or(c.logged, fmt.Sprintf("documents: status %d, some_exception", c.item)))
			await(t, "more tries", func() bool { return elastic.requests.Load() > 4 })
			elastic.fixed.Store(true)
			elastic.awaitAll(t, events)
			assert.NotContains(t, collector.log(), "a preview of the document")
		})
	}
}

func TestGatewayLetsOneBadDocumentHoldUpNoOther(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusBadRequest, http.StatusInternalServerError} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			t.Parallel()
			r, elastic := newRig(t, boxtest.Options{}), new(vendor)
			events := r.add("e", 1200)
			bad := events[100].ID
			port := freePort(t)
			env := exampleEnv(r, serve(t, elastic.bulk(status, func(id string) bool { return id == bad })))
			startGateway(t, append(env, "GATEWAY_METRICS_PORT="+port))
			collector, metrics := startExample(t, env, "elastic-gateway.yaml")

			// Bisecting to find the bad document sends other documents again, and their conflicts must count as stored.
			elastic.awaitAll(t, events, bad)
			collector.awaitLog(bad)
			awaitAlerts(t, metrics, "BoxEventsSetAside")
			assert.Contains(t, fetch(t, "http://localhost:"+port+"/metrics"), `error_type="version_conflict_engine_exception"`)
			awaitAlerts(t, "http://localhost:"+port+"/metrics")
			elastic.fixed.Store(true)
			elastic.awaitAll(t, events)
		})
	}
}

func TestGatewayLosesNothingToAFailureStore(t *testing.T) {
	t.Parallel()
	r, elastic := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("e", 40)
	env := exampleEnv(r, serve(t, elastic.bulk(toFailureStore, everyID)))
	startGateway(t, env)
	collector, _ := startExample(t, env, "elastic-gateway.yaml")
	collector.awaitLog("failure store")
	elastic.fixed.Store(true)
	elastic.awaitAll(t, events)
}

func TestDocumentsThatAnExporterWithoutBulkCheckLosesRaiseAnAlert(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusBadRequest, toFailureStore} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			r.add("e", 3)
			port := freePort(t)
			env := exampleEnv(r, serve(t, new(vendor).bulk(status, everyID)))
			startGateway(t, append(env, "GATEWAY_METRICS_PORT="+port), "--config=yaml:exporters::elasticsearch::middlewares: []")
			startExample(t, env, "elastic-gateway.yaml")
			awaitAlerts(t, "http://localhost:"+port+"/metrics", "BoxDocumentsNotIndexed")
		})
	}
}

func TestGatewayGetsPastASizeLimit(t *testing.T) {
	t.Parallel()
	r, elastic := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("e", 500)
	var rejections atomic.Int64
	env := exampleEnv(r, serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.ContentLength > 2000 {
			rejections.Add(1)
			w.WriteHeader(http.StatusRequestEntityTooLarge)
			return
		}
		elastic.bulk(0, func(string) bool { return false })(w, req)
	})))
	startGateway(t, env)
	startExample(t, env, "elastic-gateway.yaml")
	elastic.awaitAll(t, events)
	assert.Positive(t, rejections.Load())
	assert.Zero(t, elastic.duplicates())
}

func TestGatewayThatIsStoppedInAnOutageLosesNothing(t *testing.T) {
	t.Parallel()
	r, elastic := newRig(t, boxtest.Options{}), new(vendor)
	events := r.add("e", 1200)
	env := exampleEnv(r, serve(t, elastic.bulk(http.StatusServiceUnavailable, func(id string) bool { return strings.HasSuffix(id, "7") })))
	gateway := startGateway(t, env)
	collector, _ := startExample(t, env, "elastic-gateway.yaml")
	collector.awaitLog("did not store 50 of 500 documents")
	gateway.stop()
	elastic.fixed.Store(true)
	startGateway(t, env)
	elastic.awaitAll(t, events)
}
