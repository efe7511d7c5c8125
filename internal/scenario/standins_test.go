package scenario

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var (
	errBackendDown = errors.New("backend is down")
	errNoTable     = errors.New("relation does not exist (SQLSTATE 42P01)")
	errDiskFull    = errors.New("disk is full")
)

// behaviour is a stand-in's answer to one call. It may call accept, or not, whatever it returns.
type behaviour func(ctx context.Context, accept func()) error

func reject(err error) behaviour {
	return func(context.Context, func()) error { return err }
}

// backend stands in for the rest of the pipeline.
type backend struct {
	mu     sync.Mutex
	behave behaviour
	picky  picky
	ids    []string
	counts map[string]int
	// arrivals has, for each id, when it came, on the host's clock.
	arrivals map[string][]time.Time
	sent     []plog.Logs
	accepted []plog.Logs
	stored   []plog.LogRecord
	receipts []receipt
	// unconfirmed counts the records that the backend stored from batches that it rejected.
	unconfirmed int
}

func newBackend() *backend {
	return &backend{counts: map[string]int{}, arrivals: map[string][]time.Time{}}
}

func (*backend) Capabilities() consumer.Capabilities { return consumer.Capabilities{MutatesData: true} }

func (b *backend) set(behave behaviour) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.behave = behave
}

func (b *backend) ConsumeLogs(ctx context.Context, logs plog.Logs) error {
	// The backend empties logs, as a batching exporter does. That exposes a receiver which retries with the same plog.Logs.
	kept := plog.NewLogs()
	logs.ResourceLogs().MoveAndAppendTo(kept.ResourceLogs())
	b.mu.Lock()
	b.sent = append(b.sent, kept)
	behave, choosy := b.behave, b.picky
	b.mu.Unlock()

	var rejection error
	accept := func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		stored, whole := boxtest.Sift(choosy.Pickiness, recordsOf(kept), uidOf)
		if !whole {
			rejection, b.unconfirmed = choosy.err, b.unconfirmed+len(stored)
		}
		for _, record := range stored {
			if record.EventName() == "box.receipt" {
				b.receipts = append(b.receipts, receiptOf(record))
				continue
			}
			b.stored = append(b.stored, record)
			b.ids = append(b.ids, uidOf(record))
			b.counts[uidOf(record)]++
			b.arrivals[uidOf(record)] = append(b.arrivals[uidOf(record)], time.Now())
		}
	}
	if behave == nil {
		accept()
	} else if err := behave(ctx, accept); err != nil {
		return err
	}
	if rejection == nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.accepted = append(b.accepted, kept)
	}
	return rejection
}

// picky is what a backend rejects when it is otherwise well, and with which error.
type picky struct {
	boxtest.Pickiness
	err error
}

func (b *backend) rejects(pickiness boxtest.Pickiness, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.picky = picky{pickiness, err}
}

func (b *backend) storedOfRejected() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.unconfirmed
}

func (b *backend) requests() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.sent)
}

// order lists the ids as they arrived.
func (b *backend) order() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.ids)
}

func (b *backend) duplicates() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.ids) - len(b.counts)
}

// copies tells how often each event has arrived.
func (b *backend) copies() map[string]int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return maps.Clone(b.counts)
}

// arrivedIn reports whether an event came in a time on the host's clock, both ends included.
func (b *backend) arrivedIn(id string, from, to time.Time) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.ContainsFunc(b.arrivals[id], func(at time.Time) bool { return !at.Before(from) && !at.After(to) })
}

func (b *backend) missing(events []boxtest.Event) []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(idsOf(events), func(id string) bool { return b.counts[id] > 0 })
}

func (b *backend) batches() (sent, accepted []plog.Logs) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.sent), slices.Clone(b.accepted)
}

func (b *backend) records() []plog.LogRecord {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.stored)
}

func recordsOf(batches ...plog.Logs) []plog.LogRecord {
	var records []plog.LogRecord
	for _, logs := range batches {
		for _, resource := range logs.ResourceLogs().All() {
			for _, record := range resource.ScopeLogs().At(0).LogRecords().All() {
				records = append(records, record)
			}
		}
	}
	return records
}

func attributeOf(record plog.LogRecord, key string) string {
	if value, ok := record.Attributes().Get(key); ok {
		return value.AsString()
	}
	return ""
}

func uidOf(record plog.LogRecord) string { return attributeOf(record, "log.record.uid") }

func idsOf(events []boxtest.Event) []string {
	ids := make([]string, len(events))
	for i, e := range events {
		ids[i] = e.ID
	}
	return ids
}

// disk is a storage extension whose Batch, like Redis's, is not atomic.
type disk struct {
	component.StartFunc
	component.ShutdownFunc
	storage.Client // the receiver uses only the methods below

	mu     sync.Mutex
	values map[string][]byte
	// dropped is set while the table does not exist, so that every call fails. As with db_storage, GetClient creates the table.
	dropped bool
	// largestWrite is the most bytes of keys and values in one Batch.
	largestWrite int
	// fault decides how a Batch ends, and which of its operations are applied: bit i stands for the i-th from the end.
	fault func() (applied uint64, err error)
}

func newDisk() *disk { return &disk{values: map[string][]byte{}} }

func (d *disk) GetClient(context.Context, component.Kind, component.ID, string) (storage.Client, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.dropped = false
	return d, nil
}

func (*disk) Close(context.Context) error { return nil }

func (d *disk) Get(_ context.Context, key string) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.dropped {
		return nil, errNoTable
	}
	return d.values[key], nil
}

func (d *disk) Batch(ctx context.Context, operations ...*storage.Operation) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	applied, err := ^uint64(0), ctx.Err()
	if err != nil {
		return err
	}
	if d.dropped {
		return errNoTable
	}
	if d.fault != nil {
		applied, err = d.fault()
	}
	size := 0
	for i, operation := range operations {
		size += len(operation.Key) + len(operation.Value)
		switch {
		case applied>>((len(operations)-1-i)%64)&1 == 0:
		case operation.Type == storage.Delete:
			delete(d.values, operation.Key)
		default:
			d.values[operation.Key] = bytes.Clone(operation.Value)
		}
	}
	d.largestWrite = max(d.largestWrite, size)
	return err
}

func (d *disk) set(fault func() (uint64, error)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.fault = fault
}

func (d *disk) fill() { d.set(func() (uint64, error) { return 0, errDiskFull }) }

func (d *disk) contents() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return maps.Clone(d.values)
}

// forget deletes keys, as an eviction does.
func (d *disk) forget(gone func(key string) bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	maps.DeleteFunc(d.values, func(key string, _ []byte) bool { return gone(key) })
}

// drop deletes the table, as when the database is created again.
func (d *disk) drop() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.values, d.dropped = map[string][]byte{}, true
}

// goBackTo puts back earlier contents, as a failover or a restored backup does.
func (d *disk) goBackTo(contents map[string][]byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.values = maps.Clone(contents)
}
