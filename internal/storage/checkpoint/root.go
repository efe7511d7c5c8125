package checkpoint

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/storage"
)

// StateKey is the storage key of the main checkpoint. Its value holds the live stream's position and the list of backfills and
// re-reads. It also says what the keys of event ids and of rejected records should contain, so that their loss is detected.
const StateKey = "state"

// rootValue is the stored JSON of the main checkpoint: the live stream's progress, the list of backfills and re-reads, and the
// checksums of data that is kept under other storage keys.
type rootValue struct {
	stateValue
	JobList json.RawMessage `json:"agenda,omitempty"`
	// SetAside has the checksum of each stored list of rejected records and the periods of its events, by the list's storage key.
	// With these, a lost list is noticed and its events are fetched again.
	SetAside map[string]asideRef `json:"set_aside,omitempty"`
	// Lost lists the periods whose events must be fetched from Box again because storage lost a key. The periods stay here until a
	// re-read has been scheduled for each, so that a restart does not forget them.
	Lost []dates.Period `json:"lost,omitempty"`
}

// Loss describes a storage key that the checkpoint refers to, but that is missing or has another value. A late write, an eviction
// or a restored backup can cause that.
type Loss struct {
	Key string
	// ReadAgain lists the periods that the receiver will fetch from Box again to make up for the lost key. Gone lists the periods
	// whose events were lost with the key and cannot be fetched again.
	ReadAgain, Gone []dates.Period
}

// Root is a receiver's main checkpoint. It stores the live stream's progress and the list of backfills and re-reads under one key,
// and opens the data that is kept under other keys. The live stream and the backfills write that one key from separate goroutines,
// so Root serializes the writes.
type Root struct {
	*Store
	// EnterpriseAppeared is set if the credentials give an enterprise id, but the stored checkpoint was written without one.
	// Records then gain an attribute that earlier records lack, so the receiver warns the user.
	EnterpriseAppeared bool
	// Losses lists the storage keys that, when the checkpoint was loaded, were missing or did not hold what the checkpoint
	// expects.
	Losses []Loss
	// hasHistory is set if events that storage has lost can be fetched again by date, from Box's admin_logs. It is false for a
	// user's stream, which admin_logs does not cover, and for a receiver that stops at `end_at`.
	hasHistory bool

	// lock guards the in-memory copy of the main checkpoint. It is held during each write of that checkpoint, so that concurrent
	// writers do not undo each other's changes.
	lock storage.Lock
	// value is the main checkpoint as it was last loaded from storage or written there.
	value rootValue
	// obsolete holds a pending delete of the key in which format version 3 kept the list of backfills and re-reads. That list has
	// moved into the main checkpoint, so the old key is deleted with the next checkpoint write.
	obsolete []*xstorage.Operation
}

// Check returns an error if the stored main checkpoint is unreadable, is from a newer release, or belongs to another stream. It
// reads only one storage key, so a standby replica can afford to call it again and again while it waits.
func Check(ctx context.Context, client storage.Client, identity Identity) error {
	var stored rootValue
	_, err := loadState(ctx, &Store{client: client, identity: identity}, &stored, &stored.stateValue, new(live.State))
	return err
}

// Open loads the main checkpoint and the delivered event ids from storage. It returns them with the live stream's state, which is
// zero on the first run. It writes nothing.
func Open(ctx context.Context, client storage.Client, identity Identity, stream live.Stream, maxIDs int) (*Root, live.State, error) {
	r := &Root{hasHistory: !box.IsUserStream(identity.Stream) && stream.End.IsZero(), lock: storage.NewLock()}
	r.Store = &Store{Seen: NewSeen(maxIDs), client: client, identity: identity, put: r.putState}
	var state live.State
	found, err := loadState(ctx, r.Store, &r.value, &r.value.stateValue, &state)
	if err != nil || !found {
		return r, live.State{}, err
	}
	r.EnterpriseAppeared = r.value.Identity.EnterpriseID == "" && identity.EnterpriseID != "" && !box.IsUserStream(identity.Stream)
	// Format version 1 did not store how far back its remembered event ids go. So assume that the id of any event delivered so far
	// may have been forgotten.
	if r.value.Version == 1 {
		r.value.Seen.FirstDated = r.value.Seen.Next
		r.value.Seen.Horizon = cmp.Or(state.NewestEvent, state.PositionTime, state.Watermark).Add(time.Second)
	}
	intact, err := r.loadSeen(ctx, r.value.stateValue, state.NewestEvent)
	if err == nil && r.value.Version == 3 {
		err = r.migrateJobList(ctx)
	}
	if err != nil {
		return nil, live.State{}, err
	}
	if !intact {
		// Storage has lost the ids of delivered events, so the receiver cannot tell which events it missed in the hours that it has
		// not yet compared with Box's history. Skip that comparison, and fetch those hours from Box again in full.
		var unaudited dates.Period
		if stream.AuditAfter > 0 {
			unaudited = state.Audit.SkipTo(dates.CeilHour(r.horizon), state.LiveStart())
		}
		r.lose(Loss{Key: seenPrefix, ReadAgain: dates.NonEmpty(unaudited)})
	}
	return r, state, nil
}

// lose records that storage has lost a key, and queues the periods of the affected events to be fetched again from Box's history.
// If the receiver cannot use that history, as for a single user's stream, the periods are noted as gone, to be logged as a gap.
func (r *Root) lose(loss Loss) {
	if !r.hasHistory {
		loss.ReadAgain, loss.Gone = nil, slices.Concat(loss.ReadAgain, loss.Gone)
	}
	r.Losses, r.value.Lost = append(r.Losses, loss), dates.Join(slices.Concat(r.value.Lost, loss.ReadAgain), 0)
}

func (r *Root) migrateJobList(ctx context.Context) (err error) {
	const key = historyPrefix + "agenda"
	var stored struct {
		Version int `json:"version"`
		job.List
	}
	if found, loadErr := load(ctx, r.client, key, &stored); loadErr != nil || !found {
		return loadErr
	}
	r.obsolete = []*xstorage.Operation{xstorage.DeleteOperation(key)}
	r.value.JobList, err = json.Marshal(stored.List)
	return err
}

// JobList returns the stored list of backfills and re-reads, which is zero if there has never been one. It also returns the
// periods that must be read again because storage lost a key, and that have no job yet.
func (r *Root) JobList() (list job.List, lost []dates.Period, _ error) {
	if r.value.JobList != nil && decodeStrictly(r.value.JobList, &list) != nil {
		return list, nil, unreadable(StateKey, errors.New("a field of the job list has the wrong name or type"))
	}
	if err := list.Validate(); err != nil {
		return list, nil, unreadable(StateKey, err)
	}
	return list, r.value.Lost, nil
}

// SaveJobList stores the list of backfills and re-reads. It also clears the periods that await a re-read after a storage loss, so
// the list must include those re-reads. Every unfinished entry needs its progress in storage at all times, or a restart would
// report it as lost: save a new entry's progress before this call, and delete an ended entry's after it.
func (r *Root) SaveJobList(ctx context.Context, list job.List) error {
	encoded, err := json.Marshal(list)
	if err != nil {
		return err
	}
	return r.update(ctx, func(v *rootValue) { v.JobList, v.Lost, v.Revision = encoded, nil, v.Revision+1 }, nil, nil)
}

func (r *Root) putState(ctx context.Context, state stateValue, sets, deletes []*xstorage.Operation) error {
	return r.update(ctx, func(v *rootValue) {
		state.Revision = v.Revision
		v.stateValue = state
	}, sets, deletes)
}

// update applies change to the main checkpoint and stores the result. It writes new data (sets) first, then the checkpoint, and
// deletes old data last. So if the write is cut short, the stored checkpoint never refers to a key that does not exist.
func (r *Root) update(ctx context.Context, change func(*rootValue), sets, deletes []*xstorage.Operation) error {
	defer r.lock.Hold()()
	value := r.value
	value.SetAside = maps.Clone(value.SetAside)
	change(&value)
	// Do not store the main checkpoint before the live stream has a position to put in it. Changes made until then stay in memory,
	// and are stored with that first position.
	if value.State != nil {
		value.Version = formatVersion
		encoded, err := json.Marshal(value)
		if err != nil {
			return err
		}
		sets = append(sets, xstorage.SetOperation(StateKey, encoded))
	}
	if err := write(ctx, r.client, slices.Concat(sets, deletes, r.obsolete)...); err != nil {
		return err
	}
	r.value, r.obsolete = value, nil
	return nil
}

// written returns the main checkpoint as it was last loaded from storage or written there. It is safe for concurrent use.
func (r *Root) written() rootValue {
	defer r.lock.Hold()()
	return r.value
}
