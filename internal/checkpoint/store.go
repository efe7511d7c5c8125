// Package checkpoint keeps in a storage extension the reading state, the ids and counts
// of delivered events, what is set aside, and the agenda of backfills and re-reads.
package checkpoint

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

const (
	formatVersion = 4
	stateKey      = "state"

	startAfresh = "give the receiver a new name, such as box/2, and set `backfill` to the time of the newest event in your backend, " +
		"less `audit_after` and two more hours"
)

// The reasons why stored state cannot be used. It is left as it is.
var (
	ErrUnreadable = errors.New("the stored state is unreadable")
	ErrNewer      = errors.New("the stored state is from a newer release")
	ErrForeign    = errors.New("the stored state belongs to another stream")
)

// Identity says whose stream a state is. An id that the credentials do not tell is empty.
type Identity struct {
	Stream       string `json:"stream_type"`
	EnterpriseID string `json:"enterprise_id,omitempty"`
	UserID       string `json:"user_id,omitempty"`
}

// stateValue is the value of stateKey.
type stateValue struct {
	Version  int       `json:"version"`
	Identity Identity  `json:"identity"`
	State    any       `json:"state"`
	Seen     seenValue `json:"seen"`
	Counts   *counts   `json:"counts,omitempty"`
}

// Store holds only what is true of delivered events: a position behind them,
// and their ids. Each key is true by itself, so whichever part of a write is
// lost, the worst that follows is a repeat. It is not safe for concurrent use.
type Store struct {
	*Seen
	client storage.Client
	// prefix is before each key.
	prefix   string
	identity Identity
	saved    saved
	// EnterpriseAppeared is set if a state was stored without the enterprise id that the credentials now tell.
	EnterpriseAppeared bool
}

// Open loads the live stream's state, which is zero on the first run. It writes nothing.
func Open(ctx context.Context, client storage.Client, identity Identity, maxIDs int) (*Store, stream.State, error) {
	var state stream.State
	s := &Store{Seen: newSeen(maxIDs), client: client, identity: identity}
	version, err := s.Load(ctx, &state)
	if err != nil {
		return nil, stream.State{}, err
	}
	if version == 1 { // it does not say which ids it has forgotten, so that may be any up to the newest event
		s.floor = cmp.Or(state.NewestEvent, state.PositionTime, state.Watermark).Add(time.Second)
	}
	s.DropWrongCounts(state.NewestEvent)
	return s, state, nil
}

// Load reads the ids, and the state into its argument. It returns their format version, or zero if nothing is stored.
func (s *Store) Load(ctx context.Context, state interface{ Validate() error }) (version int, err error) {
	stored := stateValue{State: state}
	if found, loadErr := load(ctx, s.client, s.prefix+stateKey, &stored); loadErr != nil || !found {
		return 0, loadErr
	}
	if err = errors.Join(stored.Identity.validate(), state.Validate(), stored.Seen.validate()); err != nil {
		return 0, unreadable(s.prefix+stateKey, err)
	}
	s.EnterpriseAppeared = stored.Identity.EnterpriseID == "" && s.identity.EnterpriseID != "" && !box.IsUserStream(s.identity.Stream)
	if s.identity, err = s.identity.merge(stored.Identity); err != nil {
		return 0, err
	}
	if s.counts = stored.Counts; stored.Version == 1 {
		stored.Seen.FirstDated = stored.Seen.Next
	}
	return stored.Version, s.loadSeen(ctx, stored.Seen)
}

// Identity has each id that the credentials tell now, or did when a state was stored.
func (s *Store) Identity() Identity { return s.identity }

// DropWrongCounts starts the counts again, and reports true, if they are not those of the ids that were loaded.
// After a write that was half applied they would take some events twice, or never. No event later than newest was delivered.
func (s *Store) DropWrongCounts(newest time.Time) bool {
	wrong := s.counts != nil && s.ids.sum != s.saved.Sum
	if wrong {
		s.restartCounts(newest)
	}
	return wrong
}

// Save writes the state and the ids remembered since the last Save that succeeded.
func (s *Store) Save(ctx context.Context, state any) error {
	operations, then := s.changes()
	value, err := json.Marshal(stateValue{Version: formatVersion, Identity: s.identity, State: state, Seen: then.seenValue, Counts: s.counts})
	if err != nil {
		return err
	}
	if err := write(ctx, s.client, append(operations, storage.SetOperation(s.prefix+stateKey, value))...); err != nil {
		return err
	}
	s.saved = then
	return nil
}

func (i Identity) validate() error {
	if i.Stream == "" {
		return errors.New("no stream type")
	}
	return nil
}

// merge compares what both sides know, and keeps what either does.
func (i Identity) merge(stored Identity) (Identity, error) {
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	// Every admin of an enterprise reads the same enterprise stream.
	sameEnterpriseStream := i.EnterpriseID != "" && i.EnterpriseID == stored.EnterpriseID && !box.IsUserStream(i.Stream)
	if i.Stream != stored.Stream || differ(i.EnterpriseID, stored.EnterpriseID) ||
		differ(i.UserID, stored.UserID) && !sameEnterpriseStream {
		return Identity{}, fmt.Errorf("%w: it is for %v and the config is for %v; restore the config, or %s",
			ErrForeign, stored, i, startAfresh)
	}
	i.EnterpriseID, i.UserID = cmp.Or(i.EnterpriseID, stored.EnterpriseID), cmp.Or(i.UserID, stored.UserID)
	return i, nil
}

func (i Identity) String() string {
	text := fmt.Sprintf("stream_type %q", i.Stream)
	if i.EnterpriseID != "" {
		text += fmt.Sprintf(" of enterprise %q", i.EnterpriseID)
	}
	if i.UserID != "" {
		text += fmt.Sprintf(" as user %q", i.UserID)
	}
	return text
}
