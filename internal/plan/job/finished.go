package job

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Finished reports whether the first read has delivered the whole period, as far as anything shows.
// The last minutes do not count: history is always that far behind, and the second read comes back for them.
func (j Job) Finished(s State, now time.Time) bool {
	// Just after the seam, the live stream is always ahead of history. That is worth a probe only if receipts wait for it.
	justBegun := now.Before(j.liveStart.Add(plan.HistoryDelay)) && len(s.SecondPass.AwaitingReceipt) == 0
	return j.ReadToItsEnd(s) && (justBegun || j.historyHolds(s, dates.Earlier(j.To, now.Add(-plan.HistoryDelay))))
}

// Stage returns the stage that follows another. A job that is not idle still has receipts to give or a probe to make.
// To be done it needs proof: it is not enough that the tenant looks quiet.
func (j Job) Stage(stage Stage, s State, idle bool, now time.Time) Stage {
	switch finished := j.Finished(s, now); {
	case !j.ReadToItsEnd(s), s.SecondPass.Stalled && !finished:
		return Reading
	case !idle || !finished:
		return stage
	case s.SecondPass.Next.Before(j.secondPassEnd()), j.provenUntil(s).Before(j.end()):
		return Settling
	default:
		return Done
	}
}

// Summary says where all jobs stand together, and decides whether the backfill has finished.
type Summary struct {
	// StageChanged is set if any job has moved to another stage, so that the job list has to be stored.
	StageChanged bool
	// Finished lists the jobs that have just left the Reading stage.
	Finished []*Entry
	// Waiting lists the jobs that have nothing left to read, but cannot finish because history may be stalled.
	Waiting []Wait
	// Remaining is the event time that all jobs have still to read, or to wait for.
	Remaining time.Duration

	// backfillReading is set if any job of the backfill is in the Reading stage.
	backfillReading bool
	// backfillUnproven is set if history has not shown that it holds the whole period of every job of the backfill.
	backfillUnproven bool
}

// Wait names a job that waits for history, and the period for which history has shown nothing yet.
type Wait struct {
	Job      *Entry
	Unproven dates.Period
}

// Add moves an entry of the job list to the stage that its job has reached, and adds the job to the summary.
// idle says that the job's poller has no call to make and no receipt to send.
func (sum *Summary) Add(entry *Entry, j Job, s State, idle bool, now time.Time) {
	if stage := j.Stage(entry.Stage, s, idle, now); stage != entry.Stage {
		if entry.Stage == Reading {
			sum.Finished = append(sum.Finished, entry)
		}
		entry.Stage, sum.StageChanged = stage, true
	}
	if !entry.IsReread() {
		sum.backfillReading = sum.backfillReading || entry.Stage == Reading
		sum.backfillUnproven = sum.backfillUnproven || !j.Finished(s, now)
	}
	sum.Remaining += j.Remaining(s)
	if entry.Stage == Reading && idle && j.ReadToItsEnd(s) {
		unproven := dates.Between(dates.Later(j.provenUntil(s), entry.From), entry.To)
		sum.Waiting = append(sum.Waiting, Wait{Job: entry, Unproven: unproven})
		sum.Remaining += unproven.To.Sub(unproven.From)
	}
}

// BackfillFinished reports whether every job of the backfill has delivered its period. A backfill that was declared
// finished stays so while history merely lags behind the live stream, and only loses that state if a job reads again.
func (sum *Summary) BackfillFinished(declaredBefore bool) bool {
	return !sum.backfillReading && (declaredBefore || !sum.backfillUnproven)
}
