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

// These are the storage keys under which records that the pipeline rejected wait to be sent again. The live stream has one key,
// and all backfills and re-reads share the other.
const (
	LiveAside    = "set_aside"
	HistoryAside = historyPrefix + LiveAside
)

const (
	// maxAsideRecords and maxAsideBytes limit the stored queue of records that the pipeline rejected. A full queue suggests a
	// broken pipeline and not a few bad events, so the receiver then pauses reading, and further events wait in Box.
	maxAsideRecords = 1000
	maxAsideBytes   = 16 << 20
)

// asideValue is the stored JSON of a list of records that the pipeline rejected and that wait to be sent again. The whole list is
// under one storage key, so it is written completely or not at all.
type asideValue struct {
	Version int           `json:"version"`
	Records []asideRecord `json:"records"`
	// Sum is a checksum of the rejected records in this list. The main checkpoint stores the same sum, so a difference shows that
	// storage has lost the list. Format versions 2 and 3 have no sum.
	Sum uint32 `json:"sum,omitempty"`
	// Follows is the checksum of the previous version of this list of rejected records. The list is written first and its checksum
	// is then copied to the main checkpoint, so a crash in between leaves the previous checksum there. Accepting Follows as a
	// match keeps such a crash from being reported as data loss.
	Follows uint32 `json:"follows,omitempty"`
}

// asideRef is what the main checkpoint stores about a list of rejected records that wait under another storage key. Its checksum
// shows whether storage has lost the list, and its periods say which events to fetch from Box again in that case.
type asideRef struct {
	Sum     uint32         `json:"sum"`
	Periods []dates.Period `json:"periods,omitempty"`
	// Undated covers the rejected events that have no usable timestamp, by listing when the receiver read them. If storage loses
	// such events, they cannot be fetched again, because Box is queried by timestamp. These times are then logged to help the user
	// locate the gap.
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

// OpenAside loads, from the given storage key, the queue of records that the pipeline rejected and that wait to be sent again. If
// the queue is missing or does not match its checksum in the main checkpoint, OpenAside reports that in Root.Losses and returns
// whatever records it found. It writes nothing.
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

// setRefIn writes a summary of the queue of rejected records into the main checkpoint: a checksum, and the periods in which the
// events happened. If storage later loses the queue, the checksum reveals the loss and the periods say what to fetch again.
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
			// Here the rejected event is dated within the year of history that Box keeps, so it can be fetched again if storage
			// loses it. That year is measured on the host's clock, which may be wrong, so allow a day of slack either way.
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

// fewPeriods merges time ranges that lie close together until at most eight are left. The ranges go into the checkpoint, which is
// written after every page of events and so has to stay small.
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

// Records returns the rejected records that wait to be sent again, oldest first. Later calls of Add and Remove do not modify the
// returned slice.
func (a *Aside) Records() []record.Record { return a.records }

// Add appends rejected records to the list in memory. If they would exceed the list's limits, it adds none and reports false.
func (a *Aside) Add(records []record.Record) bool {
	all := slices.Clone(a.records)
	for _, r := range records {
		// Do not store the same rejected record twice. That could happen after a crash, when the record's page is fetched again
		// and the pipeline rejects the record a second time.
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

// Remove deletes rejected records from the list in memory. Pass records that the method Records returned: they are matched by
// pointer, so an equal record from elsewhere would not be removed.
func (a *Aside) Remove(records []record.Record) { a.records = record.Without(a.records, records) }

// Save writes the list of rejected records to storage, and the list's checksum to the main checkpoint. Save has to succeed before
// the stream position moves past a newly rejected record, or a crash would lose that record.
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
