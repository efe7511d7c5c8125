package job

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Finished reports whether the job's first pass has delivered its whole period, with no sign that Box's history was stalled. The
// last five minutes before now are not required: history always lags that much, and the second pass reads them later.
func (j Job) Finished(s State, now time.Time) bool {
	// In the first minutes after live reading began, the live stream is always ahead of history, which is no sign of a stall. So
	// the job does not wait for history then, unless receipts depend on the answer.
	justBegun := now.Before(j.liveStart.Add(plan.HistoryDelay)) && len(s.SecondPass.AwaitingReceipt) == 0
	return j.FirstPassDone(s) && (justBegun || j.historyHolds(s, dates.Earlier(j.To, now.Add(-plan.HistoryDelay))))
}

// Stage returns the stage that a job should be in, given its current stage. idle says that the job has no receipt to issue and no
// call to make. Done needs proof that history was complete for the period: a tenant that merely looks quiet stays in Settling.
func (j Job) Stage(stage Stage, s State, idle bool, now time.Time) Stage {
	switch finished := j.Finished(s, now); {
	case !j.FirstPassDone(s), s.SecondPass.Stalled && !finished:
		return Reading
	case !idle || !finished:
		return stage
	case s.SecondPass.Next.Before(j.secondPassEnd()), j.provenUntil(s).Before(j.end()):
		return Settling
	default:
		return Done
	}
}

// Summary is the combined progress of all jobs (backfills and re-reads), and decides whether the backfill has finished.
type Summary struct {
	// StageChanged is set if any job has moved to another stage, so that the job list has to be stored.
	StageChanged bool
	// Finished lists the jobs that have just delivered their whole period, and so left the Reading stage.
	Finished []*Entry
	// Waiting lists the jobs that have nothing left to read, but cannot finish because Box's history may be stalled.
	Waiting []Wait
	// Remaining is the total span of event dates that the jobs still have to read, or to wait for history to confirm.
	Remaining time.Duration

	// backfillReading is set if any job of the backfill is in the Reading stage.
	backfillReading bool
	// backfillUnproven is set if history has not shown that it holds the whole period of every job of the backfill.
	backfillUnproven bool
}

// Wait names a job that cannot finish because Box's history may be stalled, and the period for which history has shown nothing
// yet.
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
	if entry.Stage == Reading && idle && j.FirstPassDone(s) {
		unproven := dates.Between(dates.Later(j.provenUntil(s), entry.From), entry.To)
		sum.Waiting = append(sum.Waiting, Wait{Job: entry, Unproven: unproven})
		sum.Remaining += unproven.To.Sub(unproven.From)
	}
}

// BackfillFinished reports whether every job of the backfill has delivered its period. declaredBefore is the previous answer: a
// finished backfill stays finished while history merely lags behind the live stream, and is unfinished again only if one of its
// jobs goes back to reading.
func (sum *Summary) BackfillFinished(declaredBefore bool) bool {
	return !sum.backfillReading && (declaredBefore || !sum.backfillUnproven)
}
