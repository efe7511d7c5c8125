package lease

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"
)

// ErrLost is why a term's context has ended early, and its client refuses.
var ErrLost = errors.New("the lease was not renewed in time")

// Term is the time for which the lease is held. It is a storage client that refuses once that is over.
type Term struct {
	lease *Lease
	// held ends when the lease is lost or released. A stop does not end it, since the last checkpoint has yet to be written.
	held      context.Context
	end       context.CancelCauseFunc
	expiresAt atomic.Pointer[time.Time]
	renewing  chan struct{} // closed when the renewals have ended
}

func (l *Lease) hold(ctx context.Context, renewedAt time.Time) *Term {
	t := &Term{lease: l, renewing: make(chan struct{})}
	t.held, t.end = context.WithCancelCause(context.WithoutCancel(ctx))
	t.expiresAt.Store(new(renewedAt.Add(l.duration)))
	expiry := time.AfterFunc(t.left(), func() { _ = t.Err() }) // a renewal that hangs must not put off the end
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

// Err is nil while the lease is held. It looks at the clock itself, since after a pause the renewals may not have run yet.
func (t *Term) Err() error {
	if t.left() <= 0 {
		t.end(ErrLost)
	}
	return context.Cause(t.held)
}

// Context returns one that ends with ctx, or when the lease is lost.
func (t *Term) Context(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(t.held, cancel)
	return termContext{ctx, t, cancel}, func() {
		stop()
		cancel()
	}
}

// termContext asks the term in Err, so that a process that wakes between two keys of a batch does not write the second.
type termContext struct {
	context.Context //nolint:containedctx // It is a context.
	term            *Term
	cancel          context.CancelFunc
}

func (c termContext) Err() error {
	if c.term.Err() != nil {
		c.cancel()
	}
	return c.Context.Err()
}

// Get implements storage.Client.
func (t *Term) Get(ctx context.Context, key string) ([]byte, error) {
	if err := t.Err(); err != nil {
		return nil, err
	}
	ctx, cancel := t.Context(ctx)
	defer cancel()
	return t.lease.client.Get(ctx, key)
}

// Batch implements storage.Client.
func (t *Term) Batch(ctx context.Context, operations ...*xstorage.Operation) error {
	if err := t.Err(); err != nil {
		return err
	}
	ctx, cancel := t.Context(ctx)
	defer cancel()
	return t.lease.client.Batch(ctx, operations...)
}

// Release ends the term, and lets another process take over at once. It returns why the lease was lost, if it was.
func (t *Term) Release(ctx context.Context) error {
	lost := t.Err()
	t.end(context.Canceled)
	<-t.renewing
	if lost == nil {
		t.lease.giveUp(ctx)
	}
	return lost
}
