package poller

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// FetchSettings configure a Reader.
type FetchSettings struct {
	Client *box.Client
	// Listener is nil without long polling.
	Listener    *box.Listener
	Concurrency int
	Retry       retry.Settings
	Monitor     *telemetry.Loop
}

// Reader hands out pages in the order of the states that they carry. While its
// caller is busy with one, the next of each window is fetched, and no more. A
// reply is looked at only when every page before it has been stored.
// Only the calls run on goroutines of their own; it is not safe for concurrent use.
type Reader[S any] struct {
	FetchSettings
	plan  FetchPlan[S]
	learn func(*S)
	tally plan.Tally
	idler *idler

	// state is that of the last page in ready, or else of the last one handed out.
	state S
	ready []Page[S]

	calls    sync.WaitGroup
	lastCall time.Time
	answers  chan answer

	stream *caller
	// caughtUp says that the stream rests for the poll interval, and not for a backoff.
	caughtUp bool
	// refused keeps the backoff growing while Box takes the calls that mend a 400 and then refuses again.
	refused bool

	audit        *caller
	auditFailing bool
	// yieldUntil lets a due hour go before the next page of a backlog.
	yieldUntil time.Time
}

// NewReader returns a Reader that goes on from a state, which learn brings up to date before each decision. It makes no call.
func NewReader[S any](settings FetchSettings, plan FetchPlan[S], state S, learn func(*S), tally plan.Tally) *Reader[S] {
	return &Reader[S]{
		FetchSettings: settings, plan: plan, state: state, learn: learn, tally: tally,
		idler:   newIdler(settings),
		answers: make(chan answer, settings.Concurrency+1),
		stream:  newCaller(settings.Retry),
		audit:   newCaller(settings.Retry),
	}
}

// Idle reports whether every page has been handed out, and the plan asks for nothing now.
func (r *Reader[S]) Idle() bool {
	now := r.Client.Now()
	if r.learn(&r.state); len(r.ready) > 0 || r.awaitsAnswer() || len(r.plan.Next(r.state, now)) > 0 {
		return false
	}
	_, auditDue := r.plan.NextAudit(r.state, now)
	_, receipts := r.plan.Receipts(r.state, now, r.caughtUp, r.tally)
	return !auditDue && len(receipts) == 0
}

func (r *Reader[S]) awaitsAnswer() bool { return len(r.stream.inFlight)+len(r.audit.inFlight) > 0 }

// Next waits for a page. It reports false if ctx ends first, or a deadline
// that is not zero, or if there is nothing to wait for. Calls outlive the deadline.
func (r *Reader[S]) Next(ctx context.Context, deadline time.Time) (Page[S], bool) {
	waitCtx := ctx
	if !deadline.IsZero() {
		var cancel context.CancelFunc
		waitCtx, cancel = context.WithDeadline(ctx, deadline)
		defer cancel()
	}
	for ctx.Err() == nil {
		if r.learn(&r.state); len(r.ready) == 0 {
			r.queueReceipts()
		}
		wakeAt := r.startCalls(ctx)
		if len(r.ready) > 0 {
			page := r.ready[0]
			r.ready[0], r.ready = Page[S]{}, r.ready[1:]
			return page, true
		}
		if !r.awaitsAnswer() && wakeAt.IsZero() {
			break
		}
		if a, ok := r.await(waitCtx, wakeAt); ok && ctx.Err() == nil {
			r.take(a)
		} else if waitCtx.Err() != nil {
			break
		}
	}
	return Page[S]{}, false
}

// Wait returns when the calls under way have ended, which they do with the context of Next.
func (r *Reader[S]) Wait() { r.calls.Wait() }

// startCalls returns when the next wait that holds a call back will end, or zero.
func (r *Reader[S]) startCalls(ctx context.Context) (wakeAt time.Time) {
	now := time.Now()
	r.startAuditCall(ctx)
	if !r.stream.resting() && !now.Before(r.yieldUntil) {
		r.caughtUp = false
		for _, request := range r.plan.Next(r.state, r.Client.Now()) {
			if !r.stream.inFlight[request.Lane()] && len(r.stream.inFlight) < r.Concurrency {
				r.call(ctx, r.stream, request)
			}
		}
	}
	for _, t := range []time.Time{r.stream.resumeAt, r.audit.resumeAt, r.yieldUntil} {
		if t.After(now) && (wakeAt.IsZero() || t.Before(wakeAt)) {
			wakeAt = t
		}
	}
	return wakeAt
}

// await returns when an answer has come, or it is time for another call.
func (r *Reader[S]) await(ctx context.Context, wakeAt time.Time) (answer, bool) {
	if r.caughtUp && r.idler.listener != nil {
		if r.idler.wait(ctx, wakeAt); ctx.Err() == nil {
			r.stream.resumeAt = time.Time{}
		}
		return answer{}, false
	}
	var wake <-chan time.Time
	if !wakeAt.IsZero() {
		wake = time.After(time.Until(wakeAt))
	}
	select {
	case <-ctx.Done():
	case <-wake:
	case a := <-r.answers:
		return a, true
	}
	return answer{}, false
}

func (r *Reader[S]) take(a answer) {
	a.caller.ended(a)
	r.learn(&r.state)
	switch {
	case a.request.Audit:
		r.takeAudit(a)
	case a.err == nil:
		r.takePage(a)
	default:
		r.Monitor.Report(telemetry.Box, a.err)
		r.refused = r.takeRejection(a) || r.refused
	}
	if a.err == nil {
		r.paceEmptyPages(a)
	}
}

func (r *Reader[S]) takePage(a answer) {
	steps := r.plan.Apply(r.state, a.request, a.reply)
	last := steps[len(steps)-1]
	if last.Wait > 0 || last.Advanced {
		r.refused = false
	}
	if !r.refused {
		r.stream.waits.Reset()
		r.Monitor.Report(telemetry.Box, nil)
	}
	if last.Wait > 0 {
		r.stream.resumeAt, r.caughtUp = a.observed.Add(last.Wait), true
	}
	r.idler.heard(a.request, a.reply)
	for _, step := range steps {
		r.queue(a, step)
	}
}

// takeRejection lets the plan answer a 400, and reports whether the failure was one.
func (r *Reader[S]) takeRejection(a answer) bool {
	failure, ok := errors.AsType[*box.Error](a.err)
	if !ok || !failure.RejectsQuery() {
		return false
	}
	step := r.plan.Refused(r.state, a.request, failure.RejectsPosition(), r.Client.Now())
	if r.state = step.State; len(step.Notices) > 0 { // else nothing that is stored has changed
		r.queue(a, step)
	}
	return true
}

func (r *Reader[S]) queue(a answer, step plan.Step[S]) {
	r.state = step.State
	r.ready = append(r.ready, Page[S]{Step: step, Position: a.request.Position, Date: a.reply.Date, Observed: a.observed, Audit: a.request.Audit})
}
