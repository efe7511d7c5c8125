package poller

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// maxYield is the longest that a backlog waits for one call of the audit. History that hangs must not hold it up.
const maxYield = 5 * time.Second

// startVerification asks for the next page of the hour that is due, if there is one.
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
	if changed || a.request.Position != box.PositionOldest { // Box may accept each first page, and reject the position that it gives
		f.verification.waits.Reset()
	}
	if f.state, f.verification.resumeAt = step.State, a.observed.Add(step.Wait); changed {
		f.queue(a, step)
	}
}

// queueReceipts adds those that need no call. Every page has to be stored, so that the counts are up to date.
func (f *fetcher[S]) queueReceipts() {
	now := f.env.client.Now()
	if state, receipts := f.plan.Receipts(f.state, now, f.caughtUp, f.tally); len(receipts) > 0 {
		f.state = state
		f.queued = append(f.queued, Page[S]{Step: plan.Step[S]{State: state, Receipts: receipts}, Date: now, Observed: time.Now(), Verification: true})
	}
}
