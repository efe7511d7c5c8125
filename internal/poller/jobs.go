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

// Runner runs the jobs of the agenda, one at a time. They have checkpoints and set-aside
// events of their own, so nothing that befalls them holds up the live stream.
type Runner struct {
	*Loaded
	live     *Live
	settings Settings
	monitor  *telemetry.Jobs
	unsaved  bool // the agenda has changed
}

// NewRunner makes no call.
func NewRunner(loaded *Loaded, live *Live, settings Settings, m *telemetry.Jobs) *Runner {
	var owed []dates.Period
	for _, entry := range loaded.agenda.Jobs {
		owed = append(owed, entry.Owed)
	}
	settings.Runs.Set(owed) // the live stream may give a receipt before the jobs are planned
	return &Runner{Loaded: loaded, live: live, settings: settings, monitor: m}
}

// Run returns once every job is done and nothing is set aside, or when ctx ends.
func (r *Runner) Run(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-r.live.told:
	}
	r.plan(ctx, *r.live.state.Load(), r.settings.Client.Now())
	for r.takeStock(ctx) == nil {
		r.settings.Delivery.OfferSetAside(ctx)
		active := r.active()
		switch i := slices.IndexFunc(active, func(entry *job.Entry) bool { return !r.jobs[entry.ID].loop.Idle() }); {
		case i >= 0:
			j := r.jobs[active[i].ID]
			r.monitor.Reading(active[i], j.loop.Stored().Watermark, j.plan.Remaining(j.loop.Stored()))
			j.loop.Run(ctx)
		case len(active) > 0:
			// Jobs wait for times on Box's clock, so no timer can be set for them.
			_ = retry.Sleep(ctx, min(r.live.plan.PollInterval, time.Minute)) // cut short, takeStock fails
		default:
			r.settings.Delivery.Drain(ctx)
			return
		}
	}
}

// plan brings the agenda in line with the config, and gives each job that is wanted its loop.
func (r *Runner) plan(ctx context.Context, liveState live.State, now time.Time) {
	hadJobs := len(r.agenda.Jobs)+len(r.jobs) > 0
	tooOld := r.agenda.Update(r.wanted, liveState.Seam(), now, func(entry *job.Entry) time.Time { return r.jobs[entry.ID].loaded.Watermark })
	r.unsaved = hadJobs || len(r.agenda.Jobs) > 0
	var owed []dates.Period
	for _, entry := range r.agenda.Jobs {
		if !r.wanted.Includes(entry) {
			continue
		}
		if entry.Stage != job.Done {
			r.resume(ctx, entry, now)
		}
		owed = append(owed, entry.Owed)
	}
	if since := liveState.Audit.Since; !since.IsZero() {
		owed = append(owed, dates.Between(since, dates.Never))
	}
	r.settings.Runs.Set(owed)
	r.monitor.Planned(r.wanted, dates.Between(r.agenda.From, liveState.Seam().At), tooOld)
}

func (r *Runner) resume(ctx context.Context, entry *job.Entry, now time.Time) {
	if r.jobs[entry.ID] == nil {
		r.jobs[entry.ID] = &activeJob{store: r.root.NewJob(entry.ID)}
	}
	j := r.jobs[entry.ID]
	j.plan = job.NewPlan(entry, r.live.plan)
	state := j.plan.Resume(j.loaded, j.store.Ceiling(), now)
	if entry.Owed = j.plan.Owed(state); j.missing != "" {
		again := dates.NonEmpty(dates.Between(dates.Earlier(state.Watermark, state.Audit.Next), entry.To))
		r.monitor.StorageLost(ctx, checkpoint.Loss{Key: j.missing, ReadAgain: again})
	}
	j.loop = New(r.settings, Course[job.State]{
		Plan: j.plan, Store: j.store, State: state,
		Learn: func(s *job.State) { s.LiveNewest = r.live.Newest(r.settings.Client.Now()) },
		OnStored: func(page Page[job.State], delivered int) {
			if !page.Audit {
				r.monitor.Stored(delivered, page.State.Watermark, j.plan.Remaining(page.State))
			}
		},
	})
}

// takeStock moves each job on to the stage that it has reached, and stores that.
func (r *Runner) takeStock(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err() // a loop's last checkpoint may have failed
	}
	var stock telemetry.Stock
	now := r.settings.Client.Now()
	for _, entry := range r.active() {
		j := r.jobs[entry.ID]
		idle, state := j.loop.Idle(), j.loop.Stored()
		state.LiveNewest = r.live.Newest(now)
		if stage := j.plan.Stage(entry.Stage, state, idle, now); stage != entry.Stage {
			if entry.Stage == job.Reading {
				stock.Finished = append(stock.Finished, entry)
			}
			entry.Stage, r.unsaved = stage, true
		}
		if !entry.IsReread() {
			stock.BackfillReading = stock.BackfillReading || entry.Stage == job.Reading
			stock.BackfillInDoubt = stock.BackfillInDoubt || !j.plan.Finished(state, now)
		}
		if stock.Remaining += j.plan.Remaining(state); entry.Stage == job.Reading && idle && j.plan.ReadToItsEnd(state) {
			frozen := dates.Between(dates.Later(j.plan.ProvenUntil(state), entry.From), entry.To)
			r.monitor.WaitsForHistory(entry, frozen)
			stock.Remaining += frozen.To.Sub(frozen.From)
		}
	}
	if r.unsaved {
		if err := r.settings.Retry.Insist(ctx, r.monitor.Storing(r.save)); err != nil {
			return err
		}
		r.unsaved = false
	}
	r.monitor.TakeStock(stock)
	return nil
}
