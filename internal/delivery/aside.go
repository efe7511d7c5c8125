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

// Drain keeps redelivering the set-aside records at the usual interval, until none is left in storage or ctx ends.
func (d *Deliverer) Drain(ctx context.Context) {
	for len(d.Aside.Records()) > 0 && retry.Sleep(ctx, time.Until(d.nextRedelivery)) == nil {
		d.redeliver(ctx)
	}
}

// redeliver tries a few set-aside records one by one and, if one of them gets through, sends all the others, oldest first. It
// does not back off and retry after an error, so that set-aside records never block the stream.
func (d *Deliverer) redeliver(ctx context.Context) {
	if len(d.Aside.Records()) > 0 && d.trySingles(ctx) {
		d.resendAll(ctx)
	}
	d.nextRedelivery = time.Now().Add(d.Retry.Max)
}

// resendAll sends the set-aside records in batches, oldest first, and stops at an error that a smaller batch would not fix.
func (d *Deliverer) resendAll(ctx context.Context) {
	// Use a separate sizer, so that a failed redelivery does not shrink the batches of new events.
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

// trySingles sends up to maxSingles set-aside records one at a time: the oldest, and then others in rotation. It reports true as
// soon as a record is accepted or dropped, and gives up at an error that is not about the record.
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

// resend sends a batch of set-aside records, with bisection. It removes from storage the records that are accepted, and those
// that are dropped because the user has since changed to a policy that drops. It returns how many it removed, and an error if
// sending further records now would be pointless.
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
