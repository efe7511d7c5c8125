package job

import (
	"context"
	"maps"
	"slices"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/job/agenda"
	"github.com/boxreceiver/boxreceiver/internal/loop"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Settings configure a Runner.
type Settings struct {
	// Loop is shared by all jobs, of which one runs at a time.
	Loop     loop.Settings
	Monitor  *monitor.Jobs
	Storage  storage.Client
	Identity checkpoint.Identity
	Wanted   agenda.Wanted
	Live     *Live
}

// Runner runs the jobs of the agenda. They have checkpoints and set-aside events
// of their own, so nothing that befalls them holds up the live stream.
type Runner struct {
	Settings
	agenda  agenda.Agenda
	unsaved bool         // the agenda has changed
	jobs    map[int]*job // those that are not done, by id
}

// job is an entry of the agenda at work.
type job struct {
	store  *checkpoint.Store
	loaded State
	plan   Plan
	loop   *loop.Loop[State] // nil for a backfill that the config no longer asks for
}

// Open loads the agenda and its jobs, so that state which cannot be used stops the start.
func Open(ctx context.Context, settings Settings) (*Runner, error) {
	stored, err := checkpoint.LoadAgenda(ctx, settings.Storage)
	if err != nil {
		return nil, err
	}
	r := &Runner{Settings: settings, agenda: stored, jobs: map[int]*job{}}
	var owed []dates.Period
	ids := slices.Clone(stored.Ended)
	for _, entry := range stored.Jobs {
		if owed = append(owed, entry.Owed); entry.Stage != agenda.Done {
			ids = append(ids, entry.ID)
		}
	}
	for _, id := range ids {
		j := new(job)
		if j.store, j.loaded, err = Load(ctx, r.Storage, r.Identity, id); err != nil {
			return nil, err
		}
		if !j.loaded.Watermark.IsZero() || !slices.Contains(stored.Ended, id) {
			r.jobs[id] = j
		}
	}
	r.Loop.Runs.Set(owed)
	return r, nil
}

// AwaitingReceipt lists the hours that the wanted jobs owed a receipt when they last ran, and have not given one.
func (r *Runner) AwaitingReceipt() (hours []dates.Period) {
	for _, entry := range r.agenda.Jobs {
		if entry.Stage != agenda.Done && !entry.Owed.Empty() && r.Wanted.Includes(entry) {
			audit := r.jobs[entry.ID].loaded.Audit
			hours = slices.Concat(hours, audit.AwaitingReceipt, dates.NonEmpty(dates.Between(dates.Later(audit.Next, entry.Owed.From), entry.Owed.To)))
		}
	}
	return hours
}

// Load returns what a job has stored. If its counts are lost, the hours that awaited them are left to the second read.
func Load(ctx context.Context, client storage.Client, identity checkpoint.Identity, id int) (*checkpoint.Store, State, error) {
	var s State
	store := checkpoint.NewJob(client, identity, id)
	if _, err := store.Load(ctx, &s); err != nil {
		return nil, State{}, err
	}
	if store.DropWrongCounts(s.NewestEvent) && len(s.Audit.AwaitingReceipt) > 0 {
		s.Audit.rewind(s.Audit.AwaitingReceipt[0].From)
	}
	return store, s, nil
}

// Run returns once every job is done and nothing is set aside, or when ctx ends.
func (r *Runner) Run(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-r.Live.told:
	}
	r.plan(*r.Live.state.Load(), r.Loop.Client.Now())
	for r.takeStock(ctx) == nil {
		r.Loop.Delivery.OfferSetAside(ctx)
		active := r.active()
		switch i := slices.IndexFunc(active, func(entry *agenda.Entry) bool { return !r.jobs[entry.ID].loop.Idle() }); {
		case i >= 0:
			j := r.jobs[active[i].ID]
			r.Monitor.Reading(active[i], j.loop.Stored().Watermark, j.plan.Remaining(j.loop.Stored()))
			j.loop.Run(ctx)
		case len(active) > 0:
			// Jobs wait for times on Box's clock, so no timer can be set for them.
			_ = retry.Sleep(ctx, min(r.Live.plan.PollInterval, time.Minute)) // cut short, takeStock fails
		default:
			r.Loop.Delivery.Drain(ctx)
			return
		}
	}
}

// plan brings the agenda in line with the config, and gives each job that is wanted its loop.
func (r *Runner) plan(live stream.State, now time.Time) {
	hadJobs := len(r.agenda.Jobs)+len(r.agenda.Ended) > 0
	tooOld := r.agenda.Update(r.Wanted, live.Seam(), now, func(entry *agenda.Entry) time.Time { return r.jobs[entry.ID].loaded.Watermark })
	r.unsaved = hadJobs || len(r.agenda.Jobs) > 0
	var owed []dates.Period
	for _, entry := range r.agenda.Jobs {
		if !r.Wanted.Includes(entry) {
			continue
		}
		if entry.Stage != agenda.Done {
			r.resume(entry, now)
		}
		owed = append(owed, entry.Owed)
	}
	if since := live.Audit.Since; !since.IsZero() {
		owed = append(owed, dates.Between(since, dates.Never))
	}
	r.Loop.Runs.Set(owed)
	r.Monitor.Planned(r.Wanted, dates.Between(r.agenda.From, live.Seam().At), tooOld)
}

func (r *Runner) resume(entry *agenda.Entry, now time.Time) {
	if r.jobs[entry.ID] == nil {
		r.jobs[entry.ID] = &job{store: checkpoint.NewJob(r.Storage, r.Identity, entry.ID)}
	}
	j := r.jobs[entry.ID]
	j.plan = NewPlan(entry, r.Live.plan)
	state := j.plan.Resume(j.loaded, j.store.Ceiling(), now)
	entry.Owed = j.plan.Owed(state)
	j.loop = loop.New(r.Loop, loop.Course[State]{
		Plan: j.plan, Store: j.store, State: state,
		Learn: func(s *State) { s.LiveNewest = r.Live.Newest(r.Loop.Client.Now()) },
		OnStored: func(page reader.Page[State], delivered int) {
			if !page.Audit {
				r.Monitor.Stored(delivered, page.State.Watermark, j.plan.Remaining(page.State))
			}
		},
	})
}

// active lists the entries whose jobs have a loop, in their order.
func (r *Runner) active() []*agenda.Entry {
	return slices.DeleteFunc(slices.Clone(r.agenda.Jobs), func(entry *agenda.Entry) bool {
		return r.jobs[entry.ID] == nil || r.jobs[entry.ID].loop == nil
	})
}

// takeStock moves each job on to the stage that it has reached, and stores that.
func (r *Runner) takeStock(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err() // a loop's last checkpoint may have failed
	}
	var remaining time.Duration
	var finished []*agenda.Entry
	backfilling, now := false, r.Loop.Client.Now()
	for _, entry := range r.active() {
		j := r.jobs[entry.ID]
		idle, state := j.loop.Idle(), j.loop.Stored()
		state.LiveNewest = r.Live.Newest(now)
		if stage := j.plan.Stage(entry.Stage, state, idle, now); stage != entry.Stage {
			if entry.Stage == agenda.Reading {
				finished = append(finished, entry)
			}
			entry.Stage, r.unsaved = stage, true
		}
		if entry.Stage != agenda.Reading {
			continue
		}
		left := j.plan.Remaining(state)
		if left == 0 && idle {
			frozen := dates.Between(dates.Later(j.plan.provenUntil(state), entry.From), entry.To)
			r.Monitor.WaitsForHistory(entry, frozen)
			left = frozen.To.Sub(frozen.From)
		}
		remaining, backfilling = remaining+left, backfilling || !entry.IsReread()
	}
	if r.unsaved {
		if err := r.Loop.Retry.Insist(ctx, r.Monitor.Storing(r.save)); err != nil {
			return err
		}
	}
	r.Monitor.Stock(finished, remaining, backfilling)
	return nil
}

// save stores the agenda, and then deletes the keys of the jobs that have ended.
func (r *Runner) save(ctx context.Context) error {
	r.agenda.Ended = slices.DeleteFunc(slices.Sorted(maps.Keys(r.jobs)), func(id int) bool {
		return slices.ContainsFunc(r.agenda.Jobs, func(entry *agenda.Entry) bool { return entry.ID == id && entry.Stage != agenda.Done })
	})
	if err := checkpoint.SaveAgenda(ctx, r.Storage, r.agenda); err != nil {
		return err
	}
	for _, id := range r.agenda.Ended {
		if err := r.jobs[id].store.Discard(ctx); err != nil {
			return err
		}
		delete(r.jobs, id)
	}
	r.unsaved = false
	return nil
}
