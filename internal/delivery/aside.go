package delivery

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
)

// setAside stores all of the refused records, or returns them if they do not fit.
func (d *Deliverer) setAside(ctx context.Context, rejected []record.Rejection) ([]record.Rejection, error) {
	if len(rejected) == 0 {
		return nil, nil
	}
	first := len(d.Aside.Records()) == 0
	if !d.Aside.Add(record.In(rejected)) {
		return rejected, nil
	}
	if err := d.saveAside(ctx); err != nil {
		return rejected, err
	}
	if first {
		d.nextRedelivery = time.Now().Add(d.Retry.Max)
	}
	d.Telemetry.SetAside(rejected)
	return nil, nil
}

// RedeliverIfDue makes a round if one is due. It returns when the next is, or zero if nothing waits.
func (d *Deliverer) RedeliverIfDue(ctx context.Context) time.Time {
	if !time.Now().Before(d.nextRedelivery) {
		d.redeliver(ctx)
	}
	if len(d.Aside.Records()) == 0 {
		return time.Time{}
	}
	return d.nextRedelivery
}

// Drain returns once nothing is set aside any more, or when ctx ends.
func (d *Deliverer) Drain(ctx context.Context) {
	for len(d.Aside.Records()) > 0 && retry.Sleep(ctx, time.Until(d.nextRedelivery)) == nil {
		d.redeliver(ctx)
	}
}

// redeliver offers everything again, oldest first, if a few single records show that something has changed.
// It waits out no error, so that what is set aside never holds up the stream.
func (d *Deliverer) redeliver(ctx context.Context) {
	if len(d.Aside.Records()) > 0 && d.trySingles(ctx) {
		d.resendAll(ctx)
	}
	d.nextRedelivery = time.Now().Add(d.Retry.Max)
}

// resendAll sends the set-aside records in batches, oldest first, and stops at an error that a smaller batch would not fix.
func (d *Deliverer) resendAll(ctx context.Context) {
	size := sizer{limit: d.size.of(d.PageSize)} // a copy, so that a failure here does not shrink the stream's batches
	for waiting := d.Aside.Records(); len(waiting) > 0; {
		batch := waiting[:size.of(len(waiting))]
		switch removed, err := d.resend(ctx, batch); {
		case err == nil:
			waiting = waiting[len(batch):]
		case removed > 0, permanent(err), ctx.Err() != nil, len(batch) == 1:
			return
		default:
			size.shrink(len(batch)) // the backend has just accepted a single record, so the batch may be too large
		}
	}
}

// trySingles offers the oldest record, and then others in turn, until one leaves.
func (d *Deliverer) trySingles(ctx context.Context) bool {
	waiting := d.Aside.Records()
	for n := range min(maxSingles, len(waiting)) {
		i := 0
		if n > 0 {
			d.nextSingle = d.nextSingle%(len(waiting)-1) + 1
			i = d.nextSingle
		}
		if removed, err := d.resend(ctx, waiting[i:i+1]); removed > 0 || err != nil {
			return err == nil
		}
	}
	return false
}

// resend takes out of storage what is accepted, or dropped by a policy that the user has changed to.
// It returns how many records have left, and an error if there is no point in offering others.
func (d *Deliverer) resend(ctx context.Context, batch []record.Record) (removed int, _ error) {
	answers, err := bisect(batch, math.MaxInt, func(part []record.Record) error { return d.send(ctx, part) })
	rejected := rejectionsOf(batch, answers)
	accepted := len(batch) - len(record.In(rejected))
	if err == nil {
		rejected = d.drop(ctx, rejected, "")
	}
	if leaving := record.Without(batch, record.In(rejected)); len(leaving) > 0 {
		d.Aside.Remove(leaving)
		removed = len(leaving)
		if saveErr := d.saveAside(ctx); saveErr != nil {
			return removed, saveErr
		}
		d.Telemetry.DeliveredLate(accepted)
	}
	if len(rejected) > 0 && ctx.Err() == nil {
		d.Telemetry.StillRejected(rejected[0])
	}
	if err == nil && len(rejected) > 0 && !mayBeAboutData(rejected[0].Cause) {
		err = rejected[0].Cause
	}
	return removed, cmp.Or(ctx.Err(), err)
}

func (d *Deliverer) saveAside(ctx context.Context) error {
	defer d.Telemetry.Waiting(d.Aside.Records())
	return d.Retry.Do(ctx, d.Telemetry.Storing(d.Aside.Save))
}
