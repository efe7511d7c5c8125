package boxreceiver

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/agenda"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// history runs the loop a second time, for one backfill or re-read after another. It has a goroutine,
// checkpoints and set-aside events of its own, so nothing that befalls it holds up the live stream.
type history struct {
	receiver *boxReceiver
	wanted   agenda.Wanted
	delivery *delivery.Deliverer
	monitor  *monitor.Monitor

	// The live stream's goroutine has these until it closes planned. From then on owed is only read.
	agenda  agenda.Agenda
	jobs    map[int]*job // those that are not done, by id
	owed    []stream.Period
	changed bool
	planned chan struct{}

	live atomic.Pointer[stream.State]
}

// job is an agenda.Job at work.
type job struct {
	store  *checkpoint.Store
	stored stream.State
	loop   *loop // nil for one that the config no longer asks for
}

// openHistory loads the agenda and its jobs, so that state which cannot be used stops the start.
func (r *boxReceiver) openHistory(ctx context.Context) (*history, error) {
	rereads, err := r.config.rereads()
	if err != nil {
		return nil, err
	}
	h := &history{
		receiver: r, wanted: agenda.Wanted{Backfill: r.plan.Backfill, Rereads: rereads},
		monitor: r.monitor.ForHistory(), jobs: map[int]*job{}, planned: make(chan struct{}),
	}
	if h.agenda, err = checkpoint.LoadAgenda(ctx, r.storage); err != nil {
		return nil, err
	}
	for _, entry := range h.agenda.Jobs {
		if entry.Stage != agenda.Done {
			j := new(job)
			if j.store, j.stored, err = checkpoint.OpenJob(ctx, r.storage, r.session.Identity, entry.ID); err != nil {
				return nil, err
			}
			h.jobs[entry.ID] = j
		}
	}
	h.delivery, err = r.newDeliverer(ctx, checkpoint.HistoryAside, h.monitor)
	return h, err
}

// follow sees each page of the live stream. The first tells the seam and Box's time, by which the jobs are planned.
func (h *history) follow(page reader.Page) {
	if !page.Date.IsZero() && h.live.Swap(new(page.State)) == nil {
		h.plan(page.State, page.Date)
		close(h.planned)
	}
}

func (h *history) plan(live stream.State, now time.Time) {
	r, hadJobs := h.receiver, len(h.agenda.Jobs) > 0
	tooOld := h.agenda.Update(h.wanted, live, now, func(entry *agenda.Job) time.Time { return h.jobs[entry.ID].stored.Watermark })
	h.changed = hadJobs || len(h.agenda.Jobs) > 0
	for _, entry := range h.agenda.Jobs {
		if entry.Stage == agenda.Reading && !entry.IsReread() && !h.wanted.Backfill.IsTime() {
			continue // it goes on if the key comes back
		}
		if entry.Stage != agenda.Done {
			if h.jobs[entry.ID] == nil {
				h.jobs[entry.ID] = &job{store: checkpoint.NewJob(r.storage, r.session.Identity, entry.ID)}
			}
			j, plan := h.jobs[entry.ID], entry.Plan(r.plan, live)
			state := plan.ResumeJob(j.stored, j.store.Ceiling(), now)
			j.loop = r.newLoop(plan, j.store, state, h)
			entry.Owed = plan.Owed(state)
		}
		h.owed = append(h.owed, entry.Owed)
	}
	h.monitor.Planned(h.wanted, live.Seam(), tooOld)
}

// runStart lowers the first hour that one loop owes a receipt to the start of the run that all of them make.
func (h *history) runStart(since time.Time) time.Time {
	owed := h.owed
	if live := h.live.Load(); live != nil && !live.Audit.Since.IsZero() {
		owed = append(slices.Clip(owed), stream.Period{From: live.Audit.Since, To: since})
	}
	return agenda.RunStart(since, owed)
}

// witness lets a job tell history that has stopped from a tenant that is quiet.
func (h *history) witness() time.Time {
	if live := h.live.Load(); live != nil {
		return h.receiver.plan.Witness(*live, h.receiver.session.Client.Now())
	}
	return time.Time{}
}

// run returns once every job is done and nothing is set aside, or at shutdown.
func (h *history) run(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-h.planned:
	}
	// Jobs wait for times on Box's clock, so no timer can be set for them.
	pause := min(h.receiver.plan.PollInterval, time.Minute)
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
			entry.Stage, h.changed = agenda.Settling, true
			h.monitor.RereadFinished(entry)
		}
		if l.plan.Done(l.reader.State(), h.receiver.session.Client.Now()) {
			entry.Stage, h.changed = agenda.Done, true
		}
		remaining += l.plan.Remaining(l.stored)
		backfilling = backfilling || entry.Stage == agenda.Reading && !entry.IsReread()
	}
	if h.changed {
		if err := h.save(ctx); err != nil {
			return err
		}
	}
	h.monitor.Remaining(remaining, backfilling, h.agenda.From)
	return nil
}

func (h *history) save(ctx context.Context) error {
	h.changed = false
	return h.receiver.config.Retry.settings().Insist(ctx, h.monitor.Storing(func(ctx context.Context) error {
		if err := checkpoint.SaveAgenda(ctx, h.receiver.storage, h.agenda); err != nil {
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
