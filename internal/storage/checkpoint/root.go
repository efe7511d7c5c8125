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

// StateKey is the storage key of the main checkpoint, and the source of truth for the other keys. Its value holds the live
// stream's state and the job list, and refers to the keys of event ids and of set-aside records.
const StateKey = "state"

// rootValue is the JSON that is stored under StateKey: the live stream's checkpoint, the job list, and references to other keys.
type rootValue struct {
	stateValue
	JobList json.RawMessage `json:"agenda,omitempty"`
	// SetAside has the checksum and the dates of each stored list of rejected records, by the list's storage key.
	SetAside map[string]asideRef `json:"set_aside,omitempty"`
	// Lost lists the periods that must be read again from Box because storage lost a key, until the job list has a job for each.
	Lost []dates.Period `json:"lost,omitempty"`
}

// Loss describes a storage key that the checkpoint refers to, but that is missing or has another value. A late write, an eviction
// or a restored backup can cause that.
type Loss struct {
	Key string
	// ReadAgain lists the affected periods that will be read again from Box's history, and Gone those that cannot be.
	ReadAgain, Gone []dates.Period
}

// Root is a receiver's main checkpoint. It is the live stream's Store, and it opens the job list, the jobs' stores and the lists
// of set-aside records. The live poller and the job runner both write StateKey through it, each changing only its own fields.
type Root struct {
	*Store
	// EnterpriseAppeared is set if the credentials give an enterprise id, but the stored checkpoint was written without one.
	EnterpriseAppeared bool
	// Losses lists the keys that Open and OpenAside found missing or not matching the checkpoint.
	Losses []Loss
	// hasHistory is set if lost periods can be read again from Box's history. It is false for a user stream, and with `end_at`.
	hasHistory bool

	// lock guards value and obsolete, and is held during each write of StateKey.
	lock storage.Lock
	// value is the content of StateKey as last loaded or written.
	value rootValue
	// obsolete holds the deletion of the separate key in which format version 3 kept the job list. The next write applies it.
	obsolete []*xstorage.Operation
}

// Check reports whether the stored main checkpoint is usable: readable, not from a newer release, and of this stream. Unlike
// Open, it reads only StateKey, so a standby can call it cheaply at start.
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
	// Format version 1 does not record which ids it has forgotten, so assume that any id up to the newest event may be.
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
		// The stored event ids are lost, so the hours that await the audit cannot be compared with Box's history. The audit skips
		// those hours, and a job reads them again and issues their receipts.
		var unaudited dates.Period
		if stream.AuditAfter > 0 {
			unaudited = state.Audit.SkipTo(dates.CeilHour(r.horizon), state.LiveStart())
		}
		r.lose(Loss{Key: seenPrefix, ReadAgain: dates.NonEmpty(unaudited)})
	}
	return r, state, nil
}

// lose records a lost storage key, and notes its periods for a job that reads them again, if Box's history can be read.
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

// SaveJobList stores the job list and clears the lost periods, so the list must have a job for each lost period. Store a new
// job's state before this call, and delete an ended job's keys after it. Otherwise a crash in between looks like lost storage.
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

// update applies change to the main checkpoint and stores it in one batch: first the sets, then StateKey, then the deletes. So if
// storage applies only the start of the batch, every key that StateKey refers to still exists.
func (r *Root) update(ctx context.Context, change func(*rootValue), sets, deletes []*xstorage.Operation) error {
	defer r.lock.Hold()()
	value := r.value
	value.SetAside = maps.Clone(value.SetAside)
	change(&value)
	// StateKey is not written until the live stream has a state. The first write of that state includes the earlier changes.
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

// written returns the content of the main checkpoint (StateKey) as last loaded or written, under the lock.
func (r *Root) written() rootValue {
	defer r.lock.Hold()()
	return r.value
}
