// Package checkpoint defines what the receiver keeps in storage: the stream position, the ids and hourly counts of delivered
// events, the rejected records that were set aside, the list of backfills and re-reads, and the OAuth 2.0 refresh token. It also
// drops duplicate events, by the stored ids (dedupe.go).
//
// One key, StateKey, is the source of truth, and holds checksums of the event ids and of the set-aside records. A key that is
// missing or does not match its checksum counts as lost: the period that it covered is read again from Box, or reported.
package checkpoint

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/storage"
)

const (
	formatVersion = 4

	startAfresh = "give the receiver a new name, such as box/2, and set `backfill` to the time of the newest event in your backend, " +
		"less `audit_after` and two more hours"
)

// These errors say why a stored state cannot be used. In each case the receiver leaves storage untouched.
var (
	ErrUnreadable = errors.New("the stored state is unreadable")
	ErrNewer      = errors.New("the stored state is from a newer release")
	ErrForeign    = errors.New("the stored state belongs to another stream")
)

// stateValue is the JSON that a poller stores after each page: its plan's state, a description of its stored event ids, and its
// hourly counts.
type stateValue struct {
	Version  int             `json:"version"`
	Identity Identity        `json:"identity"`
	State    json.RawMessage `json:"state"`
	Seen     seenValue       `json:"seen"`
	Counts   json.RawMessage `json:"counts,omitempty"`
	// Revision counts the changes to the job list and to the set-aside records. A job's state carries the revision that the main
	// checkpoint had at the time, so a job with a higher revision shows that the main checkpoint was rolled back.
	Revision int `json:"revision,omitempty"`
}

// Store is the checkpoint of one poller: its position, and the ids of its delivered events. It only ever stores facts about
// events that are already delivered, so losing any part of a write causes duplicates at worst. It is not safe for concurrent use.
type Store struct {
	*Seen
	client storage.Client
	// prefix starts each of this store's keys. It is empty for the live stream, and "history/ID/" for a job.
	prefix   string
	identity Identity
	// saved describes the event ids that storage already has, so that Save writes only what has changed.
	saved seenValue
	// put writes one batch to storage, in this order: the sets of keys that the state refers to, the state, and the deletes of
	// keys that the state no longer refers to.
	put func(ctx context.Context, state stateValue, sets, deletes []*xstorage.Operation) error
}

// Identity returns the stream type and the enterprise and user ids, as known from the credentials or from the stored checkpoint.
func (s *Store) Identity() Identity { return s.identity }

// loadState reads a store's state key into value, validates it, and checks that it belongs to the configured stream. stored must
// point to the stateValue within value. The plan's state is decoded into state.
func loadState[S interface{ Validate() error }](ctx context.Context, s *Store, value any, stored *stateValue, state *S) (found bool, err error) {
	key := s.prefix + StateKey
	if found, err = load(ctx, s.client, key, value); err != nil || !found {
		return false, err
	}
	if decodeStrictly(stored.State, state) != nil || stored.Counts != nil && decodeStrictly(stored.Counts, new(counts)) != nil {
		return false, unreadable(key, errors.New("a field is missing, or has the wrong name or type"))
	}
	if err = cmp.Or(stored.Identity.validate(), (*state).Validate(), stored.Seen.validate()); err != nil {
		return false, unreadable(key, err)
	}
	s.identity, err = s.identity.merge(stored.Identity)
	return true, err
}

// Save writes a checkpoint: the plan's state, the hourly counts, and the event ids remembered since the last successful Save.
func (s *Store) Save(ctx context.Context, state any) (err error) {
	sets, deletes, seen := s.changes()
	value := stateValue{Version: formatVersion, Identity: s.identity, Seen: seen}
	if value.State, err = json.Marshal(state); err == nil && s.counts != nil {
		value.Counts, err = json.Marshal(s.counts)
	}
	if err == nil {
		err = s.put(ctx, value, sets, deletes)
	}
	if err == nil {
		s.saved = seen
	}
	return err
}
