package telemetry

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
)

// Jobs tells how far backfills and re-reads have come. Only its gauge runs beside their loop.
type Jobs struct {
	*Loop
	progress progress
	// backfill is what the config asks for before the seam. It is empty for none.
	backfill dates.Period
	// backfillFinished is set while the last word in the log is that it has.
	backfillFinished bool
	// waiting are the jobs of which the last word in the log is that they wait for history.
	waiting map[int]bool
	// hasGauge is set if the config has either key. The gauge is silent until remaining is known.
	hasGauge  bool
	remaining atomic.Pointer[time.Duration]
	announced *job.Entry
	// elsewhere is what remains of the jobs other than the one being read.
	elsewhere time.Duration
}

func (m *Monitor) newJobs() (*Jobs, error) {
	jobs := &Jobs{Loop: m.newLoop(zap.String("reading", "history")), waiting: map[int]bool{}}
	return jobs, m.gauges.RegisterBoxBackfillRemainingCallback(jobs.observeRemaining)
}

// Planned says what cannot be read of that which is wanted. The backfill ends at the seam, which is zero if it is not known.
func (m *Jobs) Planned(wanted job.Wanted, backfill dates.Period, tooOld []dates.Period) {
	m.hasGauge = wanted.Backfill.IsTime() || len(wanted.Rereads) > 0
	switch {
	case !wanted.Backfill.IsTime():
	case backfill.To.IsZero():
		m.logger.Warn("`backfill` has no effect: the checkpoint is from a release that did not store when reading began. " +
			"Use `reread`, with a `to` at the oldest event in your backend")
	case backfill.Empty():
		m.logger.Warn("`backfill` has no effect: it asks for nothing before where reading began, and the stream gives all that is later. "+
			"To send a period again, use `reread`", zap.Time("backfill", backfill.From), zap.Time("began", backfill.To))
	default:
		m.backfill = backfill
	}
	for _, period := range tooOld {
		m.logger.Warn("`backfill` or `reread` is clamped: Box keeps one year of events, so this range is left out", fieldsOf(period)...)
	}
}

// Reading notes the job whose loop is about to run.
func (m *Jobs) Reading(entry *job.Entry, reached time.Time, left time.Duration) {
	name := nameOf(entry)
	m.progress = progress{message: name + " in progress"}
	if total := m.remaining.Load(); total != nil {
		m.elsewhere = *total - left
	}
	if m.announced != entry && entry.Stage == job.Reading {
		m.announced = entry
		m.logger.Info(name+" is reading admin_logs beside the live stream", append(fieldsOf(entry.Period), zap.Time("reached", reached))...)
	}
}

// Stored notes a page of the first read that has been delivered and checkpointed.
func (m *Jobs) Stored(delivered int, reached time.Time, left time.Duration) {
	m.remaining.Store(new(m.elsewhere + left))
	m.progress.update(m.logger, delivered, reached, left)
}

// WaitsForHistory says, once, that a job is not finished though it has nothing to read.
func (m *Jobs) WaitsForHistory(entry *job.Entry, lacking dates.Period) {
	if !m.waiting[entry.ID] {
		m.waiting[entry.ID] = true
		m.logger.Warn(nameOf(entry)+" is waiting for history: it shows nothing for this range or after it, "+
			"though the live stream may have later events. It is asked again every 15 minutes", fieldsOf(lacking)...)
	}
}

// Stock is where all jobs stand.
type Stock struct {
	// Finished are those that have just delivered their period.
	Finished []*job.Entry
	// Remaining is the time that the others have still to read or wait for.
	Remaining time.Duration
	// A backfill may have several jobs. BackfillReading is set if one has not finished,
	// and BackfillInDoubt also if one had, but the live stream has since got ahead of history.
	BackfillReading, BackfillInDoubt bool
}

// TakeStock sets the gauge, and says what has finished.
func (m *Jobs) TakeStock(stock Stock) {
	if m.hasGauge {
		m.remaining.Store(new(stock.Remaining))
	}
	for _, entry := range stock.Finished {
		if delete(m.waiting, entry.ID); entry.IsReread() {
			m.logFinished("Re-read", entry.Reread)
		}
	}
	if stock.BackfillReading {
		m.backfillFinished = false
	} else if !m.backfill.Empty() && !stock.BackfillInDoubt && !m.backfillFinished {
		m.backfillFinished = true
		m.logFinished("Backfill", m.backfill)
	}
}

func (m *Jobs) logFinished(name string, period dates.Period) {
	logger := m.logger.With(append(fieldsOf(period), zap.Int("set_aside", m.setAside))...)
	if m.setAside == 0 {
		logger.Info(name + " finished")
		return
	}
	logger.Warn(fmt.Sprintf("%s finished reading, but %d events and %d receipts of history are still set aside; they arrive once the backend takes them",
		name, m.setAside-m.receiptsSetAside, m.receiptsSetAside))
}

func nameOf(entry *job.Entry) string {
	if entry.IsReread() {
		return "Re-read"
	}
	return "Backfill"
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
