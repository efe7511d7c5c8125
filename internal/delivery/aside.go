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

// redeliver sends again the rejected records that were kept in storage. It tries a few singly and, if one gets through, sends all
// the others. It never waits to retry after an error, so that these records do not hold up new events.
func (d *Deliverer) redeliver(ctx context.Context) {
	if len(d.Aside.Records()) > 0 && d.trySingles(ctx) {
		d.resendAll(ctx)
	}
	d.nextRedelivery = time.Now().Add(d.Retry.Max)
}

// resendAll sends the rejected records that were kept in storage again, in batches, oldest first. It stops at an error that a
// smaller batch would not fix.
func (d *Deliverer) resendAll(ctx context.Context) {
	// Track the batch size separately here, so that failures of these earlier rejected records do not shrink the batches of new
	// events.
	size := sizer{limit: d.size.of(d.PageSize)}
	for waiting := d.Aside.Records(); len(waiting) > 0; {
		batch := waiting[:size.of(len(waiting))]
		switch removed, err := d.resend(ctx, batch); {
		case err == nil:
			waiting = waiting[len(batch):]
		case removed > 0, permanent(err), ctx.Err() != nil, len(batch) == 1:
			return
		default:
			// The backend has just accepted a single record, so this retryable error may mean that the batch is too large.
			size.shrink(len(batch))
		}
	}
}

// trySingles tests whether the backend accepts previously rejected records again, by sending a few of them one at a time. It
// reports true as soon as one is accepted or dropped, and gives up at an error that no record causes, such as a bad token.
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
