// Package telemetry turns what the receiver does into metrics, component status and log lines. It only reports, and decides
// nothing about reading or delivery.
package telemetry

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// Receiver holds the metrics and the component status of one Box receiver. It is safe for concurrent use, because the live stream
// and the backfills report to it from different goroutines.
type Receiver struct {
	// ObsReport counts the records that the pipeline accepts and refuses, in the collector's standard metrics.
	ObsReport *receiverhelper.ObsReport

	logger     *zap.Logger
	receiverID attribute.KeyValue
	metrics    *metadata.TelemetryBuilder
	status     status
	settings   component.TelemetrySettings

	// gauges holds the metrics, such as lag, that exist only while the receiver reads: from StartReading to StopReading.
	gauges      *metadata.TelemetryBuilder
	allSetAside atomic.Int64

	warnedOfDeprecation atomic.Bool
}

// New creates the metrics of one receiver, and starts its counters at zero.
func New(ctx context.Context, settings receiver.Settings, host component.Host) (*Receiver, error) {
	obsReport, obsErr := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{
		ReceiverID:             settings.ID,
		Transport:              "http",
		LongLivedCtx:           true,
		ReceiverCreateSettings: settings,
	})
	metrics, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err = errors.Join(obsErr, err); err != nil {
		return nil, err
	}
	t := &Receiver{
		logger: newLogger(settings.Logger), receiverID: attribute.String("receiver", settings.ID.String()),
		ObsReport: obsReport, metrics: metrics, status: status{host: host}, settings: settings.TelemetrySettings,
	}
	// Start each series at zero. Otherwise an alert on a counter's increase would miss the first increase.
	metrics.BoxDroppedEvents.Add(ctx, 0, t.with())
	metrics.BoxDuplicateEvents.Add(ctx, 0, t.with())
	metrics.BoxExcludedEvents.Add(ctx, 0, t.with())
	metrics.BoxRecoveredEvents.Add(ctx, 0, t.with())
	metrics.BoxUnconfirmedEvents.Add(ctx, 0, t.with())
	t.countGaps(ctx, 0, true)
	t.countGaps(ctx, 0, false)
	metrics.BoxActive.Record(ctx, 0, t.with())
	return t, nil
}

// StartReading is called when the receiver begins to read from Box. It sets the "active" metric to 1, and registers the gauges that
// make sense only while reading, such as lag. It returns one reporter for the live stream, and one for backfills and re-reads.
func (t *Receiver) StartReading(ctx context.Context, stream live.Stream, state live.State, boxNow func() time.Time) (_ *Live, _ *Jobs, err error) {
	if t.gauges, err = metadata.NewTelemetryBuilder(t.settings); err != nil {
		return nil, nil, err
	}
	live, liveErr := t.newLive(stream, state, boxNow)
	jobs, jobsErr := t.newJobs()
	t.metrics.BoxActive.Record(ctx, 1, t.with())
	return live, jobs, errors.Join(liveErr, jobsErr,
		t.gauges.RegisterBoxSetAsideEventsCallback(func(_ context.Context, observer metric.Int64Observer) error {
			observer.Observe(t.allSetAside.Load(), t.with())
			return nil
		}))
}

// StopReading sets the "active" metric to 0, and unregisters the gauges that make sense only while reading, such as lag. Call it
// after reading from Box has stopped.
func (t *Receiver) StopReading(ctx context.Context) {
	t.metrics.BoxActive.Record(ctx, 0, t.with())
	t.gauges.Shutdown()
	// Drop the reference to the gauges, whose callbacks would keep the stopped pollers' data from being garbage collected.
	t.gauges = nil
	t.allSetAside.Store(0)
}

// Called counts one call to Box by its HTTP status. The reply is nil if there was none.
func (t *Receiver) Called(operation box.Operation, reply *http.Response) {
	statusText := "no_reply"
	if reply != nil {
		statusText = strconv.Itoa(reply.StatusCode)
		t.warnIfDeprecated(operation, reply.Header)
	}
	t.metrics.BoxAPIRequests.Add(context.Background(), 1,
		t.with(attribute.String("operation", string(operation)), attribute.String("status", statusText)))
}

// warnIfDeprecated logs, once for each start, that Box has announced in a reply's headers that it will retire the API.
func (t *Receiver) warnIfDeprecated(operation box.Operation, header http.Header) {
	date, reason := header.Get("Deprecation"), header.Get("Box-API-Deprecated-Reason")
	if date+reason != "" && !t.warnedOfDeprecation.Swap(true) {
		t.logger.Warn("Box has deprecated an API that this receiver calls. It still works, but upgrade the receiver before Box retires it",
			zap.String("operation", string(operation)), shortText("deprecation", date), shortText("reason", reason))
	}
}

func (t *Receiver) countGaps(ctx context.Context, n int64, repaired bool) {
	t.metrics.BoxGaps.Add(ctx, n, t.with(attribute.Bool("repaired", repaired)))
}

func (t *Receiver) with(attributes ...attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributes(append(attributes, t.receiverID)...)
}
