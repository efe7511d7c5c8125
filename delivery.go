package boxreceiver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v5"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// shutdownGrace is how long a delivery, and then its checkpoint, may go on once shutdown has begun.
const shutdownGrace = 2 * time.Second

// deliver offers the events until the pipeline accepts them or the policy drops them.
// Each attempt converts them afresh, since the pipeline may have changed or kept the last copy.
func (r *boxReceiver) deliver(ctx context.Context, convert func() plog.Logs, events []event.Event, position string) error {
	consumeCtx, cancel := withGrace(ctx)
	defer cancel()
	for delays := r.config.Retry.newBackOff(); ; {
		opCtx := r.telemetry.obsReport.StartLogsOp(consumeCtx)
		err := r.next.ConsumeLogs(opCtx, convert())
		r.telemetry.obsReport.EndLogsOp(opCtx, "box", len(events), downstream(err))
		switch {
		case err == nil:
			r.health.recovered(partPipeline)
			return nil
		case ctx.Err() != nil:
			return ctx.Err() // an exporter may call its own cancellation permanent
		case r.config.OnPermanentError.drops(err):
			r.telemetry.dropped(ctx, events, position, err)
			r.health.recovered(partPipeline)
			return nil
		case consumererror.IsPermanent(err):
			err = fmt.Errorf("%w; check the exporter's token and address, and if it is the data that the backend refuses, "+
				"see `on_permanent_error`", err)
		}
		r.health.failed(partPipeline, err)
		if err := box.Sleep(ctx, delays.NextBackOff()); err != nil {
			return err
		}
	}
}

// checkpoint writes until it succeeds, so reading never gets further than one page past what is stored.
func (r *boxReceiver) checkpoint(ctx context.Context, state stream.State) error {
	ctx, cancel := withGrace(ctx)
	defer cancel()
	for delays := r.config.Retry.newBackOff(); ; {
		lastTry := ctx.Err() != nil
		err := r.store.Save(ctx, state)
		if err == nil {
			r.health.recovered(partStorage)
			return nil
		}
		r.health.failed(partStorage, err)
		if lastTry {
			return err
		}
		_ = box.Sleep(ctx, delays.NextBackOff()) // cut short by shutdown, it leads to the last try
	}
}

// withGrace returns a context that ends shutdownGrace after ctx does.
func withGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	graceCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		_ = box.Sleep(graceCtx, shutdownGrace) // ends early only if the caller has finished
		cancel()
	})
	return graceCtx, func() {
		stop()
		cancel()
	}
}

func downstream(err error) error {
	if err == nil {
		return nil
	}
	return consumererror.NewDownstream(err)
}

// drops reports whether the policy gives up on a page that was refused with err.
func (e ErrorPolicy) drops(err error) bool {
	if e == ErrorPolicyHold || !consumererror.IsPermanent(err) {
		return false
	}
	// With several exporters the errors come joined, and one that may yet take the page must get it.
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		if joined, ok := cause.(interface{ Unwrap() []error }); ok && consumererror.IsPermanent(cause) {
			return !slices.ContainsFunc(joined.Unwrap(), func(part error) bool { return !e.drops(part) })
		}
	}
	return e == ErrorPolicyDrop || status.Code(err) == codes.InvalidArgument
}

func (c RetryConfig) newBackOff() *backoff.ExponentialBackOff {
	// The jitter of 25% comes on top of the cap, which is lowered to leave room for it.
	return &backoff.ExponentialBackOff{
		InitialInterval:     min(c.InitialInterval, c.MaxInterval*4/5),
		MaxInterval:         c.MaxInterval * 4 / 5,
		Multiplier:          2,
		RandomizationFactor: 0.25,
	}
}
