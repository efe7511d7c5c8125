package scenario

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/pdata/plog"
)

var errCutOff = errors.New("connection refused")

// replica is one more receiver with the same config, Box, storage and backend, and troubles of its own on the way to them.
type replica struct {
	world
	component.StartFunc
	component.ShutdownFunc
	storage.Client // the receiver uses only the methods below
	common         *world

	mu sync.Mutex // guards the rest
	troubles
	calls       int
	connections atomic.Int64
	// landing are the writes that are still on their way.
	landing sync.WaitGroup
}

type troubles struct {
	// Until pausedUntil, whatever the receiver begins to send is held back, and goes out afterwards.
	pausedUntil time.Time
	// killed cuts the replica off from everything, and cutOff only from storage.
	killed, cutOff bool
	// Each call to storage takes latency. The next lateWrites fail at once, and land after lateBy.
	latency, lateBy time.Duration
	lateWrites      int
	// connectionLimit, if set, is the most calls to storage that may be under way at once.
	connectionLimit int
}

func (w *world) newReplica() *replica {
	r := &replica{world: *w, common: w}
	r.receiver, r.next = nil, r
	r.host = &host{extensions: map[component.ID]component.Component{diskID: r, databaseID: r, sqlID: r, wireID: &wire{to: r}}}
	return r
}

// startReplica uses a storage with no lock.
func (w *world) startReplica() *replica {
	w.config.Storage = &databaseID
	r := w.newReplica()
	r.start()
	return r
}

func (r *replica) trouble(change func(*troubles)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.troubles)
}

// awake waits out a pause, and returns the troubles that then hold.
func (r *replica) awake() (now troubles) {
	r.trouble(func(t *troubles) { now = *t })
	time.Sleep(time.Until(now.pausedUntil))
	r.trouble(func(t *troubles) { now = *t })
	return now
}

func (r *replica) kill() {
	r.trouble(func(t *troubles) { t.killed = true })
	r.stop()
}

func (r *replica) active() bool { return r.metric("otelcol_box_active") == 1 }

func (r *replica) callsToBox() (calls int) {
	r.trouble(func(*troubles) { calls = r.calls })
	return calls
}

func (r *replica) RoundTrip(request *http.Request) (*http.Response, error) {
	if r.awake().killed {
		return nil, errCutOff
	}
	r.trouble(func(*troubles) { r.calls++ })
	return r.common.wire.to.RoundTrip(request)
}

func (r *replica) Capabilities() consumer.Capabilities { return r.backend.Capabilities() }

func (r *replica) ConsumeLogs(ctx context.Context, logs plog.Logs) error {
	if r.awake().killed {
		return errCutOff
	}
	return r.backend.ConsumeLogs(ctx, logs)
}

func (r *replica) GetClient(ctx context.Context, kind component.Kind, id component.ID, name string) (storage.Client, error) {
	if err := r.reachStorage(ctx); err != nil {
		return nil, err
	}
	_, err := r.disk.GetClient(ctx, kind, id, name)
	return r, err
}

func (*replica) Close(context.Context) error { return nil }

func (r *replica) reachStorage(ctx context.Context) error {
	defer r.connections.Add(-1)
	switch open, now := int(r.connections.Add(1)), r.awake(); {
	case now.connectionLimit > 0 && open > now.connectionLimit:
		return errors.New("too many connections (SQLSTATE 53300)")
	case now.killed || now.cutOff:
		return errCutOff
	case now.latency > 0:
		select {
		case <-time.After(now.latency):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (r *replica) Get(ctx context.Context, key string) ([]byte, error) {
	if err := r.reachStorage(ctx); err != nil {
		return nil, err
	}
	return r.disk.Get(ctx, key)
}

func (r *replica) Batch(ctx context.Context, operations ...*storage.Operation) error {
	if err := r.reachStorage(ctx); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx) // what has reached a database is carried out, whoever still waits for it
	var lateBy time.Duration
	r.trouble(func(t *troubles) {
		if t.lateWrites > 0 {
			t.lateWrites, lateBy = t.lateWrites-1, t.lateBy
		}
	})
	if lateBy == 0 {
		return r.disk.Batch(ctx, operations...)
	}
	r.landing.Go(func() {
		time.Sleep(lateBy)
		_ = r.disk.Batch(ctx, operations...) // nobody hears how it ends
	})
	return context.DeadlineExceeded
}

func (r *replica) Set(ctx context.Context, key string, value []byte) error {
	return r.Batch(ctx, storage.SetOperation(key, value))
}

func (r *replica) Delete(ctx context.Context, key string) error {
	return r.Batch(ctx, storage.DeleteOperation(key))
}
