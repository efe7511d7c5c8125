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
	formatVersion = 3
	stateKey      = "state"

	startAfresh = "give the receiver a new name, such as box/2, and set `start_at` or `backfill` to the last time known to be delivered"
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
	Version  int          `json:"version"`
	Identity Identity     `json:"identity"`
	State    stream.State `json:"state"`
	Seen     seenValue    `json:"seen"`
	Counts   *counts      `json:"counts,omitempty"`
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
}

// Open loads the state, which is zero on the first run. It writes nothing.
func Open(ctx context.Context, client storage.Client, identity Identity, maxIDs int) (*Store, stream.State, error) {
	return (&Store{Seen: newSeen(maxIDs), client: client, identity: identity}).open(ctx)
}

func (s *Store) open(ctx context.Context) (*Store, stream.State, error) {
	var stored stateValue
	found, err := load(ctx, s.client, s.prefix+stateKey, &stored)
	if err != nil || !found {
		return s, stream.State{}, err
	}
	if err = stored.validate(); err != nil {
		return nil, stream.State{}, unreadable(s.prefix+stateKey, err)
	}
	if s.identity, err = s.identity.merge(stored.Identity); err != nil {
		return nil, stream.State{}, err
	}
	if stored.Version == 1 {
		stored.migrate()
	}
	if err = s.loadSeen(ctx, stored.Seen); err != nil {
		return nil, stream.State{}, err
	}
	// After a write that was half applied, the counts are not of these ids, and would take some twice or never.
	if s.counts = stored.Counts; s.counts != nil && s.ids.sum != stored.Seen.Sum {
		s.restartCounts(stored.State.NewestEvent)
		return s, stored.State.WithoutCounts(), nil
	}
	return s, stored.State, nil
}

// Save writes the state and the ids remembered since the last Save that succeeded.
func (s *Store) Save(ctx context.Context, state stream.State) error {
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

// migrate reads version 1, which does not say what it has forgotten: that may be anything up to the newest event.
func (r *stateValue) migrate() {
	newest := cmp.Or(r.State.NewestEvent, r.State.PositionTime, r.State.Watermark)
	r.Seen.FirstDated, r.Seen.Floor = r.Seen.Next, newest.Add(time.Second)
}

func (r stateValue) validate() error {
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
