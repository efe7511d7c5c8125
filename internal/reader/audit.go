package reader

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// auditPatience is the longest that a backlog waits for one call of the audit. History that hangs must not hold it up.
const auditPatience = 5 * time.Second

// startAuditCall asks for the next page of the hour that is due, if there is one.
func (r *Reader) startAuditCall(ctx context.Context) {
	if len(r.audit.inFlight) > 0 || r.audit.resting() {
		return
	}
	if request, due := r.plan.NextAudit(r.state, r.client.Now()); due {
		r.call(ctx, r.audit, request)
		if !r.auditFailing && r.plan.AuditGoesFirst(r.state, r.client.Now()) {
			r.yieldUntil = time.Now().Add(auditPatience)
		}
	}
}

func (r *Reader) takeAudit(a answer) {
	r.yieldUntil, r.auditFailing = time.Time{}, a.err != nil
	r.monitor.Report(monitor.Audit, a.err)
	if a.err != nil {
		if _, rejected := a.rejection(); rejected {
			r.state = r.state.WithoutAuditPosition()
		}
		return
	}
	if a.request.Probe {
		r.audit.waits.Reset()
		r.queue(a, Page{Step: stream.Step{State: r.plan.ApplyProbe(r.state, a.reply)}, Audited: true})
		return
	}
	hour, at := r.plan.AuditedHour(r.state), r.state.Audit
	step, over := r.plan.ApplyAudit(r.state, a.request, a.reply)
	if over || a.request.Position != box.PositionOldest { // a first page may be all that Box ever accepts
		r.audit.waits.Reset()
	}
	r.audit.resumeAt = a.observed.Add(step.Wait)

	var receipts []record.Receipt
	if !over {
		step.Events = r.tally.Page(hour, step.Events)
		step.State.Audit.Recovered += len(step.Events)
	} else if receipt := r.tally.Receipt(hour, at); hour.Owed {
		receipts = append(receipts, receipt)
	}
	if r.state = step.State; over || len(step.Events) > 0 { // else nothing that is stored has changed
		r.queue(a, Page{Step: step, Audited: true, Receipts: receipts})
	}
}

// queueCounted adds the receipts that need no call. Every page has to be stored, so that the counts are up to date.
func (r *Reader) queueCounted() {
	var receipts []record.Receipt
	now := r.client.Now()
	if hours := r.plan.CountedHours(r.state, now); len(hours) > 0 {
		receipts, r.state = r.tally.Counted(hours, r.state.Audit), r.state.Vouched(hours)
	} else if r.caughtUp { // a backlog may add to the same hour again and again
		receipts = r.tally.Amended(r.plan.PageSize, r.state.Audit)
	}
	if len(receipts) > 0 {
		r.ready = append(r.ready, Page{Step: stream.Step{State: r.state}, Date: now, Observed: time.Now(), Audited: true, Receipts: receipts})
	}
}
