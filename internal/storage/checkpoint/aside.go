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
	// Sum is a checksum of the records, by which StateKey names this value. Versions 2 and 3 have none.
	Sum uint32 `json:"sum,omitempty"`
	// Follows is the sum that StateKey had for this key when it was written. If StateKey still has it, a crash came between the two.
	Follows uint32 `json:"follows,omitempty"`
}

// asideRef is what StateKey has of such a key: enough to know it, and to read its records again.
type asideRef struct {
	Sum     uint32         `json:"sum"`
	Periods []dates.Period `json:"periods,omitempty"`
	// Undated is when the events that have no date to believe were read. History cannot be asked for them.
	Undated []dates.Period `json:"undated,omitempty"`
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
	root    *Root
	key     string
	records []record.Record
}

// OpenAside loads what is set aside. If that is not what StateKey names, it is kept, and the loss is noted. It writes nothing.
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
		case plan.InHistory(r.Time, r.Observed.Add(dates.Day)) || plan.InHistory(r.Time, r.Observed.Add(-dates.Day)): // the host's clock may be off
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

// fewPeriods joins the nearest until few are left, since each page writes them.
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
