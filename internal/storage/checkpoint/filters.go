package checkpoint

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/storage"
)

// filtersKey is the storage key of the event filters that have been in use. They are not under StateKey, because the first
// release of format version 4 refuses to start on a field that it does not know, while it ignores an unknown key.
const filtersKey = "filters"

// filtersValue is the JSON that is stored under filtersKey. It is stored with an empty list too, so that a missing key means
// that the earlier filters are unknown.
type filtersValue struct {
	Version int         `json:"version"`
	Uses    []filterUse `json:"uses,omitempty"`
}

// filterUse says that events dated at or after Since may have been skipped because they did not pass Filter.
type filterUse struct {
	Filter event.Filter `json:"filter"`
	Since  time.Time    `json:"since"`
}

// Filters remembers which event types were left out since when, so that the receiver can name the period to read again once the
// user widens event_types or exclude_event_types. It is safe for concurrent use.
type Filters struct {
	client  storage.Client
	current event.Filter
	// SkippedSince is the oldest date of events that the current filter passes, but that an earlier filter may have skipped. It is
	// zero if there are no such events.
	SkippedSince time.Time

	// lock guards uses and saved, and is held during each write.
	lock storage.Lock
	uses []filterUse
	// saved is set while storage holds exactly what is in uses.
	saved bool
}

// OpenFilters loads the earlier filters and compares them with the current filter. It writes nothing. If storage has no list of
// filters, the current filter is assumed to have applied since readSince, which is zero on the first run.
func OpenFilters(ctx context.Context, client storage.Client, current event.Filter, readSince time.Time) (*Filters, error) {
	var stored filtersValue
	found, err := load(ctx, client, filtersKey, &stored)
	if err != nil {
		return nil, err
	}
	f := &Filters{client: client, current: current, lock: storage.NewLock()}
	if !found && !readSince.IsZero() {
		f.add(filterUse{Filter: current, Since: readSince})
	}
	for _, use := range stored.Uses {
		if !use.Filter.Covers(current) {
			f.SkippedSince = dates.Earlier(cmp.Or(f.SkippedSince, use.Since), use.Since)
			// The receiver reports these types once. Keep only the types that the current filter skips as well.
			use.Filter = use.Filter.Or(current)
		}
		f.add(use)
	}
	f.saved = found && f.SkippedSince.IsZero()
	return f, nil
}

// Record stores that the current filter applies to events dated at or after since, unless storage already says so. Call it before
// a checkpoint moves past such events, and only after SkippedSince has been reported, since the first write erases that date.
func (f *Filters) Record(ctx context.Context, since time.Time) error {
	defer f.lock.Hold()()
	if f.add(filterUse{Filter: f.current, Since: since}); f.saved {
		return nil
	}
	value, err := json.Marshal(filtersValue{Version: formatVersion, Uses: f.uses})
	if err == nil {
		err = write(ctx, f.client, xstorage.SetOperation(filtersKey, value))
	}
	f.saved = err == nil
	return err
}

// add puts a use on the list, unless an entry already accounts for it, and removes the entries that the new use accounts for.
func (f *Filters) add(use filterUse) {
	if use.Filter.PassesAll() || slices.ContainsFunc(f.uses, use.isWithin) {
		return
	}
	f.uses = append(slices.DeleteFunc(f.uses, func(other filterUse) bool { return other.isWithin(use) }), use)
	f.saved = false
}

// isWithin reports whether every event that this use may have skipped may also have been skipped by the other use.
func (u filterUse) isWithin(other filterUse) bool {
	return u.Filter.Covers(other.Filter) && !u.Since.Before(other.Since)
}
