package delivery

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
)

// send makes one attempt to pass a batch, which is a page's records or a part of them, to the pipeline. It is the only place where
// the receiver calls ConsumeLogs. After shutdown has begun, send starts no new call, but gives a call in progress a grace period.
func (d *Deliverer) send(ctx context.Context, batch []record.Record) error {
	if err := retry.Sleep(ctx, time.Until(d.throttledUntil)); err != nil {
		return err
	}
	consumeCtx, cancel := retry.WithGrace(ctx)
	defer cancel()

	logs := d.Convert(batch)
	consumeCtx = d.Telemetry.ObsReport.StartLogsOp(consumeCtx)
	err := d.Next.ConsumeLogs(consumeCtx, logs)
	d.Telemetry.ObsReport.EndLogsOp(consumeCtx, "box", len(batch), asDownstream(err))

	if err != nil && ctx.Err() != nil {
		// If the call failed during shutdown, return the cancellation instead of the pipeline's error. An exporter may report
		// being cancelled as a permanent error, which could get good records dropped.
		return ctx.Err()
	}
	d.throttledUntil = time.Now().Add(retryAfter(err))
	return err
}

// asDownstream makes the collector's metrics blame an error on the pipeline, and not on the receiver.
func asDownstream(err error) error {
	if err == nil {
		return nil
	}
	return consumererror.NewDownstream(err)
}
