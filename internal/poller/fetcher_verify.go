package poller

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// maxYield is the longest that the read of a backlog pauses for one call of the hourly audit. The limit keeps a call to Box's
// history that hangs from blocking the live stream.
const maxYield = 5 * time.Second

// startVerification starts the next call that checks earlier reads against Box's history, if the plan has such a call ready. Only
// one verification call is in flight at a time.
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
	// A first page that changes nothing does not reset the backoff: Box may accept every request for a first page, and then
	// refuse the position that it returned.
	if changed || a.request.Position != box.PositionOldest {
		f.verification.waits.Reset()
	}
	if f.state, f.verification.resumeAt = step.State, a.observed.Add(step.Wait); changed {
		f.queue(a, step)
	}
}

// queueReceipts queues a page with the receipts (hourly event counts) that can be issued without a call to Box. Call it only when
// every earlier page has been stored, so that the counts are up to date.
func (f *fetcher[S]) queueReceipts() {
	now := f.env.client.Now()
	if state, receipts := f.plan.Receipts(f.state, now, f.caughtUp, f.tally); len(receipts) > 0 {
		f.state = state
		f.queued = append(f.queued, Page[S]{Step: plan.Step[S]{State: state, Receipts: receipts}, Date: now, Observed: time.Now(), Verification: true})
	}
}
