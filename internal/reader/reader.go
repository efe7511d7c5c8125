// Package reader makes the calls that the plan asks for, and waits between polls.
package reader

import (
	"context"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/audit"
	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Settings configure a Reader.
type Settings struct {
	Plan   stream.Plan
	Client *box.Client
	// Listener is nil without long polling.
	Listener *box.Listener
	// Floor is that of the seen ids.
	Floor func() time.Time
	// Witness is the date of the live stream's newest event.
	Witness func() time.Time
	Tally   *audit.Tally
	Retry   retry.Settings
	Monitor *monitor.Monitor
}

// Reader hands out pages in the order of the states that they carry. While its
// caller is busy with one, the next of each window is fetched, and no more. A
// reply is looked at only when every page before it has been stored.
// Only the calls run on goroutines of their own; it is not safe for concurrent use.
type Reader struct {
	plan    stream.Plan
	client  *box.Client
	floor   func() time.Time
	witness func() time.Time
	tally   *audit.Tally
	monitor *monitor.Monitor
	idler   *idler

	// state is that of the last page in ready, or else of the last one handed out.
	state stream.State
	ready []Page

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

// New returns a Reader that goes on from a state. It makes no call.
func New(settings Settings, state stream.State) *Reader {
	return &Reader{
		plan:    settings.Plan,
		client:  settings.Client,
		floor:   settings.Floor,
		witness: settings.Witness,
		tally:   settings.Tally,
		monitor: settings.Monitor,
		idler:   newIdler(settings),
		state:   state,
		answers: make(chan answer, settings.Plan.Concurrency+1),
		stream:  newCaller(settings.Retry),
		audit:   newCaller(settings.Retry),
	}
}

// State is that of the last page, with what others have learned since.
func (r *Reader) State() stream.State {
	state := r.state
	state.Floor, state.Witness = r.floor(), r.witness()
	return state
}

// Idle reports whether the plan's last page has been handed out, or, for a job, its last until more time has passed.
func (r *Reader) Idle() bool {
	return len(r.ready) == 0 && !r.jobAwaitsAnswer() && r.plan.Idle(r.State(), r.client.Now())
}

func (r *Reader) jobAwaitsAnswer() bool {
	return r.plan.Job != nil && len(r.stream.inFlight)+len(r.audit.inFlight) > 0
}

// Next waits for a page. It reports false if ctx ends first, or a deadline
// that is not zero, or if a job turns out to be idle. Calls outlive the deadline.
func (r *Reader) Next(ctx context.Context, deadline time.Time) (Page, bool) {
	waitCtx := ctx
	if !deadline.IsZero() {
		var cancel context.CancelFunc
		waitCtx, cancel = context.WithDeadline(ctx, deadline)
		defer cancel()
	}
	for ctx.Err() == nil {
		if r.state = r.State(); len(r.ready) == 0 {
			r.queueCounted()
		}
		wakeAt := r.startCalls(ctx)
		if len(r.ready) > 0 {
			page := r.ready[0]
			r.ready[0], r.ready = Page{}, r.ready[1:]
			return page, true
		}
		if r.plan.Job != nil && !r.jobAwaitsAnswer() && wakeAt.IsZero() {
			break
		}
		if a, ok := r.await(waitCtx, wakeAt); ok && ctx.Err() == nil {
			r.take(a)
		} else if waitCtx.Err() != nil {
			break
		}
	}
	return Page{}, false
}

// Wait returns when the calls under way have ended, which they do with the context of Next.
func (r *Reader) Wait() { r.calls.Wait() }

// startCalls returns when the next wait that holds a call back will end, or zero.
func (r *Reader) startCalls(ctx context.Context) (wakeAt time.Time) {
	now := time.Now()
	r.startAuditCall(ctx)
	if !r.stream.resting() && !now.Before(r.yieldUntil) {
		r.caughtUp = false
		for _, request := range r.plan.Next(r.state, r.client.Now()) {
			if !r.stream.inFlight[request.Lane()] && len(r.stream.inFlight) < r.plan.Concurrency {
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
func (r *Reader) await(ctx context.Context, wakeAt time.Time) (answer, bool) {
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

func (r *Reader) take(a answer) {
	a.caller.ended(a)
	r.state = r.State()
	switch {
	case a.caller == r.audit:
		r.takeAudit(a)
	case a.err == nil:
		r.takePage(a)
	default:
		r.takeFailure(a)
	}
}

func (r *Reader) takePage(a answer) {
	steps := r.plan.Apply(r.state, a.request, a.reply)
	last := steps[len(steps)-1]
	if last.Wait > 0 || last.State.Watermark.After(r.state.Watermark) {
		r.refused = false
	}
	if !r.refused {
		r.stream.waits.Reset()
		r.monitor.Report(monitor.Box, nil)
	}
	if last.Wait > 0 {
		r.stream.resumeAt, r.caughtUp = a.observed.Add(last.Wait), true
	}
	r.idler.heard(a.request, a.reply)
	for _, step := range steps {
		r.queue(a, Page{Step: step})
	}
}

func (r *Reader) takeFailure(a answer) {
	r.monitor.Report(monitor.Box, a.err)
	rejection, rejected := a.rejection()
	if !rejected {
		return
	}
	step := r.plan.Refused(r.state, a.request, rejection.RejectsPosition(), r.client.Now())
	r.state, r.refused = step.State, true
	if len(step.Notices) > 0 { // else nothing that is stored has changed
		r.queue(a, Page{Step: step})
	}
}

func (r *Reader) queue(a answer, page Page) {
	page.Position, page.Date, page.Observed = a.request.Position, a.reply.Date, a.observed
	r.state, r.ready = page.State, append(r.ready, page)
}
