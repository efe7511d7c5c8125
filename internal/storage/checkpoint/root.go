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

// StateKey is the storage key of the main checkpoint, which holds the live stream's position and the list of backfills and
// re-reads.
const StateKey = "state"

// rootValue is the stored JSON of the main checkpoint: the live stream's progress, the list of backfills and re-reads, and the
// checksums of data that is kept under other storage keys.
type rootValue struct {
	stateValue
	JobList json.RawMessage `json:"agenda,omitempty"`
	// SetAside maps the storage key of each queue of rejected records to a summary of that queue: a checksum, and the periods in
	// which its events happened. If storage loses a queue, the checksum reveals the loss and the periods say what to fetch again.
	SetAside map[string]asideRef `json:"set_aside,omitempty"`
	// Lost lists periods whose events must be fetched from Box again, because storage lost data about them, such as rejected
	// events that were waiting for a retry. A period stays here until its re-read is scheduled, so that a restart does not forget
	// it.
	Lost []dates.Period `json:"lost,omitempty"`
}

// Loss describes data that storage has lost: the checkpoint refers to a storage key, but that key is missing or holds something
// else. This can happen if, for example, the database evicts the key or is restored from a backup.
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
	// EnterpriseAppeared is set if the credentials name a Box enterprise and the stored checkpoint does not, as after a change of
	// credentials. The receiver then warns that new records will carry `box.enterprise.id` while older ones do not, which affects
	// searches that group by that attribute.
	EnterpriseAppeared bool
	// Losses lists the storage keys that, when the checkpoint was loaded, were missing or did not hold what the checkpoint
	// expects.
	Losses []Loss
	// hasHistory is set if the receiver can recover from data loss in storage by fetching the events again from Box's history
	// (admin_logs). It is false for a single user's stream, which that history does not cover, and if `end_at` is set.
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
	// If the checkpoint is in format version 1, it does not say from which date on its list of delivered event ids is complete.
	// Trust the list only for events newer than any delivered so far, or an id that was merely forgotten could be taken for a
	// missed event.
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
		// Here storage has lost the ids of delivered events. The hourly check for missed events needs those ids, so skip the hours
		// that it has not checked yet, and fetch all their events from Box again instead.
		var unaudited dates.Period
		if stream.AuditAfter > 0 {
			unaudited = state.Audit.SkipTo(dates.CeilHour(r.horizon), state.LiveStart())
		}
		r.lose(Loss{Key: seenPrefix, ReadAgain: dates.NonEmpty(unaudited)})
	}
	return r, state, nil
}

// lose notes that storage has lost data, and schedules the affected periods to be fetched again from Box's history (admin_logs).
// If this receiver cannot use that history, as for a single user's stream, lose marks the periods as unrecoverable instead.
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

// JobList returns the stored list of jobs (backfills and re-reads). It also returns lost: the periods whose events must be fetched
// from Box again because storage lost data. The caller must add a re-read to the list for each of these periods.
func (r *Root) JobList() (list job.List, lost []dates.Period, _ error) {
	if r.value.JobList != nil && decodeStrictly(r.value.JobList, &list) != nil {
		return list, nil, unreadable(StateKey, errors.New("a field of the job list has the wrong name or type"))
	}
	if err := list.Validate(); err != nil {
		return list, nil, unreadable(StateKey, err)
	}
	return list, r.value.Lost, nil
}

// SaveJobList stores the list of backfills and re-reads. The list must include a re-read for each lost period that JobList
// returned, because this write erases those periods. Store a new job's progress before listing the job here: after a restart, an
// unfinished job without stored progress is reported as data loss.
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

// update applies change to the main checkpoint and stores the result, together with writes (sets) and deletes of other storage
// keys. The order is sets, checkpoint, deletes, so that even after a crash the checkpoint never refers to a missing key.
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
