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
func (d *Deliverer) setAside(ctx context.Context, refused []record.Refusal) ([]record.Refusal, error) {
	if len(refused) == 0 {
		return nil, nil
	}
	first := len(d.Aside.Records()) == 0
	if !d.Aside.Add(record.In(refused)) {
		return refused, nil
	}
	if err := d.saveAside(ctx); err != nil {
		return refused, err
	}
	if first {
		d.nextRound = time.Now().Add(d.Retry.Max)
	}
	d.Monitor.SetAside(refused)
	return nil, nil
}

// OfferSetAside makes a round if one is due. It returns when the next is, or zero if nothing waits.
func (d *Deliverer) OfferSetAside(ctx context.Context) time.Time {
	if !time.Now().Before(d.nextRound) {
		d.round(ctx)
	}
	if len(d.Aside.Records()) == 0 {
		return time.Time{}
	}
	return d.nextRound
}

// Drain returns once nothing is set aside any more, or when ctx ends.
func (d *Deliverer) Drain(ctx context.Context) {
	for len(d.Aside.Records()) > 0 && retry.Sleep(ctx, time.Until(d.nextRound)) == nil {
		d.round(ctx)
	}
}

// round offers everything again, oldest first, if a few single records show that something has changed.
// It waits out no error, so that what is set aside never holds up the stream.
func (d *Deliverer) round(ctx context.Context) {
	if len(d.Aside.Records()) > 0 && d.trySingles(ctx) {
		for waiting, size := d.Aside.Records(), d.size.of(d.PageSize); len(waiting) > 0 && size > 0; {
			batch := waiting[:min(size, len(waiting))]
			left, err := d.offerAgain(ctx, batch)
			switch {
			case err == nil:
				waiting = waiting[len(batch):]
			case left == 0 && !permanent(err) && ctx.Err() == nil:
				size = len(batch) / 2 // a single record has just been accepted, so it may be the size
			default:
				size = 0
			}
		}
	}
	d.nextRound = time.Now().Add(d.Retry.Max)
}

// trySingles offers the oldest record, and then others in turn, until one leaves.
func (d *Deliverer) trySingles(ctx context.Context) bool {
	waiting := d.Aside.Records()
	for n := range min(turns, len(waiting)) {
		i := 0
		if n > 0 {
			d.turn = d.turn%(len(waiting)-1) + 1
			i = d.turn
		}
		if left, err := d.offerAgain(ctx, waiting[i:i+1]); left > 0 || err != nil {
			return err == nil
		}
	}
	return false
}

// offerAgain takes out of storage what is accepted, or dropped by a policy that the user has changed to.
// It returns how many records have left, and an error if there is no point in offering others.
func (d *Deliverer) offerAgain(ctx context.Context, batch []record.Record) (left int, _ error) {
	answers, err := halve(batch, math.MaxInt, func(part []record.Record) error { return d.offer(ctx, part) })
	refused := runsOf(batch, answers)
	accepted := len(batch) - len(record.In(refused))
	if err == nil {
		refused = d.drop(ctx, refused, "")
	}
	if leaving := record.Without(batch, record.In(refused)); len(leaving) > 0 {
		d.Aside.Remove(leaving)
		left = len(leaving)
		if saveErr := d.saveAside(ctx); saveErr != nil {
			return left, saveErr
		}
		d.Monitor.DeliveredLate(accepted)
	}
	if len(refused) > 0 && ctx.Err() == nil {
		d.Monitor.StillRefused(refused[0])
	}
	if err == nil && len(refused) > 0 && !mayBeAboutData(refused[0].Cause) {
		err = refused[0].Cause
	}
	return left, cmp.Or(ctx.Err(), err)
}

func (d *Deliverer) saveAside(ctx context.Context) error {
	defer d.Monitor.Waiting(d.Aside.Records())
	return d.Retry.Insist(ctx, d.Monitor.Storing(d.Aside.Save))
}
