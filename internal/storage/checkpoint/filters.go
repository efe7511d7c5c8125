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

// filtersKey is the storage key that records which event filters have been in use. The record has a key of its own so that a
// downgrade works: an older release refuses to start on an unknown field in the checkpoint, but ignores an unknown key.
const filtersKey = "filters"

// filtersValue is the stored JSON that lists the event filters used so far. It is written even if no filter was ever set, so that
// "nothing was filtered" (an empty list) differs from "earlier filters are unknown" (no key).
type filtersValue struct {
	Version int         `json:"version"`
	Uses    []filterUse `json:"uses,omitempty"`
}

// filterUse records that an event filter has been in use: events with a timestamp at or after Since, of types that Filter leaves
// out, may never have been delivered.
type filterUse struct {
	Filter event.Filter `json:"filter"`
	Since  time.Time    `json:"since"`
}

// Filters remembers which event types were left out since when, so that the receiver can name the period to read again once the
// user widens event_types or exclude_event_types. It is safe for concurrent use.
type Filters struct {
	client  storage.Client
	current event.Filter
	// SkippedSince is the event timestamp from which events may be missing from the backend, because an earlier config left out
	// event types that the config now lets through. It is zero if there are no such types.
	SkippedSince time.Time

	// lock guards the list of event filters and its saved flag. It is held during each write of that list to storage.
	lock storage.Lock
	uses []filterUse
	// saved is set while the list of event filters in storage matches the list in memory, so that no write is needed.
	saved bool
}

// OpenFilters loads the event type filters of earlier runs, to find out whether the user has since enabled types that were
// skipped. If none are stored, as after an upgrade, it assumes that the current filter has been in use since readSince, the
// earliest time that the receiver has read events from. It writes nothing.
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
			// Here the user has enabled event types that a stored filter of an earlier run left out, which leads to a warning.
			// Change the stored filter to allow those types too, so that the warning is not repeated at every start.
			use.Filter = use.Filter.Or(current)
		}
		f.add(use)
	}
	f.saved = found && f.SkippedSince.IsZero()
	return f, nil
}

// Record notes in storage that the current event type filter applies to events dated since or later, so that a later run can tell
// which events were skipped. If SkippedSince is set, warn the user before calling Record, because this write erases the older
// notes from which SkippedSince was worked out.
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

// add notes that an event filter has left out certain event types since a given time. It keeps the list of such notes short: "no
// LOGIN since March" is dropped if the list also has "no LOGIN or DOWNLOAD since January".
func (f *Filters) add(use filterUse) {
	if use.Filter.PassesAll() || slices.ContainsFunc(f.uses, use.isWithin) {
		return
	}
	f.uses = append(slices.DeleteFunc(f.uses, func(other filterUse) bool { return other.isWithin(use) }), use)
	f.saved = false
}

// isWithin reports whether other makes u redundant. Each says which event types were filtered out since when: "no LOGIN since
// March" is within "no LOGIN or DOWNLOAD since January".
func (u filterUse) isWithin(other filterUse) bool {
	return u.Filter.Covers(other.Filter) && !u.Since.Before(other.Since)
}
