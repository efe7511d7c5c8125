// Package telemetry turns what the receiver does into metrics, component status and log lines.
package telemetry

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// Monitor has the metrics and the status, which both loops share. It is safe for concurrent use.
type Monitor struct {
	logger    *zap.Logger
	receiver  attribute.KeyValue
	obsReport *receiverhelper.ObsReport
	metrics   *metadata.TelemetryBuilder
	status    status
	telemetry component.TelemetrySettings

	// gauges are those of the loops, from StartReading to StopReading.
	gauges      *metadata.TelemetryBuilder
	allSetAside atomic.Int64
}

// New begins the counters.
func New(ctx context.Context, settings receiver.Settings, host component.Host) (*Monitor, error) {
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
	m := &Monitor{
		logger: newLogger(settings.Logger), receiver: attribute.String("receiver", settings.ID.String()),
		obsReport: obsReport, metrics: metrics, status: status{host: host}, telemetry: settings.TelemetrySettings,
	}
	// An alert on an increase misses the first one, unless the series starts at zero.
	metrics.BoxDroppedEvents.Add(ctx, 0, m.with())
	metrics.BoxDuplicateEvents.Add(ctx, 0, m.with())
	metrics.BoxRecoveredEvents.Add(ctx, 0, m.with())
	metrics.BoxUnconfirmedEvents.Add(ctx, 0, m.with())
	m.countGaps(ctx, 0, true)
	m.countGaps(ctx, 0, false)
	metrics.BoxActive.Record(ctx, 0, m.with())
	return m, nil
}

// StartReading begins the gauges that a standby lacks. It returns a monitor for each loop.
func (m *Monitor) StartReading(ctx context.Context, plan live.Plan, state live.State, boxNow func() time.Time) (_ *Live, _ *Jobs, err error) {
	if m.gauges, err = metadata.NewTelemetryBuilder(m.telemetry); err != nil {
		return nil, nil, err
	}
	live, liveErr := m.newLive(plan, state, boxNow)
	jobs, jobsErr := m.newJobs()
	m.metrics.BoxActive.Record(ctx, 1, m.with())
	return live, jobs, errors.Join(liveErr, jobsErr,
		m.gauges.RegisterBoxSetAsideEventsCallback(func(_ context.Context, observer metric.Int64Observer) error {
			observer.Observe(m.allSetAside.Load(), m.with())
			return nil
		}))
}

// StopReading ends those gauges, once the loops have ended.
func (m *Monitor) StopReading(ctx context.Context) {
	m.metrics.BoxActive.Record(ctx, 0, m.with())
	m.gauges.Shutdown()
	m.gauges = nil // its callbacks would keep the loops' states alive
	m.allSetAside.Store(0)
}

// Called counts a call to Box.
func (m *Monitor) Called(operation box.Operation, status int) {
	statusText := "no_reply"
	if status != 0 {
		statusText = strconv.Itoa(status)
	}
	m.metrics.BoxAPIRequests.Add(context.Background(), 1,
		m.with(attribute.String("operation", string(operation)), attribute.String("status", statusText)))
}

// Consume offers logs to the pipeline, and counts them as accepted or refused.
func (m *Monitor) Consume(ctx context.Context, next consumer.Logs, logs plog.Logs) error {
	records := logs.LogRecordCount() // the pipeline may empty them
	ctx = m.obsReport.StartLogsOp(ctx)
	err := next.ConsumeLogs(ctx, logs)
	var reported error
	if err != nil {
		reported = consumererror.NewDownstream(err)
	}
	m.obsReport.EndLogsOp(ctx, "box", records, reported)
	return err
}

func (m *Monitor) countGaps(ctx context.Context, n int64, repaired bool) {
	m.metrics.BoxGaps.Add(ctx, n, m.with(attribute.Bool("repaired", repaired)))
}

func (m *Monitor) with(attributes ...attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributes(append(attributes, m.receiver)...)
}
