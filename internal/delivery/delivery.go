// Package delivery offers records to the pipeline until it accepts them, or the policy gives them up.
package delivery

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
)

// Policy says what becomes of records that the pipeline refuses for good.
type Policy string

// The values of `on_permanent_error`.
const (
	Hold        Policy = "hold"
	DropInvalid Policy = "drop_invalid"
	Drop        Policy = "drop"
)

// Settings configure a Deliverer.
type Settings struct {
	Next consumer.Logs
	// Convert is called for each offer, since the pipeline may have changed or kept the last copy.
	Convert func([]record.Record) plog.Logs
	Policy  Policy
	Retry   retry.Settings
	Monitor *monitor.Monitor
}

// Deliverer is not safe for concurrent use.
type Deliverer struct{ Settings }

// New returns a Deliverer.
func New(settings Settings) *Deliverer { return &Deliverer{Settings: settings} }

// Deliver returns once the records are accepted or dropped. Only shutdown makes it fail.
func (d *Deliverer) Deliver(ctx context.Context, records []record.Record, position string) error {
	if len(records) == 0 {
		return nil
	}
	consumeCtx, cancel := retry.WithGrace(ctx)
	defer cancel()
	for waits := d.Retry.NewBackoff(); ; {
		err := d.Monitor.Consume(consumeCtx, d.Next, d.Convert(records))
		switch {
		case err != nil && ctx.Err() != nil:
			return ctx.Err() // an exporter may call its own cancellation permanent
		case d.Policy.drops(err):
			d.Monitor.Dropped(ctx, records, position, err)
			err = nil
		case consumererror.IsPermanent(err):
			err = fmt.Errorf("%w; check the exporter's token and address, and if it is the data that the backend refuses, "+
				"see `on_permanent_error`", err)
		}
		if d.Monitor.Report(monitor.Pipeline, err); err == nil {
			return nil
		}
		if err := retry.Sleep(ctx, waits.Next()); err != nil {
			return err
		}
	}
}

// drops reports whether the policy gives up on a page that was refused with err.
func (p Policy) drops(err error) bool {
	if p == Hold || !consumererror.IsPermanent(err) {
		return false
	}
	// With several exporters the errors come joined, and one that may yet take the page must get it.
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		if joined, ok := cause.(interface{ Unwrap() []error }); ok && consumererror.IsPermanent(cause) {
			return !slices.ContainsFunc(joined.Unwrap(), func(part error) bool { return !p.drops(part) })
		}
	}
	return p == Drop || status.Code(err) == codes.InvalidArgument
}
