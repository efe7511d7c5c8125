// Package reader makes the calls that the plan asks for, and waits between polls.
package reader

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// stagger sends calls off in the order that the plan lists them, so the oldest window gets the limiter's first turn.
const stagger = 100 * time.Microsecond

// Settings configure a Reader.
type Settings struct {
	Plan   stream.Plan
	Client *box.Client
	// Listener is nil without long polling.
	Listener *box.Listener
	Retry    retry.Settings
	Monitor  *monitor.Monitor
}

// Page is a step on its way to the pipeline.
type Page struct {
	stream.Step
	// Position is the one that the page was asked for with.
	Position string
	Observed time.Time
}

// answer is how a request ended.
type answer struct {
	request  stream.Request
	reply    stream.Reply
	err      error
	observed time.Time
}

// Reader hands out pages in the order of the states that they carry. While its
// caller is busy with one, the next of each window is fetched, and no more.
// Only the calls run on goroutines of their own; it is not safe for concurrent use.
type Reader struct {
	plan    stream.Plan
	client  *box.Client
	monitor *monitor.Monitor
	idler   *idler

	// state is that of the last page in ready, or else of the last one handed out.
	state stream.State
	ready []Page

	calls    sync.WaitGroup
	answers  chan answer
	inFlight map[int64]bool
	// smallerLimit holds the lanes whose last reply was too large.
	smallerLimit map[int64]int

	// No call starts before resumeAt. caughtUp says that it is the poll interval and not a backoff.
	resumeAt time.Time
	caughtUp bool
	waits    *retry.Backoff
	// refused keeps the backoff growing while Box takes the calls that mend a 400 and then refuses again.
	refused bool
}

// New returns a Reader that goes on from a state. It makes no call.
func New(settings Settings, state stream.State) *Reader {
	return &Reader{
		plan:         settings.Plan,
		client:       settings.Client,
		monitor:      settings.Monitor,
		idler:        newIdler(settings),
		state:        state,
		answers:      make(chan answer, settings.Plan.Concurrency),
		inFlight:     map[int64]bool{},
		smallerLimit: map[int64]int{},
		waits:        settings.Retry.NewBackoff(),
	}
}

// Finished reports whether the plan's last page has been handed out.
func (r *Reader) Finished() bool { return len(r.ready) == 0 && r.plan.Finished(r.state) }

// Next waits for a page. It reports false if ctx ends first, or a deadline that is not zero. Calls outlive the deadline.
func (r *Reader) Next(ctx context.Context, deadline time.Time) (Page, bool) {
	waitCtx := ctx
	if !deadline.IsZero() {
		var cancel context.CancelFunc
		waitCtx, cancel = context.WithDeadline(ctx, deadline)
		defer cancel()
	}
	for r.startCalls(ctx); len(r.ready) == 0 && waitCtx.Err() == nil; r.startCalls(ctx) {
		if a, ok := r.await(waitCtx); ok && ctx.Err() == nil {
			r.take(a)
		}
	}
	if len(r.ready) == 0 || ctx.Err() != nil {
		return Page{}, false
	}
	page := r.ready[0]
	r.ready[0], r.ready = Page{}, r.ready[1:]
	return page, true
}

// Wait returns when the calls under way have ended, which they do with the context of Next.
func (r *Reader) Wait() { r.calls.Wait() }

func (r *Reader) startCalls(ctx context.Context) {
	if time.Now().Before(r.resumeAt) || ctx.Err() != nil {
		return
	}
	r.resumeAt, r.caughtUp = time.Time{}, false
	var delay time.Duration
	for _, request := range r.plan.Next(r.state, r.client.Now()) {
		if lane := request.Lane(); !r.inFlight[lane] && len(r.inFlight) < r.plan.Concurrency {
			r.inFlight[lane] = true
			request.Limit = min(request.Limit, cmp.Or(r.smallerLimit[lane], request.Limit))
			r.call(ctx, request, delay)
			delay += stagger
		}
	}
}

func (r *Reader) call(ctx context.Context, request stream.Request, delay time.Duration) {
	r.calls.Go(func() {
		_ = retry.Sleep(ctx, delay) // cut short, the call fails at once
		fetched, err := r.client.Events(ctx, request.Query)
		events := make([]event.Event, len(fetched.Entries))
		for i, entry := range fetched.Entries {
			events[i] = event.Parse(entry)
		}
		reply := stream.Reply{Events: events, Position: fetched.Position, Date: fetched.Date}
		r.answers <- answer{request: request, reply: reply, err: err, observed: time.Now()}
	})
}

// await returns when an answer has come, or it is time for another call.
func (r *Reader) await(ctx context.Context) (answer, bool) {
	if r.caughtUp && len(r.inFlight) == 0 {
		if r.idler.wait(ctx, r.resumeAt); ctx.Err() == nil {
			r.resumeAt = time.Time{}
		}
		return answer{}, false
	}
	var resume <-chan time.Time
	if !r.resumeAt.IsZero() {
		resume = time.After(time.Until(r.resumeAt))
	}
	select {
	case <-ctx.Done():
	case <-resume:
	case a := <-r.answers:
		return a, true
	}
	return answer{}, false
}

func (r *Reader) take(a answer) {
	delete(r.inFlight, a.request.Lane())
	if a.err == nil {
		r.succeeded(a)
	} else {
		r.failed(a)
	}
}

func (r *Reader) succeeded(a answer) {
	steps := r.plan.Apply(r.state, a.request, a.reply)
	last := steps[len(steps)-1]
	if last.Wait > 0 || last.State.Watermark.After(r.state.Watermark) {
		r.refused = false
	}
	if !r.refused {
		r.waits.Reset()
		r.monitor.Report(monitor.Box, nil)
	}
	if last.Wait > 0 {
		r.resumeAt, r.caughtUp = a.observed.Add(last.Wait), true
	}
	r.idler.heard(a.request, a.reply)
	delete(r.smallerLimit, a.request.Lane())
	r.queue(a, steps...)
}

func (r *Reader) failed(a answer) {
	r.monitor.Report(monitor.Box, a.err)
	if errors.Is(a.err, box.ErrTooLarge) && a.request.Limit > 1 {
		r.smallerLimit[a.request.Lane()] = max(1, a.request.Limit/8)
		return
	}
	if !time.Now().Before(r.resumeAt) { // calls that fail together count once
		r.resumeAt, r.caughtUp = time.Now().Add(r.waits.Next()), false
	}
	refusal, ok := errors.AsType[*box.Error](a.err)
	if !ok || !refusal.RejectsQuery() {
		return
	}
	step := r.plan.Refused(r.state, a.request, refusal.RejectsPosition(), r.client.Now())
	r.state, r.refused = step.State, true
	if len(step.Notices) > 0 { // else nothing that is stored has changed
		r.queue(a, step)
	}
}

func (r *Reader) queue(a answer, steps ...stream.Step) {
	for _, step := range steps {
		r.state, r.ready = step.State, append(r.ready, Page{Step: step, Position: a.request.Position, Observed: a.observed})
	}
}
