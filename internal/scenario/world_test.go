package scenario

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/configmiddleware"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

const day = boxtest.Day

var (
	diskID     = component.MustNewID("file_storage")
	databaseID = component.MustNewID("database")
	sqlID      = component.MustNewID("db_storage")
	wireID     = component.MustNewID("wire")
)

// world is a receiver between a simulated Box, disk and backend, on virtual time.
// It uses the receiver only through its factory, as the collector does.
type world struct {
	t       require.TestingT
	config  *boxreceiver.Config
	box     *boxtest.Box
	wire    *wire
	disk    *disk
	backend *backend
	// next leads to the backend.
	next consumer.Logs
	host *host

	logger    *zap.Logger
	logs      *observer.ObservedLogs
	telemetry *componenttest.Telemetry
	receiver  component.Component
}

func simulate(t *testing.T, options boxtest.Options, test func(t *testing.T, w *world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, options)
		defer w.stop()
		test(t, w)
	})
}

// longRun marks a test that takes seconds under the race detector.
func longRun(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("`make test-long` runs it")
	}
	t.Parallel()
}

func forEachReading(t *testing.T, test func(t *testing.T, w *world)) {
	t.Helper()
	readings := boxtest.Readings()
	if testing.Short() {
		readings = []boxtest.Options{readings[0], readings[13], readings[17]} // each choice at least once
	}
	for _, reading := range readings {
		t.Run(reading.Reading(), func(t *testing.T) {
			t.Parallel()
			simulate(t, reading, test)
		})
	}
}

// newWorld must be called in a synctest bubble.
func newWorld(t require.TestingT, options boxtest.Options) *world {
	time.Sleep(time.Until(time.Date(2026, time.October, 1, 12, 0, 0, 0, time.UTC))) // a bubble starts in 2000

	core, logs := observer.New(zap.DebugLevel)
	w := &world{t: t, box: boxtest.New(options), disk: newDisk(), backend: newBackend(), logger: zap.New(core), logs: logs}
	w.wire, w.next = &wire{to: w.box}, w.backend
	w.host = &host{extensions: map[component.ID]component.Component{diskID: w.disk, wireID: w.wire}}

	w.config = boxreceiver.NewFactory().CreateDefaultConfig().(*boxreceiver.Config)
	w.config.Client.Endpoint = "http://127.0.0.1:1" // never dialled: the wire takes every request
	w.config.Client.Middlewares = []configmiddleware.Config{{ID: wireID}}
	w.config.Credentials.ClientCredentials = configoptional.Some(boxreceiver.ClientCredentialsConfig{
		ClientID: boxtest.ClientID, ClientSecret: boxtest.ClientSecret, EnterpriseID: boxtest.EnterpriseID,
	})
	w.config.Storage = &diskID
	w.config.StartAt = "beginning"
	return w
}

func (w *world) tryStart() error {
	require.NoError(w.t, w.config.Validate())
	w.telemetry = componenttest.NewTelemetry()
	settings := receivertest.NewNopSettings(metadata.Type)
	settings.ID = component.NewID(metadata.Type)
	settings.TelemetrySettings = w.telemetry.NewTelemetrySettings()
	settings.Logger = w.logger

	var err error
	w.receiver, err = boxreceiver.NewFactory().CreateLogs(context.Background(), settings, w.config, w.next)
	require.NoError(w.t, err)
	return w.receiver.Start(context.Background(), w.host)
}

// readUserStream makes the events one user's, and has the receiver read as that user.
func (w *world) readUserStream(stream boxreceiver.StreamType, events ...boxtest.Event) {
	w.config.StreamType, w.config.AsUser = stream, "77"
	for i := range events {
		events[i].User = "77"
	}
	w.box.Add(events...)
}

func (w *world) start() { require.NoError(w.t, w.tryStart()) }

func (w *world) stop() {
	if w.receiver != nil {
		require.NoError(w.t, w.receiver.Shutdown(context.Background()))
		require.NoError(w.t, w.telemetry.Shutdown(context.Background()))
		w.receiver = nil
	}
}

func (w *world) restart() {
	w.stop()
	w.start()
}

// run lets time pass on both clocks.
func (*world) run(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// add publishes n events that begin at an offset from Box's present.
func (w *world) add(prefix string, n int, offset, step time.Duration) []boxtest.Event {
	events := boxtest.Series(prefix, n, w.box.Now().Add(offset), step)
	w.box.Add(events...)
	return events
}

func (w *world) eventCalls() []boxtest.Call { return w.box.Calls(boxtest.RouteEvents) }

// requireExactlyOnce checks that the backend got these events, each once, and no others.
func (w *world) requireExactlyOnce(groups ...[]boxtest.Event) {
	want := slices.Concat(groups...)
	require.Empty(w.t, w.backend.missing(want), "lost")
	require.Zero(w.t, w.backend.duplicates(), "duplicates")
	require.Len(w.t, w.backend.order(), len(want), "events that were not asked for")
}

// metric sums the points of a metric that have all the given attributes.
func (w *world) metric(name string, attributes ...attribute.KeyValue) int64 {
	metric, err := w.telemetry.GetMetric(name)
	require.NoError(w.t, err)
	var points []metricdata.DataPoint[int64]
	switch data := metric.Data.(type) {
	case metricdata.Sum[int64]:
		points = data.DataPoints
	case metricdata.Gauge[int64]:
		points = data.DataPoints
	}
	var sum int64
	for _, point := range points {
		has := point.Attributes.ToSlice()
		require.Contains(w.t, has, attribute.String("receiver", "box"))
		if !slices.ContainsFunc(attributes, func(a attribute.KeyValue) bool { return !slices.Contains(has, a) }) {
			sum += point.Value
		}
	}
	return sum
}

func (w *world) lag() time.Duration { return time.Duration(w.metric("otelcol_box_lag")) * time.Second }

func (w *world) gaps(repaired bool) int64 {
	return w.metric("otelcol_box_gaps", attribute.Bool("repaired", repaired))
}

// logged returns the fields of each log line whose message has the snippet.
func (w *world) logged(snippet string) []map[string]any {
	var lines []map[string]any
	for _, entry := range w.logs.FilterMessageSnippet(snippet).All() {
		lines = append(lines, entry.ContextMap())
	}
	return lines
}

// wire is an HTTP middleware extension that hands each request to the simulator.
type wire struct {
	component.StartFunc
	component.ShutdownFunc
	to http.RoundTripper
}

func (w *wire) GetHTTPRoundTripper(context.Context) (extensionmiddleware.WrapHTTPRoundTripperFunc, error) {
	return func(context.Context, http.RoundTripper) (http.RoundTripper, error) { return w.to, nil }, nil
}

type host struct {
	extensions map[component.ID]component.Component

	mu       sync.Mutex
	statuses []componentstatus.Status
}

func (h *host) GetExtensions() map[component.ID]component.Component { return h.extensions }

func (h *host) Report(event *componentstatus.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.statuses = slices.Compact(append(h.statuses, event.Status()))
}

// reported lists the changes of status.
func (h *host) reported() []componentstatus.Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.statuses)
}
