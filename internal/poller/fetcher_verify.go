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

// startAuditCall asks for the next page of the hour that is due, if there is one.
func (r *Reader[S]) startAuditCall(ctx context.Context) {
	if len(r.audit.inFlight) > 0 || r.audit.resting() {
		return
	}
	if request, due := r.plan.NextAudit(r.state, r.Client.Now()); due {
		r.call(ctx, r.audit, request)
		if request.GoesFirst && !r.auditFailing {
			r.yieldUntil = time.Now().Add(maxYield)
		}
	}
}

func (r *Reader[S]) takeAudit(a answer) {
	r.yieldUntil, r.auditFailing = time.Time{}, a.err != nil
	r.Monitor.Report(telemetry.Audit, a.err)
	if a.err != nil {
		r.takeRejection(a)
		return
	}
	step, changed := r.plan.ApplyAudit(r.state, a.request, a.reply, r.tally)
	if changed || a.request.Position != box.PositionOldest { // Box may accept each first page, and reject the position that it gives
		r.audit.waits.Reset()
	}
	if r.state, r.audit.resumeAt = step.State, a.observed.Add(step.Wait); changed {
		r.queue(a, step)
	}
}

// queueReceipts adds those that need no call. Every page has to be stored, so that the counts are up to date.
func (r *Reader[S]) queueReceipts() {
	now := r.Client.Now()
	if state, receipts := r.plan.Receipts(r.state, now, r.caughtUp, r.tally); len(receipts) > 0 {
		r.queue(answer{request: plan.Request{Audit: true}, reply: plan.Reply{Date: now}, observed: time.Now()},
			plan.Step[S]{State: state, Receipts: receipts})
	}
}
