// Package monitor turns what the receiver does into metrics, component status and log lines.
package monitor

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
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Monitor belongs to one loop. Only Called and the gauges run beside that.
type Monitor struct {
	*shared
	logger   *zap.Logger
	plan     stream.Plan
	health   health
	progress progress
	// state is the stored one, not the reader's: the gauges must not count what is undelivered.
	state    atomic.Pointer[stream.State]
	setAside atomic.Int64

	// The live stream's Monitor has history, and that one has jobs.
	history *Monitor
	jobs    *jobs
}

// shared is the same for both loops.
type shared struct {
	receiver  attribute.KeyValue
	obsReport *receiverhelper.ObsReport
	metrics   *metadata.TelemetryBuilder

	// Start sets these.
	status  status
	boxNow  func() time.Time
	started time.Time
}

// New returns a Monitor that is silent until Start.
func New(settings receiver.Settings, plan stream.Plan) (*Monitor, error) {
	obsReport, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{
		ReceiverID:             settings.ID,
		Transport:              "http",
		LongLivedCtx:           true,
		ReceiverCreateSettings: settings,
	})
	if err != nil {
		return nil, err
	}
	metrics, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	return &Monitor{
		logger:   newLogger(settings.Logger),
		shared:   &shared{receiver: attribute.String("receiver", settings.ID.String()), obsReport: obsReport, metrics: metrics},
		plan:     plan,
		health:   newHealth(),
		progress: progress{message: "Catching up"},
	}, nil
}

// Start says where reading starts, and begins the metrics.
func (m *Monitor) Start(ctx context.Context, host component.Host, state stream.State, boxNow func() time.Time) error {
	m.status.host, m.boxNow, m.started = host, boxNow, time.Now()
	m.state.Store(&state)
	m.logStart(state)

	// An alert on an increase misses the first one, unless the series starts at zero.
	m.metrics.BoxDroppedEvents.Add(ctx, 0, m.with())
	m.metrics.BoxDuplicateEvents.Add(ctx, 0, m.with())
	m.metrics.BoxRecoveredEvents.Add(ctx, 0, m.with())
	m.metrics.BoxUnconfirmedEvents.Add(ctx, 0, m.with())
	m.countGaps(ctx, 0, true)
	m.countGaps(ctx, 0, false)
	var auditErr error
	if m.plan.AuditAfter > 0 {
		auditErr = m.metrics.RegisterBoxAuditLagCallback(m.observeAge(func(s *stream.State) time.Time { return s.Audit.Next }))
	}
	return errors.Join(
		auditErr,
		m.metrics.RegisterBoxBackfillRemainingCallback(m.history.observeRemaining),
		m.metrics.RegisterBoxLagCallback(m.observeAge(func(s *stream.State) time.Time { return s.Watermark })),
		m.metrics.RegisterBoxLastEventAgeCallback(m.observeAge(func(s *stream.State) time.Time { return s.NewestEvent })),
		m.metrics.RegisterBoxSetAsideEventsCallback(func(_ context.Context, observer metric.Int64Observer) error {
			observer.Observe(m.setAside.Load()+m.history.setAside.Load(), m.with())
			return nil
		}),
	)
}

// Shutdown ends the gauges.
func (m *Monitor) Shutdown() { m.metrics.Shutdown() }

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

// Stored notes a step that has been delivered and checkpointed.
func (m *Monitor) Stored(ctx context.Context, step stream.Step, delivered int) {
	state := step.State // a copy, so that the gauges do not keep the page alive
	m.state.Store(&state)
	if repeats := len(step.Events) - delivered; repeats > 0 {
		m.metrics.BoxDuplicateEvents.Add(ctx, int64(repeats), m.with())
	}
	switch {
	case m.jobs != nil:
		m.jobStored(state, delivered)
	case step.Wait > 0:
		m.progress.caughtUp(m.logger, delivered)
	default:
		reached, left := m.plan.Progress(state, m.boxNow())
		m.progress.update(m.logger, delivered, reached, left)
	}
}

func (m *Monitor) observeAge(of func(*stream.State) time.Time) metric.Int64Callback {
	return func(_ context.Context, observer metric.Int64Observer) error {
		var age time.Duration
		switch state := m.state.Load(); {
		case m.plan.Finished(*state): // nothing is awaited, so nothing is late
		case of(state).IsZero():
			age = time.Since(m.started)
		default:
			age = max(0, m.boxNow().Sub(of(state)))
		}
		observer.Observe(int64(age.Seconds()), m.with())
		return nil
	}
}

func (m *Monitor) countGaps(ctx context.Context, n int64, repaired bool) {
	m.metrics.BoxGaps.Add(ctx, n, m.with(attribute.Bool("repaired", repaired)))
}

func (m *Monitor) with(attributes ...attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributes(append(attributes, m.receiver)...)
}
