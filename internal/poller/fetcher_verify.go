package poller

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// maxYield is the longest that requests for new events are held back while a past hour is checked for missed events. During a
// backlog that check goes first, because it lets the hour's event ids be freed from memory. The limit keeps a check that hangs
// from stopping delivery.
const maxYield = 5 * time.Second

// startVerification starts the next request that looks for missed events, by reading a past period again from Box's history
// (admin_logs). It does nothing while such a request is in flight, or if it is not yet time for one.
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
	// Reset the retry backoff only if the check for missed events has made progress. Success on its first page is not enough: if
	// Box keeps refusing the second page, the check restarts from the first each time, and would loop at full speed.
	if changed || a.request.Position != box.PositionOldest {
		f.verification.waits.Reset()
	}
	if f.state, f.verification.resumeAt = step.State, a.observed.Add(step.Wait); changed {
		f.queue(a, step)
	}
}

// queueReceipts queues for delivery the receipts (records of an hour's event count) that can be built without asking Box. Call it
// only when every fetched page has been delivered and stored, because a receipt counts only delivered events.
func (f *fetcher[S]) queueReceipts() {
	now := f.env.client.Now()
	if state, receipts := f.plan.Receipts(f.state, now, f.caughtUp, f.tally); len(receipts) > 0 {
		f.state = state
		f.queued = append(f.queued, Page[S]{Step: plan.Step[S]{State: state, Receipts: receipts}, Date: now, Observed: time.Now(), Verification: true})
	}
}
