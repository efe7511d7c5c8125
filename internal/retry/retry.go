// Package retry has the exponential backoff for calls to Box, the pipeline and storage, and the grace period at shutdown. There
// is no limit on the number of retries: only shutdown ends them.
package retry

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/cenkalti/backoff/v5"
)

const (
	jitter = 0.25
	// shutdownGrace is how long sending a batch, or a write to storage, may go on once shutdown has begun.
	shutdownGrace = 2 * time.Second
)

// Settings are the first and the longest wait of an exponential backoff.
type Settings struct{ Initial, Max time.Duration }

// Backoff produces the waits between retries. Each is about twice the last, up to a maximum.
type Backoff struct{ waits backoff.ExponentialBackOff }

// NewBackoff returns a Backoff whose first wait is about Initial, and whose waits never exceed Max.
func (s Settings) NewBackoff() *Backoff {
	// Each wait is later lengthened by up to 25% at random. Lower the cap by that much, so that no wait exceeds the configured
	// maximum.
	longest := time.Duration(float64(s.Max) / (1 + jitter))
	return &Backoff{waits: backoff.ExponentialBackOff{InitialInterval: min(s.Initial, longest), MaxInterval: longest, Multiplier: 2}}
}

// Next returns the wait before the next retry, with up to 25% of jitter. The jitter is seeded from the clock, so it is as good as
// random in production, and reproducible in tests on virtual time.
func (b *Backoff) Next() time.Duration {
	random := rand.New(rand.NewPCG(uint64(time.Now().UnixNano()), 0)) //nolint:gosec // The random number only spreads out retries, and need not be secure.
	return time.Duration(float64(b.waits.NextBackOff()) * (1 + jitter*(2*random.Float64()-1)))
}

// Reset makes the backoff start again from its shortest wait.
func (b *Backoff) Reset() { b.waits.Reset() }

// Do calls try, with backoff, until it succeeds. After ctx ends, Do keeps retrying for the shutdown grace period, then makes one
// last try and returns its error.
func (s Settings) Do(ctx context.Context, try func(context.Context) error) error {
	ctx, cancel := WithGrace(ctx)
	defer cancel()
	for waits := s.NewBackoff(); ; {
		last := ctx.Err() != nil
		if err := try(ctx); err == nil || last {
			return err
		}
		// Ignore an error from the sleep between retries. It means that the shutdown grace period has run out, and the loop then
		// makes one last try and returns.
		_ = Sleep(ctx, waits.Next())
	}
}

// WithGrace returns a context that ends a short grace period after ctx does, so that work in progress can finish at shutdown.
func WithGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	graceCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		_ = Sleep(graceCtx, shutdownGrace)
		cancel()
	})
	return graceCtx, func() {
		stop()
		cancel()
	}
}

// Sleep waits for d, or returns the error of a context that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
