// Package retry paces the tries at Box, the pipeline and storage. None is ever given up.
package retry

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/cenkalti/backoff/v5"
)

const (
	jitter = 0.25
	// shutdownGrace is how long a delivery, and then its checkpoint, may go on once shutdown has begun.
	shutdownGrace = 2 * time.Second
)

// Settings are the first wait and the longest.
type Settings struct{ Initial, Max time.Duration }

// Backoff gives waits that double.
type Backoff struct{ waits backoff.ExponentialBackOff }

// NewBackoff starts at the first wait.
func (s Settings) NewBackoff() *Backoff {
	longest := time.Duration(float64(s.Max) / (1 + jitter)) // the jitter comes on top
	return &Backoff{waits: backoff.ExponentialBackOff{InitialInterval: min(s.Initial, longest), MaxInterval: longest, Multiplier: 2}}
}

// Next draws its jitter from the clock, which is as good as random on a real one, and repeats on a virtual one.
func (b *Backoff) Next() time.Duration {
	random := rand.New(rand.NewPCG(uint64(time.Now().UnixNano()), 0)) //nolint:gosec // It only spreads out retries.
	return time.Duration(float64(b.waits.NextBackOff()) * (1 + jitter*(2*random.Float64()-1)))
}

// Reset goes back to the first wait.
func (b *Backoff) Reset() { b.waits.Reset() }

// Do tries until it succeeds. Once ctx ends it goes on for the grace, and then makes a last try.
func (s Settings) Do(ctx context.Context, try func(context.Context) error) error {
	ctx, cancel := WithGrace(ctx)
	defer cancel()
	for waits := s.NewBackoff(); ; {
		last := ctx.Err() != nil
		if err := try(ctx); err == nil || last {
			return err
		}
		_ = Sleep(ctx, waits.Next()) // cut short, it leads to the last try
	}
}

// WithGrace returns a context that ends shutdownGrace after ctx does.
func WithGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	graceCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		_ = Sleep(graceCtx, shutdownGrace) // ends early only if the caller has finished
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
