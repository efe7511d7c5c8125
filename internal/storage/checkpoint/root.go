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

// StateKey is the one truth. It has the live stream's state and the agenda, and names all else that has to be there.
const StateKey = "state"

// rootValue is the value of StateKey.
type rootValue struct {
	stateValue
	JobList json.RawMessage `json:"agenda,omitempty"`
	// SetAside names the keys of what is set aside.
	SetAside map[string]asideRef `json:"set_aside,omitempty"`
	// Lost are the periods whose keys storage has lost, until the agenda has jobs that read them again.
	Lost []dates.Period `json:"lost,omitempty"`
}

// Loss is something that StateKey names and storage does not have, as after a late write, an eviction or a restored backup.
type Loss struct {
	Key string
	// ReadAgain are the periods that history has to give again, and Gone those that it cannot.
	ReadAgain, Gone []dates.Period
}

// Root is the live stream's Store, and the way to all else. Both loops write StateKey through it, each its own part.
type Root struct {
	*Store
	// EnterpriseAppeared is set if a state was stored without the enterprise id that the credentials now tell.
	EnterpriseAppeared bool
	// Losses are what Open and OpenAside have found.
	Losses []Loss
	// hasHistory is false if what is lost cannot be read again.
	hasHistory bool

	lock storage.Lock // held while the rest is in use
	// value is the last that was written.
	value rootValue
	// obsolete deletes the agenda's own key, which format version 3 had.
	obsolete []*xstorage.Operation
}

// Check returns the error that Open would for StateKey itself, and loads nothing else.
func Check(ctx context.Context, client storage.Client, identity Identity) error {
	var stored rootValue
	_, err := loadState(ctx, &Store{client: client, identity: identity}, &stored, &stored.stateValue, new(live.State))
	return err
}

// Open loads the live stream's state, which is zero on the first run. It writes nothing.
func Open(ctx context.Context, client storage.Client, identity Identity, stream live.Stream, maxIDs int) (*Root, live.State, error) {
	r := &Root{hasHistory: !box.IsUserStream(identity.Stream) && stream.End.IsZero(), lock: storage.NewLock()}
	r.Store = &Store{Seen: newSeen(maxIDs), client: client, identity: identity, put: r.putState}
	var state live.State
	found, err := loadState(ctx, r.Store, &r.value, &r.value.stateValue, &state)
	if err != nil || !found {
		return r, live.State{}, err
	}
	r.EnterpriseAppeared = r.value.Identity.EnterpriseID == "" && identity.EnterpriseID != "" && !box.IsUserStream(identity.Stream)
	if r.value.Version == 1 { // it does not say which ids it has forgotten, so that may be any up to the newest event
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
		// Without their ids, the hours that await the audit cannot be compared. A job reads them again and gives their receipts.
		var unaudited dates.Period
		if stream.AuditAfter > 0 {
			unaudited = state.Audit.SkipTo(dates.CeilHour(r.horizon), state.LiveStart())
		}
		r.lose(Loss{Key: seenPrefix, ReadAgain: dates.NonEmpty(unaudited)})
	}
	return r, state, nil
}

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

// JobList returns the stored one, which is zero if there has been no job, and the periods that are lost and have no job yet.
func (r *Root) JobList() (list job.List, lost []dates.Period, _ error) {
	if r.value.JobList != nil && decodeStrictly(r.value.JobList, &list) != nil {
		return list, nil, unreadable(StateKey, errors.New("a field of the agenda has the wrong name or type"))
	}
	if err := list.Validate(); err != nil {
		return list, nil, unreadable(StateKey, err)
	}
	return list, r.value.Lost, nil
}

// SaveJobList takes one that has a job for each lost period.
// Store a new job's state before this, and delete an ended job's keys after it, or a crash between looks like a loss.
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

// update writes keys, then StateKey, which names them, and then deletes those that it no longer names.
// So if a storage applies only the first part of the batch, all that is named is still there.
func (r *Root) update(ctx context.Context, change func(*rootValue), sets, deletes []*xstorage.Operation) error {
	defer r.lock.Hold()()
	value := r.value
	value.SetAside = maps.Clone(value.SetAside)
	change(&value)
	if value.State != nil { // else the live stream has not begun, and its first state names the rest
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

// written returns the value that StateKey last got.
func (r *Root) written() rootValue {
	defer r.lock.Hold()()
	return r.value
}
