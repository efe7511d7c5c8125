package checkpoint

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// The keys of what each loop sets aside.
const (
	LiveAside    = "set_aside"
	HistoryAside = historyPrefix + LiveAside
)

const (
	// Beyond these, the trouble is the set-up and not a few events, and Box is the better place for them to wait.
	maxAsideRecords = 1000
	maxAsideBytes   = 16 << 20
)

// asideValue is the value of such a key. One key is written whole or not at all.
type asideValue struct {
	Version int           `json:"version"`
	Records []asideRecord `json:"records"`
}

type asideRecord struct {
	Raw       string          `json:"raw"`
	Stream    string          `json:"stream"`
	Observed  time.Time       `json:"observed"`
	Recovered bool            `json:"recovered,omitempty"`
	Receipt   *record.Receipt `json:"receipt,omitempty"`
}

// Aside holds the records that the pipeline has refused, oldest first. It is not safe for concurrent use.
type Aside struct {
	client  storage.Client
	key     string
	records []record.Record
}

// OpenAside loads what is set aside. It writes nothing.
func OpenAside(ctx context.Context, client storage.Client, key string) (*Aside, error) {
	var stored asideValue
	found, err := load(ctx, client, key, &stored)
	if err != nil {
		return nil, err
	}
	if found && (len(stored.Records) == 0 || slices.ContainsFunc(stored.Records, asideRecord.incomplete)) {
		return nil, unreadable(key, errors.New("a record is missing or incomplete"))
	}
	a := &Aside{client: client, key: key}
	for _, r := range stored.Records {
		a.records = append(a.records, r.record())
	}
	return a, nil
}

func storedForm(r record.Record) asideRecord {
	return asideRecord{Raw: r.Raw, Stream: r.Stream, Observed: r.Observed.UTC(), Recovered: r.Recovered, Receipt: r.Receipt}
}

// record copies the text, which may be part of a whole page.
func (r asideRecord) record() record.Record {
	if r.Receipt != nil {
		return r.Receipt.Record(r.Observed)
	}
	return record.Record{Event: new(event.Parse(strings.Clone(r.Raw))), Stream: r.Stream, Observed: r.Observed, Recovered: r.Recovered}
}

func (r asideRecord) incomplete() bool { return r.Raw == "" || r.Stream == "" }

// Records returns a list that later changes leave alone.
func (a *Aside) Records() []record.Record { return a.records }

// Add takes all of the records, or none if they do not fit.
func (a *Aside) Add(records []record.Record) bool {
	all := slices.Clone(a.records)
	for _, r := range records {
		// After a crash, the page that it came in is read again.
		if r.ID == "" || !slices.ContainsFunc(a.records, func(has record.Record) bool { return has.ID == r.ID && has.Raw == r.Raw }) {
			all = append(all, storedForm(r).record())
		}
	}
	size := 0
	for _, r := range all {
		size += len(r.Raw)
	}
	if len(all) > maxAsideRecords || size > maxAsideBytes {
		return false
	}
	a.records = all
	return true
}

// Remove takes out records that Records gave.
func (a *Aside) Remove(records []record.Record) { a.records = record.Without(a.records, records) }

// Save has to succeed before the position passes a record that was added.
func (a *Aside) Save(ctx context.Context) error {
	if len(a.records) == 0 {
		return write(ctx, a.client, storage.DeleteOperation(a.key))
	}
	stored := asideValue{Version: formatVersion}
	for _, r := range a.records {
		stored.Records = append(stored.Records, storedForm(r))
	}
	value, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return write(ctx, a.client, storage.SetOperation(a.key, value))
}
