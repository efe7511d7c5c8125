package poller

import (
	"context"
	"maps"
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// storedJobs is the agenda and its jobs, as they are in storage.
type storedJobs struct {
	root    *checkpoint.Root
	desired job.Desired
	list    job.List
	// jobs are those that have keys in storage, by id.
	jobs map[int]*activeJob
}

// activeJob is an entry of the agenda at work.
type activeJob struct {
	store  *checkpoint.Store
	loaded job.State
	// missing is a key of the job that storage does not have, if any.
	missing string
	plan    job.Job
	poller  *Poller[job.State] // nil for one that the config no longer asks for
}

// loadJobs loads the agenda and its jobs. It writes nothing.
func loadJobs(ctx context.Context, root *checkpoint.Root, desired job.Desired) (_ *storedJobs, err error) {
	l := &storedJobs{root: root, desired: desired, jobs: map[int]*activeJob{}}
	if l.list, l.desired.Lost, err = root.JobList(); err != nil {
		return nil, err
	}
	ids := slices.Clone(l.list.Ended)
	for _, entry := range l.list.Jobs {
		if entry.Stage != job.Done {
			ids = append(ids, entry.ID)
		}
	}
	for _, id := range ids {
		j := new(activeJob)
		if j.store, j.loaded, j.missing, err = LoadJob(ctx, root, id); err != nil {
			return nil, err
		}
		switch {
		case !j.loaded.Watermark.IsZero(), j.missing != "" && !slices.Contains(l.list.Ended, id):
			l.jobs[id] = j
		case j.missing == "": // format version 3 listed it before it had begun; it is planned anew if it is wanted
			l.list.Jobs = slices.DeleteFunc(l.list.Jobs, func(entry *job.Entry) bool { return entry.ID == id && entry.Stage != job.Done })
		}
	}
	return l, nil
}

// LoadJob returns what a job has stored, and any key that is missing. Without its state the job
// begins again. Without its ids it has no counts, so the hours that awaited them are left to the second read.
func LoadJob(ctx context.Context, root *checkpoint.Root, id int) (_ *checkpoint.Store, s job.State, missing string, _ error) {
	store, s, missing, err := checkpoint.OpenJob[job.State](ctx, root, id)
	if missing != "" && len(s.SecondPass.AwaitingReceipt) > 0 {
		s.SecondPass.Rewind(s.SecondPass.AwaitingReceipt[0].From)
	}
	return store, s, missing, err
}

// awaitingReceipt lists the hours that the wanted jobs owed a receipt when they last ran, and have not given one.
func (l *storedJobs) awaitingReceipt() (hours []dates.Period) {
	for _, entry := range l.list.Jobs {
		if entry.Stage != job.Done && !entry.Due.Empty() && l.desired.Includes(entry) {
			secondPass := l.jobs[entry.ID].loaded.SecondPass
			unverified := dates.Between(dates.Later(secondPass.Next, entry.Due.From), entry.Due.To)
			hours = slices.Concat(hours, secondPass.AwaitingReceipt, dates.NonEmpty(unverified))
		}
	}
	return hours
}

// save stores the state of each new job, then the agenda, and then deletes the keys of the jobs that have ended.
// So a job of the agenda that has no state has lost it.
func (l *storedJobs) save(ctx context.Context) error {
	for _, entry := range l.active() {
		if j := l.jobs[entry.ID]; j.loaded.Watermark.IsZero() {
			if err := j.store.Save(ctx, j.poller.Stored()); err != nil {
				return err
			}
			j.loaded = j.poller.Stored()
		}
	}
	l.list.Ended = slices.DeleteFunc(slices.Sorted(maps.Keys(l.jobs)), func(id int) bool {
		return slices.ContainsFunc(l.list.Jobs, func(entry *job.Entry) bool { return entry.ID == id && entry.Stage != job.Done })
	})
	if err := l.root.SaveJobList(ctx, l.list); err != nil {
		return err
	}
	for _, id := range l.list.Ended {
		if err := l.jobs[id].store.Discard(ctx); err != nil {
			return err
		}
		delete(l.jobs, id)
	}
	return nil
}

// active lists the entries whose jobs have a loop, in their order.
func (l *storedJobs) active() []*job.Entry {
	return slices.DeleteFunc(slices.Clone(l.list.Jobs), func(entry *job.Entry) bool {
		return l.jobs[entry.ID] == nil || l.jobs[entry.ID].poller == nil
	})
}
