// Package checkpoint keeps the reading state and the ids of delivered events in a storage extension.
package checkpoint

import (
	"bytes"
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
	formatVersion = 1
	stateKey      = "state"

	// writeTimeout bounds a write, which shutdown does not cancel.
	writeTimeout = 30 * time.Second

	startAfresh = "give the receiver a new name, such as box/2, and set `start_at` to the last time known to be delivered"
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

// record is the value of stateKey.
type record struct {
	Version  int          `json:"version"`
	Identity Identity     `json:"identity"`
	State    stream.State `json:"state"`
	Seen     segmentRange `json:"seen"`
}

// Store holds only what is true of delivered events: a position behind them,
// and their ids. Each key is true by itself, so whichever part of a write is
// lost, the worst that follows is a repeat. It is not safe for concurrent use.
type Store struct {
	*Seen
	client   storage.Client
	identity Identity
}

// Open loads the state, which is zero on the first run. It writes nothing.
func Open(ctx context.Context, client storage.Client, identity Identity, maxIDs int) (*Store, stream.State, error) {
	store := &Store{Seen: newSeen(maxIDs), client: client, identity: identity}
	var stored record
	found, err := load(ctx, client, stateKey, &stored)
	if err != nil || !found {
		return store, stream.State{}, err
	}
	if err = stored.validate(); err != nil {
		return nil, stream.State{}, unreadable(stateKey, err)
	}
	if store.identity, err = identity.merge(stored.Identity); err != nil {
		return nil, stream.State{}, err
	}
	if err = store.load(ctx, client, stored.Seen); err != nil {
		return nil, stream.State{}, err
	}
	return store, stored.State, nil
}

// Save writes the state and the ids remembered since the last Save that succeeded.
func (s *Store) Save(ctx context.Context, state stream.State) error {
	value, err := json.Marshal(record{Version: formatVersion, Identity: s.identity, State: state, Seen: s.bounds()})
	if err != nil {
		return err
	}
	if err := write(ctx, s.client, append(s.changes(), storage.SetOperation(stateKey, value))...); err != nil {
		return err
	}
	s.markSaved()
	return nil
}

func (r record) validate() error {
	if r.Identity.Stream == "" {
		return errors.New("no stream type")
	}
	return errors.Join(r.State.Validate(), r.Seen.validate())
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

// load reads a versioned JSON value. Its errors quote none of it, since one holds a secret.
func load(ctx context.Context, client storage.Client, key string, into any) (found bool, err error) {
	value, err := get(ctx, client, key)
	if err != nil || value == nil {
		return false, err
	}
	var header struct {
		Version int `json:"version"`
	}
	if json.Unmarshal(value, &header) != nil || header.Version < 1 {
		return false, unreadable(key, errors.New("not JSON with a format version"))
	}
	if header.Version > formatVersion {
		return false, fmt.Errorf("%w: key %q has format version %d and this release reads up to %d; upgrade the collector, or %s",
			ErrNewer, key, header.Version, formatVersion, startAfresh)
	}
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.DisallowUnknownFields() // a damaged name must not read as an absent field
	if decoder.Decode(into) != nil {
		return false, unreadable(key, errors.New("a field has the wrong name or type"))
	}
	return true, nil
}

func get(ctx context.Context, client storage.Client, key string) ([]byte, error) {
	value, err := client.Get(ctx, key)
	if err != nil {
		return nil, fmt.Errorf("cannot read key %q from `storage`: %w", key, err)
	}
	return value, nil
}

// write outlives ctx: what was delivered, or spent, is recorded even during shutdown.
func write(ctx context.Context, client storage.Client, operations ...*storage.Operation) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	return client.Batch(ctx, operations...)
}

func unreadable(key string, cause error) error {
	return fmt.Errorf("%w (key %q: %w); restore the storage from a backup, or %s", ErrUnreadable, key, cause, startAfresh)
}
