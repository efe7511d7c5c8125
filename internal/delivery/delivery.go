// Package delivery sends records to the collector's pipeline until each is accepted, set aside or dropped. To set a record aside
// is to keep it in storage, as in a dead-letter queue, and to redeliver it later.
//
// A retryable error is retried without limit, with backoff and ever smaller batches. A permanent error may be about one record,
// the size of the batch or the whole set-up, and most exporters do not say which. So the batch is bisected, and the
// `on_permanent_error` policy applies to the records that are still rejected.
//
// send.go has the call to the pipeline, and delivery.go the retries around it. bisect.go isolates rejected records, policy.go
// classifies errors, size.go adapts the batch size, and aside.go sets records aside and redelivers them.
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

const (
	// firstRejections limits the search for bad records in a rejected batch, which splits the batch in halves and resends each. The
	// search gives up after more than this many rejected requests if none was accepted, since the backend probably rejects
	// everything. 32 requests are enough to get down to a page's first record and to its last.
	firstRejections = 32
	// heldRejections limits the rejected requests in each retry of a batch that the backend keeps rejecting. A retry resends ever
	// smaller parts of the batch, and gives up beyond this limit if no part was accepted. The limit is lower than on the first try,
	// to spare a backend that rejects everything for a long time.
	heldRejections = 20
	// maxSingles is how many of the rejected records kept in storage are sent one by one, to test whether the backend now accepts
	// any.
	maxSingles = 16
)

// Settings configure a Deliverer.
type Settings struct {
	Next consumer.Logs
	// Convert turns records into the collector's logs. It is called for every send, since the pipeline may have changed or kept
	// the logs of an earlier send.
	Convert   func([]record.Record) plog.Logs
	Policy    Policy
	PageSize  int
	Aside     *checkpoint.Aside
	Retry     retry.Settings
	Telemetry *telemetry.Poller
}

// Deliverer sends one poller's records to the pipeline, and deals with the pipeline's errors. It is not safe for concurrent use.
type Deliverer struct {
	Settings

	size sizer
	// waits yields the growing delays between retries after the pipeline returns retryable errors. All batches use this one
	// backoff, so that the delay keeps growing when a failing batch is split into smaller ones.
	waits *retry.Backoff
	// throttledUntil is the end of the wait that the backend asked for with Retry-After. Nothing is sent before then.
	throttledUntil time.Time
	// nextRedelivery is when the rejected records that were set aside in storage are next sent again.
	nextRedelivery time.Time
	// nextSingle is a round-robin index into the rejected records that wait in storage. It picks the record to resend alone as a
	// test of the backend, so that the test does not always use the same bad records.
	nextSingle int
}

// New returns a Deliverer, and reports to telemetry how many rejected records from earlier runs are waiting in storage.
func New(settings Settings) *Deliverer {
	settings.Telemetry.Waiting(settings.Aside.Records())
	return &Deliverer{Settings: settings, waits: settings.Retry.NewBackoff()}
}

// Deliver sends records to the pipeline, and blocks until each is accepted or, as `on_permanent_error` says, stored for later or
// dropped. It fails only on shutdown, and then returns the records that were handled so far. position is the page's stream
// position, for the log.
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

// errShrunk says that retryable errors have lowered the batch size limit below the size of the current batch, so the batch has to
// be sent in smaller parts.
var errShrunk = errors.New("the batch has to be sent in smaller parts")

// deliverBatch sends one batch to the pipeline, and blocks until every record is accepted, kept in storage for later, or dropped.
// If the pipeline rejects the batch, it resends ever smaller parts, so that `on_permanent_error` applies only to the bad records.
// If it fails, it also returns the records that need not be sent again.
func (d *Deliverer) deliverBatch(ctx context.Context, records []record.Record, position string) (handled []record.Record, err error) {
	maxRejections, loggedHeld := firstRejections, 0
	if d.Policy == Drop {
		// With `on_permanent_error: drop`, do not resend halves of a rejected batch to find the bad records. That policy follows
		// the collector's rule that data is never sent again after a permanent error.
		maxRejections = 0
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
		handled, records = append(handled, record.Without(records, record.Rejected(held))...), record.Rejected(held)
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
		// Before retrying this batch, resend the records that were rejected earlier and kept in storage. If the pipeline now
		// accepts some, that frees room to store this batch's rejected records, and polling can continue.
		d.redeliver(ctx)
	}
	return nil, nil
}

// applyPolicy applies the `on_permanent_error` setting to records that the pipeline rejected: it stores them for later or drops
// them. It returns the records that the caller must keep retrying, because the setting says so or storage has no room.
func (d *Deliverer) applyPolicy(ctx context.Context, rejected []record.Rejection, position string) ([]record.Rejection, error) {
	if d.Policy == SetAside {
		return d.setAside(ctx, rejected)
	}
	return d.drop(ctx, rejected, position), nil
}

// drop logs and discards records that the pipeline rejected, if `on_permanent_error` allows it: `drop` discards all of them, and
// `drop_invalid` only those rejected as invalid data. It returns the records that it kept.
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
	return fmt.Errorf("%w; %s. If it rejects only a few, `on_permanent_error: set_aside` stores them and reads on", cause, setUp)
}

// sendWithRetry sends a batch, and retries with backoff after retryable errors. It returns when the batch is accepted, the error
// is permanent, shutdown begins, or the batch size limit has fallen below the batch's size (errShrunk).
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
		// Ignore an error from the sleep between retries. The sleep fails only on shutdown, which the next attempt to send reports.
		_ = retry.Sleep(ctx, d.waits.Next())
	}
	return errShrunk
}
