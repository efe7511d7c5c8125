// Package checkpoint keeps in a storage extension the reading state, the ids and counts
// of delivered events, what is set aside, and the agenda of backfills and re-reads.
//
// One key, StateKey, is the truth, and names the others by a sum of what they hold. A key that is
// missing, or is not the one named, is never trusted: its time is read again from Box, or reported.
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

// The reasons why stored state cannot be used. It is left as it is.
var (
	ErrUnreadable = errors.New("the stored state is unreadable")
	ErrNewer      = errors.New("the stored state is from a newer release")
	ErrForeign    = errors.New("the stored state belongs to another stream")
)

// stateValue is what one loop stores with each page.
type stateValue struct {
	Version  int             `json:"version"`
	Identity Identity        `json:"identity"`
	State    json.RawMessage `json:"state"`
	Seen     seenValue       `json:"seen"`
	Counts   json.RawMessage `json:"counts,omitempty"`
	// Revision counts the changes of the agenda and of what is set aside. A job's state has that of StateKey when it was written.
	Revision int `json:"revision,omitempty"`
}

// Store holds only what is true of one loop's delivered events: a position behind them, and their ids.
// Whichever part of a write is lost, the worst that follows is a repeat. It is not safe for concurrent use.
type Store struct {
	*Seen
	client storage.Client
	// prefix is before each key.
	prefix   string
	identity Identity
	// saved is what storage has of the ids.
	saved seenValue
	// put writes a state between the keys that it names and those that it no longer does.
	put func(ctx context.Context, state stateValue, sets, deletes []*xstorage.Operation) error
}

// Identity has each id that the credentials tell now, or did when a state was stored.
func (s *Store) Identity() Identity { return s.identity }

// loadState reads the store's key into value, of which stored is the loop's part, and decodes that part's state.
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

// Save writes the state and the ids remembered since the last Save that succeeded.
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
