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
	// jobs holds, by id, each backfill or re-read that has data in storage or is about to. That includes finished ones whose data
	// has yet to be deleted.
	jobs map[int]*activeJob
}

// activeJob is one backfill or re-read in memory: its checkpoint, the logic that chooses its next request (plan), and the poller
// that fetches and delivers its events.
type activeJob struct {
	store  *checkpoint.Store
	loaded job.State
	// missing names the storage key of this backfill or re-read that was found lost at load time, so that the loss can be logged.
	// It is empty if nothing was lost.
	missing string
	plan    job.Job
	// poller fetches and delivers the events of this backfill or re-read. It is nil if the config no longer asks for that work.
	poller *Poller[job.State]
}

// loadJobs loads the stored list of jobs (backfills and re-reads) and each job's checkpoint. A finished job still has a checkpoint
// if a crash interrupted its cleanup, and that checkpoint is loaded only to be deleted later. loadJobs writes nothing.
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
			// Here the backfill or re-read is listed but never stored any progress, which storage format version 3 allowed. Drop
			// it from the list: it is created afresh if the config still asks for it.
			l.list.Jobs = slices.DeleteFunc(l.list.Jobs, func(entry *job.Entry) bool { return entry.ID == id && entry.Stage != job.Done })
		}
	}
	return l, nil
}

// LoadJob loads the checkpoint of a backfill or re-read. If storage has lost part of that checkpoint, missing names the lost key.
// The job is then moved back to read again every hour whose receipt (a record of the hour's event count) is still unsent, because
// the counts for those hours are lost too.
func LoadJob(ctx context.Context, root *checkpoint.Root, id int) (_ *checkpoint.Store, s job.State, missing string, _ error) {
	store, s, missing, err := checkpoint.OpenJob[job.State](ctx, root, id)
	if missing != "" && len(s.SecondPass.AwaitingReceipt) > 0 {
		s.SecondPass.Rewind(s.SecondPass.AwaitingReceipt[0].From)
	}
	return store, s, missing, err
}

// awaitingReceipt lists the hours whose event count an unfinished backfill or re-read has yet to send to the backend. Backfills
// and re-reads that the config no longer asks for are left out.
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

// save stores the progress of each new backfill or re-read, then the list of them all, and then deletes the data of those that
// have ended. In this order a crash never leaves an unfinished entry without its progress, so missing progress always means that
// storage lost it.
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

// active returns the backfills and re-reads that are set up to run, in the order of the stored list.
func (l *storedJobs) active() []*job.Entry {
	return slices.DeleteFunc(slices.Clone(l.list.Jobs), func(entry *job.Entry) bool {
		return l.jobs[entry.ID] == nil || l.jobs[entry.ID].poller == nil
	})
}
