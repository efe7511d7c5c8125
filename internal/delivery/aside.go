package delivery

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/record"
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

// round offers everything again, oldest first, if a few single records show that something has changed.
// It waits out no error, so that what is set aside never holds up the stream.
func (d *Deliverer) round(ctx context.Context) {
	if len(d.Aside.Records()) > 0 && d.probe(ctx) {
		for batch := range slices.Chunk(d.Aside.Records(), d.PageSize) {
			if _, goOn := d.offerAgain(ctx, batch); !goOn {
				break
			}
		}
	}
	d.nextRound = time.Now().Add(d.Retry.Max)
}

// probe offers the oldest record, and then others in turn, until one leaves.
func (d *Deliverer) probe(ctx context.Context) bool {
	waiting := d.Aside.Records()
	for n := range min(turns, len(waiting)) {
		i := 0
		if n > 0 {
			d.turn = d.turn%(len(waiting)-1) + 1
			i = d.turn
		}
		if left, goOn := d.offerAgain(ctx, waiting[i:i+1]); left > 0 || !goOn {
			return goOn
		}
	}
	return false
}

// offerAgain takes out of storage what is accepted, or dropped by a policy that the user has changed to.
func (d *Deliverer) offerAgain(ctx context.Context, batch []record.Record) (left int, goOn bool) {
	answers, err := halve(batch, math.MaxInt, func(part []record.Record) error { return d.offer(ctx, part) })
	refused := runsOf(batch, answers)
	accepted := len(batch) - len(record.In(refused))
	if err == nil {
		refused = d.drop(ctx, refused, "")
	}
	if leaving := record.Without(batch, record.In(refused)); len(leaving) > 0 {
		d.Aside.Remove(leaving)
		if left = len(leaving); d.saveAside(ctx) != nil {
			return left, false
		}
		d.Monitor.DeliveredLate(accepted)
	}
	if len(refused) > 0 && ctx.Err() == nil {
		d.Monitor.StillRefused(refused[0])
	}
	return left, ctx.Err() == nil && (len(refused) == 0 || mayBeAboutData(refused[0].Cause))
}

func (d *Deliverer) saveAside(ctx context.Context) error {
	defer d.Monitor.Waiting(len(d.Aside.Records()))
	return d.Retry.Insist(ctx, func(ctx context.Context) error {
		err := d.Aside.Save(ctx)
		d.Monitor.Report(monitor.Storage, err)
		return err
	})
}
