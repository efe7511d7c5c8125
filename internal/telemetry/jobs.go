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

// Jobs reports the progress of backfills and re-reads, in log lines and in a gauge of how much time they have left to cover. Its
// methods are not safe for concurrent use, but the gauge may be read at any time.
type Jobs struct {
	*Poller
	progress progress
	// waiting holds the ids of the backfills and re-reads that have already logged that they wait for Box's admin_logs to catch
	// up, so that each logs this only once.
	waiting map[int]bool
	// hasGauge is set if the config has `backfill` or `reread`. Otherwise the gauge of how much they have left to read is not
	// reported at all.
	hasGauge  bool
	remaining atomic.Pointer[time.Duration]
	announced *job.Entry
	// otherJobsRemaining is the total length of the periods that the waiting backfills and re-reads have left to read. The
	// progress gauge reports this plus what the running one has left.
	otherJobsRemaining time.Duration
}

func (t *Receiver) newJobs() (*Jobs, error) {
	jobs := &Jobs{Poller: t.newPoller(zap.String("reading", "history")), waiting: map[int]bool{}}
	return jobs, t.gauges.RegisterBoxBackfillRemainingCallback(jobs.observeRemaining)
}

// Planned warns at startup about any part of the `backfill` and `reread` settings that will have no effect. tooOld lists the
// requested periods that are older than the year of events that Box keeps. backfill is the period from the configured time to when
// the receiver first began reading. Its end is zero if an older release did not store that time.
func (t *Jobs) Planned(desired job.Desired, backfill dates.Period, tooOld []dates.Period) {
	t.hasGauge = desired.Backfill.IsTime() || len(desired.Rereads) > 0
	switch {
	case !desired.Backfill.IsTime():
	case backfill.To.IsZero():
		t.logger.Warn("`backfill` has no effect: the checkpoint is from a release that did not store when reading began. " +
			"Use `reread`, with a `to` at the oldest event in your backend")
	case backfill.Empty():
		t.logger.Warn("`backfill` has no effect: it asks for nothing before where reading began, and the stream gives all that is later. "+
			"To send a period again, use `reread`", zap.Time("backfill", backfill.From), zap.Time("began", backfill.To))
	}
	for _, period := range tooOld {
		t.logger.Warn("`backfill` or `reread` is clamped: Box keeps one year of events, so this range is left out", fieldsOf(period)...)
	}
}

// Reading is called before a backfill or re-read (a read of a past period from Box's history) runs. It logs the start, and resets
// the progress log. reached is the event time that the read has got to, and left is how much of its period is unread.
func (t *Jobs) Reading(entry *job.Entry, reached time.Time, left time.Duration) {
	name := nameOf(entry)
	t.progress = progress{message: name + " in progress"}
	if total := t.remaining.Load(); total != nil {
		t.otherJobsRemaining = *total - left
	}
	if t.announced != entry && entry.Stage == job.Reading {
		t.announced = entry
		t.logger.Info(name+" is reading admin_logs beside the live stream", append(fieldsOf(entry.Period), zap.Time("reached", reached))...)
	}
}

// Stored updates the progress gauge and the progress log of a backfill or re-read, after a page of its events is delivered and
// checkpointed.
func (t *Jobs) Stored(delivered int, reached time.Time, left time.Duration) {
	if t.hasGauge {
		t.remaining.Store(new(t.otherJobsRemaining + left))
	}
	t.progress.update(t.logger, delivered, reached, left)
}

// WaitsForHistory logs, once, that a backfill or re-read cannot finish yet because Box's history (admin_logs) may be lagging.
// unproven is the part of the requested period in which events may still appear.
func (t *Jobs) WaitsForHistory(entry *job.Entry, unproven dates.Period) {
	if !t.waiting[entry.ID] {
		t.waiting[entry.ID] = true
		t.logger.Warn(nameOf(entry)+" is waiting for history: it shows nothing for this range or after it, "+
			"though the live stream may have later events. It is asked again every 15 minutes", fieldsOf(unproven)...)
	}
}

// Summarized takes the combined progress of all backfills and re-reads. It sets the gauge of how much they have left to read, and
// logs each re-read that has just finished.
func (t *Jobs) Summarized(summary job.Summary) {
	if t.hasGauge {
		t.remaining.Store(new(summary.Remaining))
	}
	for _, entry := range summary.Finished {
		if delete(t.waiting, entry.ID); entry.IsReread() {
			t.logFinished("Re-read", entry.Reread)
		}
	}
}

// BackfillFinished logs that the whole period of the backfill has been delivered.
func (t *Jobs) BackfillFinished(period dates.Period) { t.logFinished("Backfill", period) }

func (t *Jobs) logFinished(name string, period dates.Period) {
	logger := t.logger.With(append(fieldsOf(period), zap.Int("set_aside", t.setAside))...)
	if t.setAside == 0 {
		logger.Info(name + " finished")
		return
	}
	logger.Warn(fmt.Sprintf("%s finished reading, but %d events and %d receipts of history are still set aside; they arrive once the backend takes them",
		name, t.setAside-t.receiptsSetAside, t.receiptsSetAside))
}

func nameOf(entry *job.Entry) string {
	if entry.IsReread() {
		return "Re-read"
	}
	return "Backfill"
}

func (t *Jobs) observeRemaining(_ context.Context, observer metric.Int64Observer) error {
	if left := t.remaining.Load(); left != nil {
		observer.Observe(int64(math.Ceil(left.Seconds())), t.with())
	}
	return nil
}

func fieldsOf(period dates.Period) []zap.Field {
	return []zap.Field{zap.Time("from", period.From), zap.Time("to", period.To)}
}
