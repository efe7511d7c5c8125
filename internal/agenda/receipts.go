package agenda

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Plan returns what reads the job, given the plan and the state of the live stream.
func (j *Job) Plan(live stream.Plan, liveState stream.State) stream.Plan {
	job := stream.Job{Seam: j.Seam}
	if live.AuditAfter > 0 {
		job.ReceiptsUntil = j.until().Truncate(time.Hour)
		// A backfill ends where other reading began. The hour that the two share is its own, unless the live stream's audit has it.
		if !j.IsReread() && job.ReceiptsUntil.Before(j.until()) && liveState.Audit.Since.After(job.ReceiptsUntil) {
			job.ReceiptsUntil = job.ReceiptsUntil.Add(time.Hour)
		}
	}
	return live.ForJob(j.Period, job)
}

// RunStart returns the start of the unbroken run of hours that the one from since is part of.
func RunStart(since time.Time, owed []stream.Period) time.Time {
	for _, period := range owed {
		if period.From.Before(since) && !period.To.Before(since) {
			return RunStart(period.From, owed)
		}
	}
	return since
}
