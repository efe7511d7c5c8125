// Package storage opens the storage extension, and guards against what a database can do that a file does not:
// hang, forget, and keep the locks of a collector that is gone. It knows nothing of what is stored.
package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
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
	// stopTimeout is how long all calls together may hold up a stop.
	stopTimeout = 8 * time.Second
)

var (
	errNoAnswer = errors.New("it is not answering")
	dbStorage   = component.MustNewType("db_storage")
)

// Client is the part of a storage client that the receiver uses. A Batch need not be atomic, and has no Get in it.
type Client interface {
	// Get returns nil for a key that is missing.
	Get(ctx context.Context, key string) ([]byte, error)
	Batch(ctx context.Context, operations ...*storage.Operation) error
}

// Set writes one key.
func Set(ctx context.Context, client Client, key string, value []byte) error {
	return client.Batch(ctx, storage.SetOperation(key, value))
}

// Extension is a Client whose calls always return, and whose errors say what to check. It is safe for concurrent use.
type Extension struct {
	// Shared is set if the storage has no lock to keep a second collector out, which is so for all but file_storage.
	Shared bool

	// keyByKey is set for db_storage, whose Batch is a transaction. A collector that is paused or cut off in the middle of
	// one would keep its rows locked, the lease's among them, and no standby could take over.
	keyByKey bool

	client  storage.Client
	logger  *zap.Logger
	advice  string
	release func()
	// stopping is closed by Stop. From then on, waited adds up the time that calls take.
	stopping chan struct{}
	stop     sync.Once
	waited   atomic.Int64
}

// Open returns the receiver's client of the extension id, or with a nil id one that stores nothing.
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
	e.advice = "check its files, and that no other collector is using them"
	if e.Shared = id.Type().String() != "file_storage"; e.Shared {
		e.advice = "check that the database is up and takes this user; if two collectors have just created its table together, start again"
	}
	e.client, err = call(ctx, e, func(ctx context.Context) (storage.Client, error) {
		return extension.GetClient(ctx, component.KindReceiver, receiver, "")
	})
	if err != nil {
		e.release()
		return nil, fmt.Errorf("storage: cannot open %q: %w", id, err)
	}
	if e.advice = "check the space and permissions of `storage`"; e.Shared {
		e.advice = "check that the database of `storage` is up, and can be reached"
	}
	return e, nil
}

// Get implements Client.
func (e *Extension) Get(ctx context.Context, key string) ([]byte, error) {
	return call(ctx, e, func(ctx context.Context) ([]byte, error) {
		value, err := e.client.Get(ctx, key)
		if value == nil && err == nil {
			err = ctx.Err() // db_storage answers a query that was cut short as if the key were missing
		}
		return value, err
	})
}

// Batch implements Client.
func (e *Extension) Batch(ctx context.Context, operations ...*storage.Operation) error {
	if !e.keyByKey {
		operations = slices.Clone(operations) // a call that is given up may still read them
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

// Stop gives the calls that are left, Close included, stopTimeout in all. The time between
// them does not count, so a refresh token that Box is slow to issue can still be stored.
func (e *Extension) Stop() { e.stop.Do(func() { close(e.stopping) }) }

// Close reports no error for a storage that hangs: the stop has to go on, and the warning has said so.
func (e *Extension) Close(ctx context.Context) error {
	defer e.release()
	if err := e.do(ctx, e.client.Close); !errors.Is(err, errNoAnswer) {
		return err
	}
	return nil
}

// do is call for a function that has no result.
func (e *Extension) do(ctx context.Context, f func(context.Context) error) error {
	_, err := call(ctx, e, func(ctx context.Context) (none struct{}, _ error) { return none, f(ctx) })
	return err
}

// call runs f on a goroutine of its own, so that it can be given up: not every extension heeds its context.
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
			if err != nil {
				return none, fmt.Errorf("%w; %s", err, e.advice)
			}
			return value, nil
		case <-slow:
			e.logger.Warn("`storage` is not answering; reading waits for it, and nothing is lost")
		case <-ctx.Done():
			return none, fmt.Errorf("%w (%w); %s", errNoAnswer, ctx.Err(), e.advice)
		case <-stopping:
			stopping, giveUp, waitingSince = nil, time.After(stopTimeout-time.Duration(e.waited.Load())), time.Now()
		case <-giveUp:
			return none, fmt.Errorf("%w, and the collector is stopping; %s", errNoAnswer, e.advice)
		}
	}
}
