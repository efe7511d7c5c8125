package delivery

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
)

// setAside writes rejected records to storage for later redelivery, so that reading can continue. If they do not all fit, it
// stores none and returns them.
func (d *Deliverer) setAside(ctx context.Context, rejected []record.Rejection) ([]record.Rejection, error) {
	if len(rejected) == 0 {
		return nil, nil
	}
	first := len(d.Aside.Records()) == 0
	if !d.Aside.Add(record.Rejected(rejected)) {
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

// RedeliverIfReady sends the set-aside records (rejected earlier, and kept in storage) again, if it is time to. It returns the time
// of the next redelivery, or zero if no record is set aside.
func (d *Deliverer) RedeliverIfReady(ctx context.Context) time.Time {
	if !time.Now().Before(d.nextRedelivery) {
		d.redeliver(ctx)
	}
	if len(d.Aside.Records()) == 0 {
		return time.Time{}
	}
	return d.nextRedelivery
}

// Drain keeps sending the rejected records that were kept in storage, at the usual interval, until none is left or ctx ends.
func (d *Deliverer) Drain(ctx context.Context) {
	for len(d.Aside.Records()) > 0 && retry.Sleep(ctx, time.Until(d.nextRedelivery)) == nil {
		d.redeliver(ctx)
	}
}

// redeliver resends the records that the pipeline rejected earlier and that wait in storage. It first sends a few one at a time,
// and sends the rest only if that shows that the backend has recovered. After an error it leaves the records for the next
// redelivery, so that they do not delay new events.
func (d *Deliverer) redeliver(ctx context.Context) {
	if len(d.Aside.Records()) > 0 && d.trySingles(ctx) {
		d.resendAll(ctx)
	}
	d.nextRedelivery = time.Now().Add(d.Retry.Max)
}

// resendAll sends the rejected records that were kept in storage again, in batches, oldest first. It stops at an error that a
// smaller batch would not fix.
func (d *Deliverer) resendAll(ctx context.Context) {
	// Redelivery gets its own batch size limit, which shrinks after errors. If it used the Deliverer's limit, errors in resending
	// old rejected records would also shrink the batches of new events.
	size := sizer{limit: d.size.of(d.PageSize)}
	for waiting := d.Aside.Records(); len(waiting) > 0; {
		batch := waiting[:size.of(len(waiting))]
		switch removed, err := d.resend(ctx, batch); {
		case err == nil:
			waiting = waiting[len(batch):]
		case removed > 0, permanent(err), ctx.Err() != nil, len(batch) == 1:
			return
		default:
			// Here a batch got a retryable error, although the backend has just taken a single record. The batch may be too large,
			// so try a smaller one.
			size.shrink(len(batch))
		}
	}
}

// trySingles resends a few of the rejected records in storage one at a time, as a cheap test of whether resending all of them is
// worthwhile. It returns true as soon as one leaves storage, because the backend accepted it or `on_permanent_error` dropped it. It
// stops early at an error that would hit every record, such as a bad token.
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

// resend sends again a batch of records that were rejected earlier and kept in storage. It removes from storage each record that is
// now accepted, or that `on_permanent_error` now drops, and returns how many. It returns an error if sending more would be
// pointless, as when the backend is down or its token is wrong.
func (d *Deliverer) resend(ctx context.Context, batch []record.Record) (removed int, _ error) {
	answers, err := bisect(batch, math.MaxInt, func(part []record.Record) error { return d.send(ctx, part) })
	rejected := rejectionsOf(batch, answers)
	accepted := len(batch) - len(record.Rejected(rejected))
	if err == nil {
		rejected = d.drop(ctx, rejected, "")
	}
	if leaving := record.Without(batch, record.Rejected(rejected)); len(leaving) > 0 {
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
