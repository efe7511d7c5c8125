package poller

import (
	"context"
	"maps"
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// storedJobs holds the list of backfills and re-reads and the checkpoint of each, and keeps storage in line with them.
type storedJobs struct {
	root    *checkpoint.Root
	desired job.Desired
	list    job.List
	// jobs holds, by job id, each job that has keys in storage or is about to get them.
	jobs map[int]*activeJob
}

// activeJob is one backfill or re-read in memory: its checkpoint store, its plan and its poller.
type activeJob struct {
	store  *checkpoint.Store
	loaded job.State
	// missing names a storage key of the job that was found lost when the job was loaded. It is empty if nothing was lost.
	missing string
	plan    job.Job
	// poller is nil for a job that the config no longer asks for.
	poller *Poller[job.State]
}

// loadJobs loads the job list, and the checkpoint of each job that is not done or whose keys await deletion. It writes nothing.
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
		case j.missing == "":
			// Format version 3 listed a job before the job had stored any state. Drop the entry: it is planned anew if still
			// desired.
			l.list.Jobs = slices.DeleteFunc(l.list.Jobs, func(entry *job.Entry) bool { return entry.ID == id && entry.Stage != job.Done })
		}
	}
	return l, nil
}

// LoadJob loads the checkpoint of a backfill or re-read, and names any key of it that storage has lost. A job that lost its state
// starts again. A job that lost its event ids has also lost its hourly counts, so its second pass over history is rewound to
// count the hours that have no receipt yet.
func LoadJob(ctx context.Context, root *checkpoint.Root, id int) (_ *checkpoint.Store, s job.State, missing string, _ error) {
	store, s, missing, err := checkpoint.OpenJob[job.State](ctx, root, id)
	if missing != "" && len(s.SecondPass.AwaitingReceipt) > 0 {
		s.SecondPass.Rewind(s.SecondPass.AwaitingReceipt[0].From)
	}
	return store, s, missing, err
}

// awaitingReceipt lists the hours for which the desired, unfinished jobs had still to issue a receipt when they last ran.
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

// save stores the state of each new job, then the job list, and then deletes the keys of the jobs that have ended. Because of
// this order, a listed job without a stored state always means that storage has lost the state.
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

// active returns the entries of the job list that have a poller, in the order of the list.
func (l *storedJobs) active() []*job.Entry {
	return slices.DeleteFunc(slices.Clone(l.list.Jobs), func(entry *job.Entry) bool {
		return l.jobs[entry.ID] == nil || l.jobs[entry.ID].poller == nil
	})
}
