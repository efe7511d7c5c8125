package checkpoint

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

const (
	// historyPrefix starts every storage key of a backfill or re-read.
	historyPrefix = "history/"
	// jobIDs is how many event ids a backfill or re-read remembers in order to drop duplicates. It reads consecutive date ranges,
	// and duplicates arise where neighbouring ranges overlap, so only the most recently delivered ids are needed.
	jobIDs = 100_000
)

// NewJob returns an empty checkpoint store for the backfill or re-read with the given id. It writes nothing.
func (r *Root) NewJob(id int) *Store {
	s := &Store{Seen: NewSeen(jobIDs), client: r.client, identity: r.identity, prefix: historyPrefix + strconv.Itoa(id) + "/"}
	s.put = func(ctx context.Context, state stateValue, sets, deletes []*storage.Operation) error {
		state.Revision = r.written().Revision
		encoded, err := json.Marshal(state)
		if err != nil {
			return err
		}
		return write(ctx, s.client, slices.Concat(sets, []*storage.Operation{storage.SetOperation(s.prefix+StateKey, encoded)}, deletes)...)
	}
	return s
}

// JobState is the stored progress of a backfill or re-read, reduced to the methods that OpenJob needs in order to load it.
type JobState interface {
	Validate() error
	// Newest returns the timestamp of the newest event that the backfill or re-read has read.
	Newest() time.Time
}

// OpenJob loads the checkpoint of the backfill or re-read with the given id. It returns the Store that saves further checkpoints,
// and the job's progress, which is zero if the job must start over. If storage has lost part of the checkpoint, missing names the
// lost key.
func OpenJob[S JobState](ctx context.Context, r *Root, id int) (_ *Store, state S, missing string, _ error) {
	s := r.NewJob(id)
	var stored stateValue
	var none S
	switch found, err := loadState(ctx, s, &stored, &stored, &state); {
	case err != nil, !found && r.value.Version == 3:
		// Format version 3 stored nothing for a backfill or re-read until its first page was delivered. So under that version a
		// missing state means "not started", and is not reported as lost.
		return s, none, "", err
	case !found, stored.Revision > r.value.Revision:
		// Here the progress of the backfill or re-read is missing, or is newer than the main checkpoint, which must then have been
		// rolled back. Start the job over in both cases: a rollback may have erased rejected events that were stored for a retry,
		// and the job would not fetch them again if it resumed.
		return s, none, s.prefix + StateKey, nil
	}
	intact, err := s.loadSeen(ctx, stored, state.Newest())
	if !intact {
		missing = s.prefix + seenPrefix
	}
	return s, state, missing, err
}

// Discard deletes the checkpoint of a backfill or re-read from storage: first the keys that hold its delivered event ids, then the
// key that holds its progress. Only the progress says which id keys exist, so this order lets an interrupted Discard be repeated.
func (s *Store) Discard(ctx context.Context) error {
	var operations []*storage.Operation
	for n := s.saved.First; n < s.saved.Next; n++ {
		operations = append(operations, storage.DeleteOperation(s.segmentKey(n)))
	}
	return write(ctx, s.client, append(operations, storage.DeleteOperation(s.prefix+StateKey))...)
}
