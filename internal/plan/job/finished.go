package job

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// BackfillFinished reports whether the whole backfill has been delivered. declaredBefore is the previous answer. Once true, the
// answer changes only if part of the backfill has to be read again, so that it does not flip whenever Box's history lags a little.
func (sum *Summary) BackfillFinished(declaredBefore bool) bool {
	return !sum.backfillReading && (declaredBefore || !sum.backfillUnproven)
}

// Finished reports whether a backfill or re-read has delivered its whole period once, with no sign that Box's history was lagging
// and so lacked events. History normally runs up to five minutes behind, so a lag that short is accepted: recent hours are read a
// second time anyway.
func (j Job) Finished(s State, now time.Time) bool {
	// Just after live reading begins, Box's history cannot yet have caught up with the end of the backfill. So for five minutes a
	// fully read backfill counts as finished regardless, unless it has yet to report hourly event counts, which need complete
	// history.
	justBegun := now.Before(j.liveStart.Add(plan.HistoryDelay)) && len(s.SecondPass.AwaitingReceipt) == 0
	return j.FirstPassDone(s) && (justBegun || j.historyHolds(s, dates.Earlier(j.To, now.Add(-plan.HistoryDelay))))
}

// Stage returns the stage of a backfill or re-read: Reading its period, Settling (waiting for late events) or Done. The stage
// advances only while the job is idle, with no call to make and nothing to send. Done also needs evidence, such as a later event,
// that Box's history was complete for the period, because history can stop updating without any error.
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
	// StageChanged is set if a backfill or re-read has changed stage, such as from Reading to Done, so that the list of them has to
	// be saved.
	StageChanged bool
	// Finished lists the backfills and re-reads that have just finished delivering their whole period.
	Finished []*Entry
	// Waiting lists the backfills and re-reads that have nothing left to read, but cannot finish because Box may have stopped
	// updating its history, so that more events may yet appear.
	Waiting []Wait
	// Remaining is the total span of event dates that backfills and re-reads still have to read, or for which they wait for Box's
	// history to catch up.
	Remaining time.Duration

	// backfillReading is set if any part of the backfill has yet to deliver its period, so that the backfill is not finished.
	backfillReading bool
	// backfillUnproven is set if the backfill may still lack events: part of it is unread, or was read while Box's history may have
	// been lagging. It keeps the backfill from being declared finished.
	backfillUnproven bool
}

// Wait describes a backfill or re-read that cannot finish because Box may have stopped updating its history. Unproven is the part
// of its period in which events may still appear.
type Wait struct {
	Job      *Entry
	Unproven dates.Period
}

// Add updates the stage (Reading, Settling or Done) of one backfill or re-read, and adds its progress to the summary. idle says
// that it has no call to make and nothing to send.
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
