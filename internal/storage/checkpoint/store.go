// Package checkpoint defines what the receiver keeps in storage: the stream position, the ids and hourly counts of delivered
// events, rejected records that wait to be sent again, the list of backfills and re-reads, the event filters used so far, and the
// OAuth 2.0 refresh token. It also drops duplicate events, by the stored ids (dedupe.go).
//
// The main checkpoint, under StateKey, holds checksums of the event ids and of the rejected records, which have keys of their own.
// If such a key is missing or does not match its checksum, the period that it covered is read again from Box, or logged as a gap.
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

// These errors say why the receiver cannot resume from what it finds in storage: the data is corrupt, was written by a newer
// release, or belongs to another Box enterprise, user or stream type. The receiver does not overwrite such data.
var (
	ErrUnreadable = errors.New("the stored state is unreadable")
	ErrNewer      = errors.New("the stored state is from a newer release")
	ErrForeign    = errors.New("the stored state belongs to another stream")
)

// stateValue is the JSON that is stored after each page of the live stream, a backfill or a re-read. It holds how far reading has
// come, which storage keys have the ids of the delivered events, and the per-hour event counts.
type stateValue struct {
	Version  int             `json:"version"`
	Identity Identity        `json:"identity"`
	State    json.RawMessage `json:"state"`
	Seen     seenValue       `json:"seen"`
	Counts   json.RawMessage `json:"counts,omitempty"`
	// Revision detects that the live stream's checkpoint was rolled back, as by a restored backup. That checkpoint raises the
	// number whenever the list of backfills or of rejected records is saved, and a backfill or re-read saves a copy with its own
	// progress. A copy that is higher than the original shows a rollback. The backfill or re-read then starts again, because
	// rejected events that it had stored for a retry may be gone.
	Revision int `json:"revision,omitempty"`
}

// Store is the checkpoint of the live stream, or of one backfill or re-read: how far reading has come, and the ids of the
// delivered events. It is written only after delivery, so a lost write can cause duplicates but never skips an event. It is not
// safe for concurrent use.
type Store struct {
	*Seen
	client storage.Client
	// prefix starts each of this store's storage keys. It is empty for the live stream, and "history/ID/" for a backfill or
	// re-read.
	prefix   string
	identity Identity
	// saved describes the event ids that storage already has, so that Save writes only what has changed.
	saved seenValue
	// put writes a checkpoint to storage: first the new blocks of event ids (sets), then the state that refers to them, and last
	// the deletes of old blocks. So an interrupted write never leaves a state that refers to a missing block.
	put func(ctx context.Context, state stateValue, sets, deletes []*xstorage.Operation) error
}

// Identity returns which Box event stream this checkpoint belongs to: the stream type, the enterprise id and the user id. An id
// that the credentials do not give is taken from the stored checkpoint.
func (s *Store) Identity() Identity { return s.identity }

// loadState reads a checkpoint from storage, and fails if it is invalid or belongs to another Box stream than the configured one.
// It decodes the whole JSON into value, and the reading position into state. stored must point to the stateValue that is embedded
// in value, or be value itself.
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

// Save writes a checkpoint: how far reading has come (state), the per-hour event counts, and the event ids remembered since the
// last successful Save.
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
