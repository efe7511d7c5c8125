package poller

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// maxYield is the longest that fetching a backlog of events pauses to let a check for missed events go first. The limit keeps a
// check that hangs from blocking the delivery of events.
const maxYield = 5 * time.Second

// startVerification starts the next call that looks for missed events, by asking Box's admin_logs about a period that was already
// read. It does nothing if no such call is needed yet, or if one is still in flight.
func (f *fetcher[S]) startVerification(ctx context.Context) {
	if len(f.verification.inFlight) > 0 || f.verification.paused() {
		return
	}
	if request, ready := f.plan.NextVerification(f.state, f.env.client.Now()); ready {
		f.call(ctx, f.verification, request)
		if request.GoesFirst && !f.verificationFailing {
			f.yieldUntil = time.Now().Add(maxYield)
		}
	}
}

func (f *fetcher[S]) handleVerification(a answer) {
	f.yieldUntil, f.verificationFailing = time.Time{}, a.err != nil
	f.env.report.Report(telemetry.Verification, a.err)
	if a.err != nil {
		f.handleRefusal(a)
		return
	}
	step, changed := f.plan.ApplyVerification(f.state, a.request, a.reply, f.tally)
	// Do not reset the retry backoff just because Box served the first page of a check for missed events. If Box keeps refusing
	// the second page, the check restarts from the first page each time, and would loop at full speed.
	if changed || a.request.Position != box.PositionOldest {
		f.verification.waits.Reset()
	}
	if f.state, f.verification.resumeAt = step.State, a.observed.Add(step.Wait); changed {
		f.queue(a, step)
	}
}

// queueReceipts queues for delivery the records that state an hour's event count (receipts), for the hours that need no further
// call to Box. Call it only when every fetched page has been delivered and stored, or a count could be too low.
func (f *fetcher[S]) queueReceipts() {
	now := f.env.client.Now()
	if state, receipts := f.plan.Receipts(f.state, now, f.caughtUp, f.tally); len(receipts) > 0 {
		f.state = state
		f.queued = append(f.queued, Page[S]{Step: plan.Step[S]{State: state, Receipts: receipts}, Date: now, Observed: time.Now(), Verification: true})
	}
}
