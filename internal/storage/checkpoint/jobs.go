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
	// jobIDs is how many event ids a backfill or re-read remembers. That is enough, because Box's history returns duplicates only
	// where the job requests the same dates twice.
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
	// Newest returns a date at or after that of every event that the job's first pass has delivered.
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
		// A missing state is no loss in format version 3, which stored a job's state only with the job's first page.
		return s, none, "", err
	case !found, stored.Revision > r.value.Revision:
		// The job starts again if its state is missing, or is newer than the main checkpoint. A newer state may have moved past
		// set-aside events that the older main checkpoint knows nothing of.
		return s, none, s.prefix + StateKey, nil
	}
	intact, err := s.loadSeen(ctx, stored, state.Newest())
	if !intact {
		missing = s.prefix + seenPrefix
	}
	return s, state, missing, err
}

// Discard deletes a job's event ids and state from storage. The state goes last, since it says which keys hold the ids.
func (s *Store) Discard(ctx context.Context) error {
	var operations []*storage.Operation
	for n := s.saved.First; n < s.saved.Next; n++ {
		operations = append(operations, storage.DeleteOperation(s.segmentKey(n)))
	}
	return write(ctx, s.client, append(operations, storage.DeleteOperation(s.prefix+StateKey))...)
}
