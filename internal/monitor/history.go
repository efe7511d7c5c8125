package monitor

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/agenda"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// jobs is what a Monitor for history knows beyond any other.
type jobs struct {
	// awaitsBackfill is set until the backfill's end has been logged.
	awaitsBackfill bool
	// hasGauge is set if the config has either key. The gauge is silent until remaining is known.
	hasGauge  bool
	remaining atomic.Pointer[time.Duration]
	announced *agenda.Job
	// elsewhere is what remains of the jobs other than the one being read.
	elsewhere time.Duration
}

// ForHistory returns the Monitor of the second loop. It has to be called before Start.
func (m *Monitor) ForHistory() *Monitor {
	m.history = &Monitor{shared: m.shared, logger: m.logger.With(zap.String("reading", "history")), health: newHealth(), jobs: new(jobs)}
	return m.history
}

// Planned says what cannot be read of that which is wanted.
func (m *Monitor) Planned(wanted agenda.Wanted, seam stream.Seam, tooOld []stream.Period) {
	m.jobs.hasGauge = wanted.Backfill.IsTime() || len(wanted.Rereads) > 0
	m.jobs.awaitsBackfill = wanted.Backfill.IsTime() && !seam.At.IsZero()
	if wanted.Backfill.IsTime() && seam.At.IsZero() {
		m.logger.Warn("`backfill` has no effect: the checkpoint is from a release that did not store when reading began. " +
			"Use `reread`, with a `to` at the oldest event in your backend")
	}
	for _, period := range tooOld {
		m.logger.Warn("`backfill` or `reread` is clamped: Box keeps one year of events, so this range is left out", fieldsOf(period)...)
	}
}

// Reading notes the job whose loop is about to run.
func (m *Monitor) Reading(job *agenda.Job, plan stream.Plan, state stream.State) {
	name := "Backfill"
	if job.IsReread() {
		name = "Re-read"
	}
	m.plan, m.progress = plan, progress{message: name + " in progress"}
	if total := m.jobs.remaining.Load(); total != nil {
		m.jobs.elsewhere = *total - plan.Remaining(state)
	}
	if m.jobs.announced != job && job.Stage == agenda.Reading {
		m.jobs.announced = job
		m.logger.Info(name+" is reading admin_logs beside the live stream", append(fieldsOf(job.Period), zap.Time("reached", state.Watermark))...)
	}
}

func (m *Monitor) jobStored(state stream.State, delivered int) {
	left := m.plan.Remaining(state)
	m.jobs.remaining.Store(new(m.jobs.elsewhere + left))
	m.progress.update(m.logger, delivered, state.Watermark, left)
}

// RereadFinished notes a job that has read its period once. A backfill may have several, so Remaining tells of its end.
func (m *Monitor) RereadFinished(job *agenda.Job) {
	if job.IsReread() {
		m.logger.Info("Re-read finished", append(fieldsOf(job.Reread), zap.Int64("set_aside", m.setAside.Load()))...)
	}
}

// Remaining sets the history that all jobs have still to read, and tells of a backfill that reaches back to from.
func (m *Monitor) Remaining(left time.Duration, backfilling bool, from time.Time) {
	if m.jobs.hasGauge {
		m.jobs.remaining.Store(&left)
	}
	if m.jobs.awaitsBackfill && !backfilling {
		m.jobs.awaitsBackfill = false
		m.logger.Info("Backfill finished", zap.Time("from", from), zap.Int64("set_aside", m.setAside.Load()))
	}
}

func (m *Monitor) observeRemaining(_ context.Context, observer metric.Int64Observer) error {
	if left := m.jobs.remaining.Load(); left != nil {
		observer.Observe(int64(math.Ceil(left.Seconds())), m.with())
	}
	return nil
}

func fieldsOf(period stream.Period) []zap.Field {
	return []zap.Field{zap.Time("from", period.From), zap.Time("to", period.To)}
}
