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
	// jobIDs is how many event ids a backfill or re-read remembers in order to drop duplicates. A fixed number is enough, because
	// Box returns a past event twice only where two requests overlap in their dates.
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

// JobState is what this package needs from the stored state of a backfill or re-read.
type JobState interface {
	Validate() error
	// Newest returns an upper bound on the timestamps of the events that the backfill or re-read has delivered while reading its
	// period for the first time.
	Newest() time.Time
}

// OpenJob loads the checkpoint store and the state of a backfill or re-read. The state is zero if the job has to start from its
// beginning. If storage has lost the job's state or its event ids, missing names the lost key.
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
		// Restart the backfill or re-read if its progress is missing from storage, or if the main checkpoint was rolled back to
		// before that progress was saved. A rollback may have lost rejected events that the saved progress has already moved past.
		return s, none, s.prefix + StateKey, nil
	}
	intact, err := s.loadSeen(ctx, stored, state.Newest())
	if !intact {
		missing = s.prefix + seenPrefix
	}
	return s, state, missing, err
}

// Discard deletes the event ids and the progress of a backfill or re-read from storage. The progress record lists the keys of the
// ids, so it is deleted last: an interrupted Discard can then be repeated.
func (s *Store) Discard(ctx context.Context) error {
	var operations []*storage.Operation
	for n := s.saved.First; n < s.saved.Next; n++ {
		operations = append(operations, storage.DeleteOperation(s.segmentKey(n)))
	}
	return write(ctx, s.client, append(operations, storage.DeleteOperation(s.prefix+StateKey))...)
}
