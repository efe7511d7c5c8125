package boxreceiver

import (
	"context"
	"errors"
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
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// telemetry turns what the loop does into metrics and log lines.
type telemetry struct {
	settings  component.TelemetrySettings
	receiver  attribute.KeyValue
	plan      stream.Plan
	obsReport *receiverhelper.ObsReport
	metrics   *metadata.TelemetryBuilder

	// start sets these.
	boxNow   func() time.Time
	started  time.Time
	progress progress
	// state is the stored one, not the reader's: the gauges must not count what is undelivered.
	state atomic.Pointer[stream.State]
}

func newTelemetry(settings receiver.Settings, plan stream.Plan) (*telemetry, error) {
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
	return &telemetry{
		settings:  settings.TelemetrySettings,
		receiver:  attribute.String("receiver", settings.ID.String()),
		plan:      plan,
		obsReport: obsReport,
		metrics:   metrics,
	}, nil
}

func (t *telemetry) start(ctx context.Context, state stream.State, boxNow func() time.Time) error {
	t.boxNow, t.started = boxNow, time.Now()
	t.state.Store(&state)

	// An alert on an increase misses the first one, unless the series starts at zero.
	t.metrics.BoxDroppedEvents.Add(ctx, 0, t.with())
	t.metrics.BoxDuplicateEvents.Add(ctx, 0, t.with())
	t.countGaps(ctx, 0, true)
	t.countGaps(ctx, 0, false)
	return errors.Join(
		t.metrics.RegisterBoxLagCallback(t.observeAge(func(s *stream.State) time.Time { return s.Watermark })),
		t.metrics.RegisterBoxLastEventAgeCallback(t.observeAge(func(s *stream.State) time.Time { return s.NewestEvent })),
	)
}

func (t *telemetry) shutdown() { t.metrics.Shutdown() }

func (t *telemetry) observeAge(of func(*stream.State) time.Time) metric.Int64Callback {
	return func(_ context.Context, observer metric.Int64Observer) error {
		var age time.Duration
		switch state := t.state.Load(); {
		case t.plan.Finished(*state): // nothing is awaited, so nothing is late
		case of(state).IsZero():
			age = time.Since(t.started)
		default:
			age = max(0, t.boxNow().Sub(of(state)))
		}
		observer.Observe(int64(age.Seconds()), t.with())
		return nil
	}
}

func (t *telemetry) with(attributes ...attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributes(append(attributes, t.receiver)...)
}

func (t *telemetry) called(operation box.Operation, status int) {
	statusText := "no_reply"
	if status != 0 {
		statusText = strconv.Itoa(status)
	}
	t.metrics.BoxAPIRequests.Add(context.Background(), 1,
		t.with(attribute.String("operation", string(operation)), attribute.String("status", statusText)))
}

func (t *telemetry) countGaps(ctx context.Context, n int64, repaired bool) {
	t.metrics.BoxGaps.Add(ctx, n, t.with(attribute.Bool("repaired", repaired)))
}

func (t *telemetry) notices(ctx context.Context, notices []stream.Notice) {
	for _, notice := range notices {
		logger := t.settings.Logger.With(zap.Time("from", notice.From), zap.Time("to", notice.To))
		switch notice.Kind {
		case stream.NoticeBackfill:
			logger.Info("Reading history from admin_logs, then the live stream")
		case stream.NoticeStartClamped:
			logger.Warn("`start_at` is clamped: Box keeps one year of events, so this range is left out")
		case stream.NoticeGapRepaired:
			logger.Warn("Repairing a gap: the stored position is too old or was rejected, so this range is read another way")
			t.countGaps(ctx, 1, true)
		case stream.NoticeGapLost:
			logger.Error("Unrepaired gap: Box may no longer hold the events of this range, and they may be lost")
			t.countGaps(ctx, 1, false)
		}
	}
}

func (t *telemetry) dropped(ctx context.Context, events []event.Event, position string, cause error) {
	from, to := stream.DateRange(events)
	t.metrics.BoxDroppedEvents.Add(ctx, int64(len(events)), t.with())
	t.settings.Logger.Error("Dropped a page that the pipeline refused, as `on_permanent_error` allows",
		zap.Int("events", len(events)), zap.String("stream_position", position),
		zap.Time("from", from), zap.Time("to", to), zap.Error(cause))
}

func (t *telemetry) stored(ctx context.Context, step stream.Step, delivered, repeats int) {
	state := step.State // a copy, so that the gauges do not keep the page alive
	t.state.Store(&state)
	if repeats > 0 {
		t.metrics.BoxDuplicateEvents.Add(ctx, int64(repeats), t.with())
	}
	reached, left := t.plan.Progress(state, t.boxNow())
	t.progress.update(t.settings.Logger, step.Wait == 0, delivered, reached, left)
}
