package checkpoint

import (
	"context"
	"encoding/json"
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// These are the storage keys of the set-aside (rejected) records: one for the live stream, and one for all backfills and
// re-reads.
const (
	LiveAside    = "set_aside"
	HistoryAside = historyPrefix + LiveAside
)

const (
	// These limit one list of set-aside records. More rejections than this point to a broken set-up, not to a few bad events.
	// Reading then pauses, and further events wait in Box.
	maxAsideRecords = 1000
	maxAsideBytes   = 16 << 20
)

// asideValue is the stored JSON of a list of set-aside records. The list has a single key, so it is written whole or not at all.
type asideValue struct {
	Version int           `json:"version"`
	Records []asideRecord `json:"records"`
	// Sum is a checksum of the records. The main checkpoint stores the same sum, to detect a lost list. Format versions 2 and 3
	// have none.
	Sum uint32 `json:"sum,omitempty"`
	// Follows is the checksum that the main checkpoint had for this list just before the list was written. If the checkpoint
	// still has that sum, a crash came between the two writes, and nothing is lost.
	Follows uint32 `json:"follows,omitempty"`
}

// asideRef is what the main checkpoint stores about a list of set-aside records: a checksum to detect that the list is lost, and
// the periods to read again from Box if it is.
type asideRef struct {
	Sum     uint32         `json:"sum"`
	Periods []dates.Period `json:"periods,omitempty"`
	// Undated lists when the set-aside events without a trusted date were read. Box's history is queried by date, so such events
	// cannot be fetched again.
	Undated []dates.Period `json:"undated,omitempty"`
}

type asideRecord struct {
	Raw       string          `json:"raw"`
	Stream    string          `json:"stream"`
	Observed  time.Time       `json:"observed"`
	Recovered bool            `json:"recovered,omitempty"`
	Receipt   *record.Receipt `json:"receipt,omitempty"`
}

// Aside is a dead-letter queue in storage. It holds the records that the pipeline has rejected, oldest first, until they are
// redelivered. It is not safe for concurrent use.
type Aside struct {
	root    *Root
	key     string
	records []record.Record
}

// OpenAside loads the set-aside records under a key. If the list is missing or does not match the main checkpoint's checksum,
// OpenAside adds an entry to Losses, and still keeps any records that it found. It writes nothing.
func (r *Root) OpenAside(ctx context.Context, key string) (*Aside, error) {
	var stored asideValue
	found, err := load(ctx, r.client, key, &stored)
	if err != nil {
		return nil, err
	}
	if found && (len(stored.Records) == 0 || slices.ContainsFunc(stored.Records, asideRecord.incomplete)) {
		return nil, unreadable(key, errors.New("a record is missing or incomplete"))
	}
	a := &Aside{root: r, key: key}
	for _, each := range stored.Records {
		a.records = append(a.records, each.record())
	}
	if named, ok := r.value.SetAside[key]; ok && (!found || named.Sum != stored.Sum && named.Sum != stored.Follows) {
		r.lose(Loss{Key: key, ReadAgain: named.Periods, Gone: named.Undated})
	}
	a.setRefIn(&r.value, stored.Sum)
	return a, nil
}

// setRefIn records the checksum and the dates of the set-aside records in the main checkpoint's value, or removes that entry if
// there are no records.
func (a *Aside) setRefIn(value *rootValue, sum uint32) {
	if len(a.records) == 0 {
		delete(value.SetAside, a.key)
		return
	}
	var periods, undated []dates.Period
	for _, r := range a.records {
		switch {
		case r.Receipt != nil:
			periods = append(periods, dates.Hour(r.Receipt.Hour))
		case plan.InHistory(r.Time, r.Observed.Add(dates.Day)) || plan.InHistory(r.Time, r.Observed.Add(-dates.Day)):
			// Box's history can return this event again. A day is allowed either way, since Observed is on the host's clock.
			periods = append(periods, secondOf(r.Time))
		default:
			undated = append(undated, secondOf(r.Observed))
		}
	}
	if value.SetAside == nil {
		value.SetAside = map[string]asideRef{}
	}
	value.SetAside[a.key] = asideRef{Sum: sum, Periods: fewPeriods(periods), Undated: fewPeriods(undated)}
}

func secondOf(t time.Time) dates.Period {
	t = t.UTC().Truncate(time.Second)
	return dates.Between(t, t.Add(time.Second))
}

// fewPeriods merges periods that lie close together until at most eight are left. They are part of the checkpoint that is written
// after every page, so they have to stay small.
func fewPeriods(periods []dates.Period) []dates.Period {
	const most = 8
	for gap := time.Minute; ; gap *= 2 {
		if periods = dates.Join(periods, gap); len(periods) <= most {
			return periods
		}
	}
}

func storedForm(r record.Record) asideRecord {
	return asideRecord{Raw: r.Raw, Stream: r.Stream, Observed: r.Observed.UTC(), Recovered: r.Recovered, Receipt: r.Receipt}
}

// record converts a stored record back into one that can be delivered. It copies the raw JSON, which may be a substring that
// would keep a whole page in memory.
func (r asideRecord) record() record.Record {
	if r.Receipt != nil {
		return r.Receipt.Record(r.Observed)
	}
	return record.Record{Event: new(event.Parse(strings.Clone(r.Raw))), Stream: r.Stream, Observed: r.Observed, Recovered: r.Recovered}
}

func (r asideRecord) incomplete() bool { return r.Raw == "" || r.Stream == "" }

// Records returns the set-aside records, oldest first. Later calls of Add and Remove do not modify the returned slice.
func (a *Aside) Records() []record.Record { return a.records }

// Add appends rejected records to the list in memory. If they would exceed the list's limits, it adds none and reports false.
func (a *Aside) Add(records []record.Record) bool {
	all := slices.Clone(a.records)
	for _, r := range records {
		// Skip a record that is already in the list. After a crash its page is read again, and the record is rejected a second
		// time.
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

// Remove deletes records from the list in memory. They must come from Records, since they are matched by pointer and not by id.
func (a *Aside) Remove(records []record.Record) { a.records = record.Without(a.records, records) }

// Save writes the set-aside records to storage, and their checksum to the main checkpoint. It has to succeed before the stream
// position moves past an added record, or a crash would lose that record.
func (a *Aside) Save(ctx context.Context) error {
	stored := asideValue{Version: formatVersion}
	change := func(value *rootValue) {
		a.setRefIn(value, stored.Sum)
		value.Revision++
	}
	if len(a.records) == 0 {
		return a.root.update(ctx, change, nil, []*storage.Operation{storage.DeleteOperation(a.key)})
	}
	for _, r := range a.records {
		stored.Records = append(stored.Records, storedForm(r))
		stored.Sum = crc32.Update(stored.Sum, crc32.IEEETable, []byte(r.Raw))
	}
	stored.Follows = a.root.written().SetAside[a.key].Sum
	value, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return a.root.update(ctx, change, []*storage.Operation{storage.SetOperation(a.key, value)}, nil)
}
