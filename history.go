package boxreceiver

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/agenda"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// history runs the loop a second time, for one backfill or re-read after another. It has a goroutine,
// checkpoints and set-aside events of its own, so nothing that befalls it holds up the live stream.
type history struct {
	*side
	storage storage.Client
	wanted  agenda.Wanted

	// The live stream's goroutine has the rest until it closes planned.
	planned chan struct{}
	agenda  agenda.Agenda
	unsaved bool         // the agenda has changed
	jobs    map[int]*job // those that are not done, by id
}

// job is an agenda.Job at work.
type job struct {
	store   *checkpoint.Store
	atStart stream.State
	loop    *loop // nil for one that the config no longer asks for
}

// loadHistory loads the agenda and its jobs, so that state which cannot be used stops the start.
func loadHistory(ctx context.Context, s *side, client storage.Client, wanted agenda.Wanted) (*history, error) {
	stored, err := checkpoint.LoadAgenda(ctx, client)
	if err != nil {
		return nil, err
	}
	jobs := map[int]*job{}
	for _, entry := range stored.Jobs {
		if entry.Stage == agenda.Done {
			continue
		}
		store, state, err := checkpoint.OpenJob(ctx, client, s.session.Identity, entry.ID)
		if err != nil {
			return nil, err
		}
		jobs[entry.ID] = &job{store: store, atStart: state}
	}
	return &history{side: s, storage: client, wanted: wanted, planned: make(chan struct{}), agenda: stored, jobs: jobs}, nil
}

// follow sees each page of the live stream. The first tells the seam and Box's time, by which the jobs are planned.
func (h *history) follow(page reader.Page) {
	if !page.Date.IsZero() && h.trail.live.Swap(new(page.State)) == nil {
		h.plan(page.State, page.Date)
		close(h.planned)
	}
}

func (h *history) plan(live stream.State, now time.Time) {
	hadJobs := len(h.agenda.Jobs) > 0
	tooOld := h.agenda.Update(h.wanted, live, now, func(entry *agenda.Job) time.Time { return h.jobs[entry.ID].atStart.Watermark })
	h.unsaved = hadJobs || len(h.agenda.Jobs) > 0
	for _, entry := range h.agenda.Jobs {
		if entry.Stage == agenda.Reading && !entry.IsReread() && !h.wanted.Backfill.IsTime() {
			continue // it goes on if the key comes back
		}
		if entry.Stage != agenda.Done {
			h.giveLoop(entry, live, now)
		}
		h.trail.owed = append(h.trail.owed, entry.Owed)
	}
	h.monitor.Planned(h.wanted, live.Seam(), tooOld)
}

// giveLoop resumes a job from what it has stored, or begins it.
func (h *history) giveLoop(entry *agenda.Job, live stream.State, now time.Time) {
	if h.jobs[entry.ID] == nil {
		h.jobs[entry.ID] = &job{store: checkpoint.NewJob(h.storage, h.session.Identity, entry.ID)}
	}
	j, plan := h.jobs[entry.ID], entry.Plan(h.trail.livePlan, live)
	state := plan.ResumeJob(j.atStart, j.store.Ceiling(), now)
	j.loop, entry.Owed = h.newLoop(plan, j.store, state), plan.Owed(state)
}

// run returns once every job is done and nothing is set aside, or at shutdown.
func (h *history) run(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-h.planned:
	}
	// Jobs wait for times on Box's clock, so no timer can be set for them.
	pause := min(h.trail.livePlan.PollInterval, time.Minute)
	for h.takeStock(ctx) == nil {
		nextRound := h.delivery.OfferSetAside(ctx)
		active := h.active()
		i := slices.IndexFunc(active, func(entry *agenda.Job) bool { return !h.jobs[entry.ID].loop.reader.Idle() })
		switch {
		case i >= 0:
			l := h.jobs[active[i].ID].loop
			h.monitor.Reading(active[i], l.plan, l.stored)
			l.run(ctx)
		case len(active) > 0:
			_ = retry.Sleep(ctx, pause) // cut short, takeStock fails
		case !nextRound.IsZero():
			_ = retry.Sleep(ctx, time.Until(nextRound))
		default:
			return
		}
	}
}

// active lists the jobs that have a loop, in their order.
func (h *history) active() []*agenda.Job {
	return slices.DeleteFunc(slices.Clone(h.agenda.Jobs), func(entry *agenda.Job) bool {
		return h.jobs[entry.ID] == nil || h.jobs[entry.ID].loop == nil
	})
}

// takeStock moves each job on to the stage that it has reached, stores that, and discards the state of those that have ended.
func (h *history) takeStock(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err() // a loop's last checkpoint may have failed
	}
	var remaining time.Duration
	backfilling := false
	for _, entry := range h.active() {
		l := h.jobs[entry.ID].loop
		if entry.Stage == agenda.Reading && l.plan.Finished(l.stored) && l.reader.Idle() {
			entry.Stage, h.unsaved = agenda.Settling, true
			h.monitor.RereadFinished(entry)
		}
		if l.plan.Done(l.reader.State(), h.client.Now()) {
			entry.Stage, h.unsaved = agenda.Done, true
		}
		remaining += l.plan.Remaining(l.stored)
		backfilling = backfilling || entry.Stage == agenda.Reading && !entry.IsReread()
	}
	if h.unsaved {
		if err := h.save(ctx); err != nil {
			return err
		}
	}
	h.monitor.Remaining(remaining, backfilling, h.agenda.From)
	return nil
}

func (h *history) save(ctx context.Context) error {
	h.unsaved = false
	return h.retry.Insist(ctx, h.monitor.Storing(func(ctx context.Context) error {
		if err := checkpoint.SaveAgenda(ctx, h.storage, h.agenda); err != nil {
			return err
		}
		for id, j := range h.jobs {
			if slices.ContainsFunc(h.agenda.Jobs, func(entry *agenda.Job) bool { return entry.ID == id && entry.Stage != agenda.Done }) {
				continue
			}
			if err := j.store.Discard(ctx); err != nil {
				return err
			}
			delete(h.jobs, id)
		}
		return nil
	}))
}
