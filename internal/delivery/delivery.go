// Package delivery offers records to the pipeline until each is accepted, set aside or dropped.
//
// A passing error is waited out, with ever smaller offers. A permanent one may be about one record,
// the size of the batch or the whole set-up, and most exporters do not say which:
// halving finds out, and the policy applies to what is still refused.
package delivery

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// These bound the requests of a try in which nothing is accepted, as with a revoked token.
const (
	// firstRejections are enough for halving to get down to a single record at each end of a full page.
	firstRejections = 32
	// heldRejections are enough for one end. With the turns of what is set aside, each later try stays under 40 requests.
	heldRejections = 20
	maxSingles     = 16
)

// Settings configure a Deliverer.
type Settings struct {
	Next consumer.Logs
	// Convert is called for each offer, since the pipeline may have changed or kept the last copy.
	Convert   func([]record.Record) plog.Logs
	Policy    Policy
	PageSize  int
	Aside     *checkpoint.Aside
	Retry     retry.Settings
	Telemetry *telemetry.Poller
}

// Deliverer is not safe for concurrent use.
type Deliverer struct {
	Settings

	size sizer
	// waits pace the tries after passing errors in a row, whatever their sizes.
	waits *retry.Backoff
	// throttledUntil is the backend's Retry-After.
	throttledUntil time.Time
	// What is set aside is offered again at nextRound, and turn is the index of the record that is next to have one.
	nextRedelivery time.Time
	nextSingle     int
}

// New returns a Deliverer.
func New(settings Settings) *Deliverer {
	settings.Telemetry.Waiting(settings.Aside.Records())
	return &Deliverer{Settings: settings, waits: settings.Retry.NewBackoff()}
}

// Deliver returns once no record is left to hold. Only shutdown makes it
// fail, and then it returns those that were accepted, set aside or dropped.
func (d *Deliverer) Deliver(ctx context.Context, records []record.Record, position string) (handled []record.Record, err error) {
	for len(records) > 0 {
		batch := records[:d.size.of(len(records))]
		part, err := d.deliverBatch(ctx, batch, position)
		switch {
		case err == nil:
			if records = records[len(batch):]; len(records) > 0 {
				handled = append(handled, batch...)
			}
		case errors.Is(err, errShrunk):
			handled, records = append(handled, part...), record.Without(records, part)
		default:
			return append(handled, part...), err
		}
	}
	d.size.pageDone()
	return nil, nil
}

// errShrunk ends the tries at a batch that is now larger than an offer may be.
var errShrunk = errors.New("the batch is to be offered in smaller parts")

// deliverBatch is Deliver for one batch.
func (d *Deliverer) deliverBatch(ctx context.Context, records []record.Record, position string) (handled []record.Record, err error) {
	maxRejections, loggedHeld := firstRejections, 0
	if d.Policy == Drop {
		maxRejections = 0 // the collector's contract forbids a second offer
	}
	for waits := d.Retry.NewBackoff(); len(records) > 0; maxRejections = min(maxRejections, heldRejections) {
		answers, err := bisect(records, maxRejections, func(batch []record.Record) error { return d.sendWithRetry(ctx, batch) })
		held := rejectionsOf(records, answers)
		if err == nil {
			held, err = d.applyPolicy(ctx, held, position)
		}
		if err == nil && len(held) == 0 {
			d.Telemetry.Report(telemetry.Pipeline, nil)
			break
		}
		handled, records = append(handled, record.Without(records, record.In(held))...), record.In(held)
		if err != nil {
			return handled, err
		}
		if len(records) != loggedHeld {
			d.Telemetry.Held(held)
			loggedHeld = len(records)
		}
		d.Telemetry.Report(telemetry.Pipeline, d.advise(held[0].Cause))
		if err := retry.Sleep(ctx, waits.Next()); err != nil {
			return handled, err
		}
		d.redeliver(ctx) // they are older, and may make room
	}
	return nil, nil
}

// applyPolicy returns what has to be held.
func (d *Deliverer) applyPolicy(ctx context.Context, rejected []record.Rejection, position string) ([]record.Rejection, error) {
	if d.Policy == SetAside {
		return d.setAside(ctx, rejected)
	}
	return d.drop(ctx, rejected, position), nil
}

// drop returns what the policy does not give up.
func (d *Deliverer) drop(ctx context.Context, rejected []record.Rejection, position string) (kept []record.Rejection) {
	for _, run := range rejected {
		if d.Policy.drops(run.Cause) {
			d.Telemetry.Dropped(ctx, run, position)
		} else {
			kept = append(kept, run)
		}
	}
	return kept
}

func (d *Deliverer) advise(cause error) error {
	const setUp = "check the exporter's address and token, and that the backend takes these records"
	if d.Policy == SetAside {
		return fmt.Errorf("%w; %s. There is no room to set more aside, and nothing is lost while reading waits", cause, setUp)
	}
	return fmt.Errorf("%w; %s. If it refuses only a few, `on_permanent_error: set_aside` stores them and reads on", cause, setUp)
}

// sendWithRetry offers a batch until it is accepted or refused for good, a smaller one is called for, or shutdown begins.
func (d *Deliverer) sendWithRetry(ctx context.Context, batch []record.Record) error {
	for d.size.of(len(batch)) == len(batch) {
		err := d.send(ctx, batch)
		if err == nil || permanent(err) || ctx.Err() != nil {
			d.waits.Reset()
			d.size.answered(len(batch), err == nil)
			return err
		}
		d.Telemetry.Report(telemetry.Pipeline, err)
		d.size.failed(len(batch))
		_ = retry.Sleep(ctx, d.waits.Next()) // cut short, the next offer fails
	}
	return errShrunk
}
