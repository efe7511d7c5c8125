package reader

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/record"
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
	hour := r.state.Audit
	step, over := r.plan.ApplyAudit(r.state, a.request, a.reply)
	if over || a.request.Position != box.PositionOldest { // a first page may be all that Box ever accepts
		r.audit.waits.Reset()
	}
	r.audit.resumeAt = a.observed.Add(step.Wait)

	var receipt *record.Receipt
	if over {
		receipt = r.tally.Receipt(hour)
	} else {
		step.Events = r.tally.Page(hour, step.Events)
		step.State.Audit.Recovered += len(step.Events)
	}
	if r.state = step.State; over || len(step.Events) > 0 { // else nothing that is stored has changed
		r.queue(a, Page{Step: step, Audited: true, Receipt: receipt})
	}
}
