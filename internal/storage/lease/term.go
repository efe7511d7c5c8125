package lease

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"
)

// ErrLost says that this process no longer holds the lease, because it expired or another process took it. The former leader's
// storage calls then fail with this error, so that it cannot overwrite the new leader's checkpoint.
var ErrLost = errors.New("the lease was not renewed in time")

// Term is one unbroken period in which this process holds the lease. It renews the lease in the background. It is also a storage
// client whose calls fail once the lease is lost, so that a former leader stops writing.
type Term struct {
	lease *Lease
	// held is a context that ends when the lease is lost or released. It outlives the start of shutdown, so that the leader can
	// still write its last checkpoint.
	held      context.Context
	end       context.CancelCauseFunc
	expiresAt atomic.Pointer[time.Time]
	// renewing is closed when the goroutine that renews the lease has returned.
	renewing chan struct{}
}

func (l *Lease) hold(ctx context.Context, renewedAt time.Time) *Term {
	t := &Term{lease: l, renewing: make(chan struct{})}
	t.held, t.end = context.WithCancelCause(context.WithoutCancel(ctx))
	t.expiresAt.Store(new(renewedAt.Add(l.duration)))
	// Use a separate timer to stop acting as the leader when the lease expires. The goroutine that renews the lease cannot do that
	// on time if it hangs in a storage call.
	expiry := time.AfterFunc(t.left(), func() { _ = t.Err() })
	go t.renew(ctx, expiry)
	return t
}

func (t *Term) renew(ctx context.Context, expiry *time.Timer) {
	defer close(t.renewing)
	defer expiry.Stop()
	l := t.lease
	for wait := l.step(); ; {
		select {
		case <-t.held.Done():
			return
		case <-time.After(wait):
		}
		switch began, err := l.writeIf(ctx, func(string) bool { return !l.heldByOther && t.Err() == nil }); {
		case err == nil:
			wait = l.step()
			t.expiresAt.Store(new(began.Add(l.duration)))
			expiry.Reset(t.left())
		case l.heldByOther:
			t.end(fmt.Errorf("%w: %w", ErrLost, ErrTaken))
		default:
			wait = l.step() / 4
		}
	}
}

func (t *Term) left() time.Duration { return time.Until(*t.expiresAt.Load()) }

// Err returns nil while this process holds the lease, and otherwise why it no longer does. Err compares the expiry time with the
// clock itself, because the expiry timer can fire late after the process was suspended.
func (t *Term) Err() error {
	if t.left() <= 0 {
		t.end(ErrLost)
	}
	return context.Cause(t.held)
}

// Context returns a context that ends when ctx ends, or when the lease is lost or released.
func (t *Term) Context(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(t.held, cancel)
	return termContext{ctx, t, cancel}, func() {
		stop()
		cancel()
	}
}

// termContext is a context whose Err checks the lease's expiry time on every call. So a process that was paused between two keys
// of a batch, and lost the lease meanwhile, does not write the second key.
type termContext struct {
	context.Context //nolint:containedctx // This struct is itself a context, which wraps its parent.
	term            *Term
	cancel          context.CancelFunc
}

func (c termContext) Err() error {
	if c.term.Err() != nil {
		c.cancel()
	}
	return c.Context.Err()
}

// Get reads a key from storage. It fails if the lease is no longer held.
func (t *Term) Get(ctx context.Context, key string) ([]byte, error) {
	if err := t.Err(); err != nil {
		return nil, err
	}
	ctx, cancel := t.Context(ctx)
	defer cancel()
	return t.lease.client.Get(ctx, key)
}

// Batch writes to storage. It fails if the lease is no longer held.
func (t *Term) Batch(ctx context.Context, operations ...*xstorage.Operation) error {
	if err := t.Err(); err != nil {
		return err
	}
	ctx, cancel := t.Context(ctx)
	defer cancel()
	return t.lease.client.Batch(ctx, operations...)
}

// Release stops renewing the lease and frees it, so that another process can take over at once. If the lease was already lost,
// Release returns the reason.
func (t *Term) Release(ctx context.Context) error {
	lost := t.Err()
	t.end(context.Canceled)
	<-t.renewing
	if lost == nil {
		t.lease.giveUp(ctx)
	}
	return lost
}
