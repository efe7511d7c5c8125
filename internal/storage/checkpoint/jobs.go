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
	// historyPrefix is before every key of a backfill or re-read.
	historyPrefix = "history/"
	// jobIDs is enough for what history repeats, which is only what is asked for twice.
	jobIDs = 100_000
)

// NewJob returns the store of a job that has stored nothing yet.
func (r *Root) NewJob(id int) *Store {
	s := &Store{Seen: newSeen(jobIDs), client: r.client, identity: r.identity, prefix: historyPrefix + strconv.Itoa(id) + "/"}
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

// JobState is how far a job has come.
type JobState interface {
	Validate() error
	// Newest is not before the date of any event that the job's first read has delivered.
	Newest() time.Time
}

// OpenJob returns a job's store and its state, which is zero if it has none. If the state or the ids are missing, it returns their key.
func OpenJob[S JobState](ctx context.Context, r *Root, id int) (_ *Store, state S, missing string, _ error) {
	s := r.NewJob(id)
	var stored stateValue
	var none S
	switch found, err := loadState(ctx, s, &stored, &stored, &state); {
	case err != nil, !found && r.value.Version == 3: // that version stored a job's state only with its first page
		return s, none, "", err
	case !found, stored.Revision > r.value.Revision:
		// A state newer than StateKey may have passed events that were set aside and are no longer named, so the job begins again.
		return s, none, s.prefix + StateKey, nil
	}
	intact, err := s.loadSeen(ctx, stored, state.Newest())
	if !intact {
		missing = s.prefix + seenPrefix
	}
	return s, state, missing, err
}

// Discard deletes all that a job's store has written. The state goes last, since it tells where the rest is.
func (s *Store) Discard(ctx context.Context) error {
	var operations []*storage.Operation
	for n := s.saved.First; n < s.saved.Next; n++ {
		operations = append(operations, storage.DeleteOperation(s.segmentKey(n)))
	}
	return write(ctx, s.client, append(operations, storage.DeleteOperation(s.prefix+StateKey))...)
}
