package monitor

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/job/agenda"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Jobs tells how far backfills and re-reads have come. Only its gauge runs beside their loop.
type Jobs struct {
	*Loop
	progress progress
	// awaitsBackfill is set until the backfill's end has been logged.
	awaitsBackfill bool
	// hasGauge is set if the config has either key. The gauge is silent until remaining is known.
	hasGauge  bool
	remaining atomic.Pointer[time.Duration]
	announced *agenda.Entry
	// elsewhere is what remains of the jobs other than the one being read.
	elsewhere time.Duration
}

// Jobs begins the gauge of backfills and re-reads.
func (m *Monitor) Jobs() (*Jobs, error) {
	jobs := &Jobs{Loop: m.newLoop(zap.String("reading", "history"))}
	return jobs, m.metrics.RegisterBoxBackfillRemainingCallback(jobs.observeRemaining)
}

// Planned says what cannot be read of that which is wanted.
func (m *Jobs) Planned(wanted agenda.Wanted, seam stream.Seam, tooOld []dates.Period) {
	m.hasGauge = wanted.Backfill.IsTime() || len(wanted.Rereads) > 0
	m.awaitsBackfill = wanted.Backfill.IsTime() && !seam.At.IsZero()
	if wanted.Backfill.IsTime() && seam.At.IsZero() {
		m.logger.Warn("`backfill` has no effect: the checkpoint is from a release that did not store when reading began. " +
			"Use `reread`, with a `to` at the oldest event in your backend")
	}
	for _, period := range tooOld {
		m.logger.Warn("`backfill` or `reread` is clamped: Box keeps one year of events, so this range is left out", fieldsOf(period)...)
	}
}

// Reading notes the job whose loop is about to run.
func (m *Jobs) Reading(job *agenda.Entry, reached time.Time, left time.Duration) {
	name := "Backfill"
	if job.IsReread() {
		name = "Re-read"
	}
	m.progress = progress{message: name + " in progress"}
	if total := m.remaining.Load(); total != nil {
		m.elsewhere = *total - left
	}
	if m.announced != job && job.Stage == agenda.Reading {
		m.announced = job
		m.logger.Info(name+" is reading admin_logs beside the live stream", append(fieldsOf(job.Period), zap.Time("reached", reached))...)
	}
}

// Stored notes a page of the first read that has been delivered and checkpointed.
func (m *Jobs) Stored(delivered int, reached time.Time, left time.Duration) {
	m.remaining.Store(new(m.elsewhere + left))
	m.progress.update(m.logger, delivered, reached, left)
}

// RereadFinished notes a job that has read its period once. A backfill may have several, so Remaining tells of its end.
func (m *Jobs) RereadFinished(job *agenda.Entry) {
	if job.IsReread() {
		m.logger.Info("Re-read finished", append(fieldsOf(job.Reread), zap.Int("set_aside", m.setAside))...)
	}
}

// Remaining sets the history that all jobs have still to read, and tells of a backfill that reaches back to from.
func (m *Jobs) Remaining(left time.Duration, backfilling bool, from time.Time) {
	if m.hasGauge {
		m.remaining.Store(&left)
	}
	if m.awaitsBackfill && !backfilling {
		m.awaitsBackfill = false
		m.logger.Info("Backfill finished", zap.Time("from", from), zap.Int("set_aside", m.setAside))
	}
}

func (m *Jobs) observeRemaining(_ context.Context, observer metric.Int64Observer) error {
	if left := m.remaining.Load(); left != nil {
		observer.Observe(int64(math.Ceil(left.Seconds())), m.with())
	}
	return nil
}

func fieldsOf(period dates.Period) []zap.Field {
	return []zap.Field{zap.Time("from", period.From), zap.Time("to", period.To)}
}
