// Package storage opens the collector's storage extension, and guards against what a database can do that a local file does not:
// hang, break its connections, lose its keys, and keep the locks of a collector that is gone. It does not interpret the values.
// Package checkpoint defines what is stored, and package lease elects the collector that may write.
package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"
)

const (
	warnAfter   = 5 * time.Second
	callTimeout = 30 * time.Second
	// stopTimeout is the total time for which storage calls may delay a shutdown, so that a storage that hangs cannot keep the
	// collector from stopping.
	stopTimeout = 8 * time.Second
)

var (
	errNoAnswer = errors.New("the storage is not answering")
	fileStorage = component.MustNewType("file_storage")
	dbStorage   = component.MustNewType("db_storage")
)

// Client is the part of the collector's storage client that the receiver uses. A Batch holds only sets and deletes, and need not
// be atomic.
type Client interface {
	// Get returns nil for a key that is missing.
	Get(ctx context.Context, key string) ([]byte, error)
	Batch(ctx context.Context, operations ...*storage.Operation) error
}

// Set writes one key.
func Set(ctx context.Context, client Client, key string, value []byte) error {
	return client.Batch(ctx, storage.SetOperation(key, value))
}

// Extension wraps the client of a collector's storage extension. It puts a timeout on every call, and can replace a client that
// has stopped working. It is safe for concurrent use.
type Extension struct {
	// Shared is set if several collectors can write the storage at once, so that a lease is needed. That is assumed of every
	// extension but file_storage, which locks its file.
	Shared bool

	kind component.Type
	// connect asks the storage extension for a new client.
	connect func(context.Context) (storage.Client, error)
	client  atomic.Pointer[storage.Client]
	logger  *zap.Logger
	release func()
	// stopping is closed when shutdown begins. Storage calls then share a total time limit (stopTimeout), so that a storage that
	// hangs cannot block the shutdown.
	stopping chan struct{}
	stop     sync.Once
	waited   atomic.Int64
}

// Open returns the receiver's client for the storage extension with the given id. If id is nil, the client stores nothing.
func Open(ctx context.Context, host component.Host, id *component.ID, receiver component.ID, logger *zap.Logger) (*Extension, error) {
	e := &Extension{logger: logger, release: func() {}, stopping: make(chan struct{})}
	if id == nil {
		e.client.Store(new(storage.NewNopClient()))
		return e, nil
	}
	extension, ok := host.GetExtensions()[*id].(storage.Extension)
	if !ok {
		return nil, fmt.Errorf("storage: %q is not a running storage extension; define it under extensions "+
			"and list it under service::extensions", id)
	}
	var err error
	if e.release, err = reserveTable(*id, receiver); err != nil {
		return nil, err
	}
	e.kind, e.Shared = id.Type(), id.Type() != fileStorage
	e.connect = func(ctx context.Context) (storage.Client, error) {
		return extension.GetClient(ctx, component.KindReceiver, receiver, "")
	}
	if err = e.Reconnect(ctx); err != nil {
		e.release()
		if !e.Shared && strings.Contains(err.Error(), "timeout") {
			err = fmt.Errorf("%w; another process has locked the file, so see that no other collector uses this folder", err)
		}
		return nil, fmt.Errorf("storage: cannot open %q: %w", id, err)
	}
	return e, nil
}

// Reconnect replaces the storage client with a new one, and keeps the old client if that fails. This lets db_storage recover in two
// cases. If its table was dropped, a new client creates the table again. If the database is slow to connect, Reconnect waits 30
// seconds for it, whereas the calls for leader election time out sooner and would never get a connection.
func (e *Extension) Reconnect(ctx context.Context) error {
	client, err := call(ctx, e, e.connect)
	if err != nil {
		return err
	}
	if old := e.client.Swap(&client); old != nil {
		// Ignore an error from closing the replaced storage client, which was replaced because its calls fail.
		_ = e.do(ctx, (*old).Close)
	}
	return nil
}

func (e *Extension) current() storage.Client { return *e.client.Load() }

// Get reads one key, with a timeout. It returns nil for a key that is missing.
func (e *Extension) Get(ctx context.Context, key string) ([]byte, error) {
	return call(ctx, e, func(ctx context.Context) ([]byte, error) {
		value, err := e.current().Get(ctx, key)
		if value == nil && err == nil {
			// db_storage answers a cancelled query as if the key were missing. Return the cancellation as an error instead, or the
			// receiver could conclude that it has no checkpoint.
			err = ctx.Err()
		}
		return value, err
	})
}

// Batch applies sets and then deletes, with a timeout for each call. After an error, some of the operations may have been applied.
func (e *Extension) Batch(ctx context.Context, operations ...*storage.Operation) error {
	for len(operations) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, write := e.nextWrite(operations)
		if err := e.do(ctx, write); err != nil {
			return err
		}
		operations = operations[n:]
	}
	return nil
}

// nextWrite returns the next storage call to make for a list of sets and deletes, and how many operations from the front of the
// list that call applies. Not every extension can safely take the whole list at once: db_storage gets one key per call, and Redis
// gets the sets in one call and the deletes in the next.
func (e *Extension) nextWrite(operations []*storage.Operation) (n int, write func(context.Context) error) {
	client, first := e.current(), operations[0]
	switch {
	case e.kind != dbStorage:
	// Write to db_storage one key at a time, because its Batch is a transaction. A collector that is cut off in the middle of a
	// transaction leaves database locks behind, which can keep a standby from taking over.
	case first.Type == storage.Delete:
		return 1, func(ctx context.Context) error { return client.Delete(ctx, first.Key) }
	default:
		return 1, func(ctx context.Context) error { return client.Set(ctx, first.Key, first.Value) }
	}
	// Send a batch's deletes in a separate call, after its sets have succeeded. A Redis that is out of memory fails sets but still
	// runs deletes, so one mixed call could delete the old checkpoint's data without storing the new checkpoint. file_storage needs
	// no such split, because its batches are atomic.
	n = slices.IndexFunc(operations, func(operation *storage.Operation) bool { return operation.Type != first.Type })
	if n < 0 || !e.Shared {
		n = len(operations)
	}
	// Give the extension a copy of the operations, because a call that has timed out keeps running and may read them after the
	// caller has reused the slice.
	batch := slices.Clone(operations[:n])
	return n, func(ctx context.Context) error { return client.Batch(ctx, batch...) }
}

// Stop signals that shutdown has begun, after which all storage calls, including Close, share one time limit (stopTimeout). Time
// between calls does not count. So if shutdown first waits long for Box to send a new OAuth 2.0 refresh token, there is still time
// to store that token.
func (e *Extension) Stop() { e.stop.Do(func() { close(e.stopping) }) }

// Close closes the extension's client. A storage that hangs is not reported as an error, since shutdown has to continue and a
// slow call logs its own warning.
func (e *Extension) Close(ctx context.Context) error {
	defer e.release()
	if err := e.do(ctx, e.current().Close); !errors.Is(err, errNoAnswer) {
		return err
	}
	return nil
}

// do runs a storage operation that has no result but an error, and abandons it after a timeout.
func (e *Extension) do(ctx context.Context, f func(context.Context) error) error {
	_, err := call(ctx, e, func(ctx context.Context) (none struct{}, _ error) { return none, f(ctx) })
	return err
}

// call runs one storage operation, warns if it is slow, and abandons it after a timeout. The operation runs on its own goroutine,
// because not every storage extension returns when its context ends.
func call[T any](ctx context.Context, e *Extension, f func(context.Context) (T, error)) (none T, _ error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var value T
	failure := make(chan error, 1)
	go func() {
		var err error
		value, err = f(ctx)
		failure <- err
	}()
	var giveUp <-chan time.Time
	var waitingSince time.Time
	defer func() {
		if giveUp != nil {
			e.waited.Add(int64(time.Since(waitingSince)))
		}
	}()
	for slow, stopping := time.After(warnAfter), e.stopping; ; {
		select {
		case err := <-failure:
			if errors.Is(err, storage.ErrStorageFull) {
				err = fmt.Errorf("%w; raise or remove the extension's `max_size`", err)
			}
			return value, err
		case <-slow:
			e.logger.Warn("`storage` is not answering; reading waits for it, and nothing is lost")
		case <-ctx.Done():
			return none, fmt.Errorf("%w (%w)", errNoAnswer, ctx.Err())
		case <-stopping:
			stopping, giveUp, waitingSince = nil, time.After(stopTimeout-time.Duration(e.waited.Load())), time.Now()
		case <-giveUp:
			return none, fmt.Errorf("%w, and the collector is stopping", errNoAnswer)
		}
	}
}
