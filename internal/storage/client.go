// Package storage opens the collector's storage extension, and guards against what a database can do that a local file does not:
// hang, lose its keys, and keep the locks of a collector that is gone. It does not interpret the values. Package checkpoint
// defines what is stored, and package lease elects the collector that may write.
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
	// stopTimeout is the total time for which storage calls may delay a shutdown.
	stopTimeout = 8 * time.Second
)

var (
	errNoAnswer = errors.New("the storage is not answering")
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

// Extension wraps the client of a collector's storage extension. It puts a timeout on every call, and passes on the extension's
// errors, which name their cause, without a guess of its own. It is safe for concurrent use.
type Extension struct {
	// Shared is set if several collectors can write the storage at once, so that a lease is needed. That is assumed of every
	// extension but file_storage, which locks its file.
	Shared bool

	// keyByKey makes Batch write one key at a time. It is set for db_storage, whose own Batch is a transaction: a collector that
	// is paused or cut off in mid-transaction would keep its rows locked, including the lease's row, and no standby could take
	// over.
	keyByKey bool

	client  storage.Client
	logger  *zap.Logger
	release func()
	// stopping is closed by Stop, when shutdown begins. From then on, waited adds up the time that storage calls take.
	stopping chan struct{}
	stop     sync.Once
	waited   atomic.Int64
}

// Open returns the receiver's client for the storage extension with the given id. If id is nil, the client stores nothing.
func Open(ctx context.Context, host component.Host, id *component.ID, receiver component.ID, logger *zap.Logger) (*Extension, error) {
	e := &Extension{client: storage.NewNopClient(), logger: logger, release: func() {}, stopping: make(chan struct{})}
	if id == nil {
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
	e.keyByKey = id.Type() == dbStorage
	e.Shared = id.Type().String() != "file_storage"
	e.client, err = call(ctx, e, func(ctx context.Context) (storage.Client, error) {
		return extension.GetClient(ctx, component.KindReceiver, receiver, "")
	})
	if err != nil {
		e.release()
		if !e.Shared && strings.Contains(err.Error(), "timeout") {
			err = fmt.Errorf("%w; another process has locked the file, so see that no other collector uses this folder", err)
		}
		return nil, fmt.Errorf("storage: cannot open %q: %w", id, err)
	}
	return e, nil
}

// Get reads one key, with a timeout. It returns nil for a key that is missing.
func (e *Extension) Get(ctx context.Context, key string) ([]byte, error) {
	return call(ctx, e, func(ctx context.Context) ([]byte, error) {
		value, err := e.client.Get(ctx, key)
		if value == nil && err == nil {
			// db_storage answers a cancelled query as if the key were missing, so trust "missing" only if the context is still
			// live.
			err = ctx.Err()
		}
		return value, err
	})
}

// Batch applies sets and deletes, with a timeout. After an error, some of them may have been applied.
func (e *Extension) Batch(ctx context.Context, operations ...*storage.Operation) error {
	if !e.keyByKey {
		// Copy the slice, since a call that has timed out may still be reading it after Batch has returned.
		operations = slices.Clone(operations)
		return e.do(ctx, func(ctx context.Context) error { return e.client.Batch(ctx, operations...) })
	}
	for _, operation := range operations {
		if err := ctx.Err(); err != nil {
			return err
		}
		write := func(ctx context.Context) error { return e.client.Set(ctx, operation.Key, operation.Value) }
		if operation.Type == storage.Delete {
			write = func(ctx context.Context) error { return e.client.Delete(ctx, operation.Key) }
		}
		if err := e.do(ctx, write); err != nil {
			return err
		}
	}
	return nil
}

// Stop signals that shutdown has begun. All remaining storage calls, including Close, then get stopTimeout in total. The time
// between calls does not count, so a refresh token that Box is slow to issue can still be stored.
func (e *Extension) Stop() { e.stop.Do(func() { close(e.stopping) }) }

// Close closes the extension's client. A storage that hangs is not reported as an error, since shutdown has to continue and a
// slow call logs its own warning.
func (e *Extension) Close(ctx context.Context) error {
	defer e.release()
	if err := e.do(ctx, e.client.Close); !errors.Is(err, errNoAnswer) {
		return err
	}
	return nil
}

// do runs a storage operation that returns only an error, with the timeouts of the function call.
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
