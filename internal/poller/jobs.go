package poller

import (
	"context"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// jobRunner runs the backfills and re-reads (the jobs), one at a time. Jobs keep their checkpoints and their rejected events apart
// from the live stream's, so a job that is failing does not block the live stream.
type jobRunner struct {
	*storedJobs
	live      *LiveProgress
	env       environment
	telemetry *telemetry.Jobs
	// unsaved is set if the list of backfills and re-reads has changed since it was last stored.
	unsaved bool
	// backfill is the period of past events to fetch: from the time that the `backfill` setting gives, up to the time at which the
	// receiver first began to read live events. It is empty if no backfill is configured.
	backfill dates.Period
	// backfillFinished is set once "Backfill finished" has been logged, so that the line is not repeated. It is cleared if the
	// backfill later has more to read.
	backfillFinished bool
}

func newJobRunner(env environment, loaded *storedJobs, progress *LiveProgress, t *telemetry.Jobs) *jobRunner {
	var due []dates.Period
	for _, entry := range loaded.list.Jobs {
		due = append(due, entry.Due)
	}
	// Register at once which hours get a receipt (a record of the hour's event count) from the stored backfills and re-reads.
	// Every receipt says "expect a receipt for each hour since X". If the live stream sent one before this call, its X would be
	// too late, because it would ignore the backfilled hours.
	env.coverage.Set(due)
	return &jobRunner{storedJobs: loaded, live: progress, env: env, telemetry: t}
}

// run runs the backfills and re-reads until all of their events are delivered, or ctx ends. It first waits for the live stream to
// store its first checkpoint, because a backfill reads up to the time at which live reading began.
func (r *jobRunner) run(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-r.live.published:
	}
	r.updateList(ctx, *r.live.state.Load(), r.env.client.Now())
	for r.updateStages(ctx) == nil {
		r.env.delivery.RedeliverIfReady(ctx)
		active := r.active()
		switch i := slices.IndexFunc(active, func(entry *job.Entry) bool { return !r.jobs[entry.ID].poller.Idle() }); {
		case i >= 0:
			j := r.jobs[active[i].ID]
			r.telemetry.Reading(active[i], j.poller.Stored().Watermark, j.plan.Remaining(j.poller.Stored()))
			j.poller.Run(ctx)
		case len(active) > 0:
			// Here every unfinished backfill or re-read is waiting for a later time, for example for Box's history to catch up.
			// Nothing signals the end of such a wait, so sleep for at most a minute and check again.
			_ = retry.Sleep(ctx, min(r.env.Stream.PollInterval, time.Minute))
		default:
			r.env.delivery.Drain(ctx)
			return
		}
	}
}

// updateList adds and removes backfills and re-reads to match the config, and prepares the unfinished ones to run.
func (r *jobRunner) updateList(ctx context.Context, liveState live.State, now time.Time) {
	hadJobs := len(r.list.Jobs)+len(r.jobs) > 0
	tooOld := r.list.Update(r.desired, liveState.LiveStart(), now, func(entry *job.Entry) time.Time { return r.jobs[entry.ID].loaded.Watermark })
	r.unsaved = hadJobs || len(r.list.Jobs) > 0
	var due []dates.Period
	for _, entry := range r.list.Jobs {
		if !r.desired.Includes(entry) {
			continue
		}
		if entry.Stage != job.Done {
			r.resume(ctx, entry, now)
		}
		due = append(due, entry.Due)
	}
	if since := liveState.Audit.Since; !since.IsZero() {
		due = append(due, dates.Between(since, dates.Never))
	}
	r.env.coverage.Set(due)
	if r.desired.Backfill.IsTime() {
		r.backfill = dates.Between(r.list.From, liveState.LiveStart().At)
	}
	r.telemetry.Planned(r.desired, r.backfill, tooOld)
}

// resume prepares one backfill or re-read to continue from its stored progress, and logs it if storage has lost part of that
// progress.
func (r *jobRunner) resume(ctx context.Context, entry *job.Entry, now time.Time) {
	if r.jobs[entry.ID] == nil {
		r.jobs[entry.ID] = &activeJob{store: r.root.NewJob(entry.ID)}
	}
	j := r.jobs[entry.ID]
	j.plan = job.New(entry, r.env.Stream)
	state := j.plan.Resume(j.loaded, j.store.DeliveredBefore(), now)
	if entry.Due = j.plan.Due(state); j.missing != "" {
		again := dates.NonEmpty(dates.Between(dates.Earlier(state.Watermark, state.SecondPass.Next), entry.To))
		r.telemetry.StorageLost(ctx, checkpoint.Loss{Key: j.missing, ReadAgain: again})
	}
	j.poller = newPoller(r.env, Source[job.State]{
		Plan: j.plan, Store: j.store, State: state,
		Refresh: func(s *job.State) { s.LiveNewest = r.live.Newest(r.env.client.Now()) },
		AfterCheckpoint: func(_ context.Context, page Page[job.State], delivered int) {
			if !page.Verification {
				r.telemetry.Stored(delivered, page.State.Watermark, j.plan.Remaining(page.State))
			}
		},
	})
}

// updateStages checks which backfills and re-reads have finished, stores any change, and logs their progress. It stores before it
// logs, so that a job announced as finished does not run again after a crash.
func (r *jobRunner) updateStages(ctx context.Context) error {
	if ctx.Err() != nil {
		// Do not mark a backfill or re-read as finished during shutdown. Its last checkpoint may have failed, so its progress in
		// memory may be ahead of storage.
		return ctx.Err()
	}
	var summary job.Summary
	now := r.env.client.Now()
	for _, entry := range r.active() {
		j := r.jobs[entry.ID]
		idle, state := j.poller.Idle(), j.poller.Stored()
		state.LiveNewest = r.live.Newest(now)
		summary.Add(entry, j.plan, state, idle, now)
	}
	for _, wait := range summary.Waiting {
		r.telemetry.WaitsForHistory(wait.Job, wait.Unproven)
	}
	if r.unsaved || summary.StageChanged {
		if err := r.env.Retry.Do(ctx, r.telemetry.Storing(r.save)); err != nil {
			return err
		}
		r.unsaved = false
	}
	r.telemetry.Summarized(summary)
	declaredBefore := r.backfillFinished
	if r.backfillFinished = summary.BackfillFinished(declaredBefore); r.backfillFinished && !declaredBefore && !r.backfill.Empty() {
		r.telemetry.BackfillFinished(r.backfill)
	}
	return nil
}
