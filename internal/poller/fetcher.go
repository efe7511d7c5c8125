package poller

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// fetcher calls Box and turns the replies into pages of events, in the order in which they must be delivered and checkpointed. The
// plan decides what to request. The fetcher reads ahead while a page is being delivered, but by at most one page for each date
// range that is read in parallel.
//
// The calls run on goroutines of their own, but the fetcher is not safe for concurrent use.
type fetcher[S any] struct {
	env        environment
	plan       plan.Plan[S]
	refresh    func(*S)
	tally      plan.Tally
	longPoller *longPoller

	// state is how far reading has come, counting pages that are fetched but not yet delivered. It can be ahead of the stored
	// checkpoint.
	state  S
	queued []Page[S]

	calls    sync.WaitGroup
	lastCall time.Time
	answers  chan answer

	main *callGroup
	// caughtUp is set while the next call waits because Box had no more events, as opposed to waiting after a failure.
	caughtUp bool
	// refused is set after Box answers HTTP 400, until reading makes progress again. While it is set, a successful call does not
	// reset the retry backoff. Otherwise a cycle of "restart from another position, get another 400" would run at full speed.
	refused bool

	verification        *callGroup
	verificationFailing bool
	// yieldUntil pauses requests for new events until this time, a few seconds at most, so that the hourly check for missed events
	// can keep up during a backlog. Event ids stay in memory until their hour is checked, so memory would otherwise grow.
	yieldUntil time.Time
}

func newFetcher[S any](env environment, source Source[S]) *fetcher[S] {
	return &fetcher[S]{
		env: env, plan: source.Plan, state: source.State, refresh: source.Refresh,
		tally:        NewTally(source.Store.Seen, env.Receiver, env.enterpriseID, env.Stream.Filter),
		longPoller:   newLongPoller(env),
		answers:      make(chan answer, env.Stream.Concurrency+1),
		main:         newCallGroup(env.Retry),
		verification: newCallGroup(env.Retry),
	}
}

// Idle reports whether the fetcher has nothing to do now: no fetched page awaits delivery, no call to Box is in flight or ready to
// start, and no hourly event count is ready to be sent.
func (f *fetcher[S]) Idle() bool {
	now := f.env.client.Now()
	if f.refresh(&f.state); len(f.queued) > 0 || f.awaitsAnswer() || len(f.plan.Next(f.state, now)) > 0 {
		return false
	}
	_, verificationReady := f.plan.NextVerification(f.state, now)
	_, receipts := f.plan.Receipts(f.state, now, f.caughtUp, f.tally)
	return !verificationReady && len(receipts) == 0
}

func (f *fetcher[S]) awaitsAnswer() bool {
	return len(f.main.inFlight)+len(f.verification.inFlight) > 0
}

// Next starts the calls that are ready, and waits for the next page. It reports false if ctx ends, if a non-zero deadline passes,
// or if there is nothing to wait for. Calls in flight continue past the deadline, and a later Next gets their replies.
func (f *fetcher[S]) Next(ctx context.Context, deadline time.Time) (Page[S], bool) {
	waitCtx := ctx
	if !deadline.IsZero() {
		var cancel context.CancelFunc
		waitCtx, cancel = context.WithDeadline(ctx, deadline)
		defer cancel()
	}
	for ctx.Err() == nil {
		if f.refresh(&f.state); len(f.queued) == 0 {
			f.queueReceipts()
		}
		wakeAt := f.startCalls(ctx)
		if len(f.queued) > 0 {
			page := f.queued[0]
			f.queued[0], f.queued = Page[S]{}, f.queued[1:]
			return page, true
		}
		if !f.awaitsAnswer() && wakeAt.IsZero() {
			break
		}
		if a, ok := f.await(waitCtx, wakeAt); ok && ctx.Err() == nil {
			f.handleAnswer(a)
		} else if waitCtx.Err() != nil {
			break
		}
	}
	return Page[S]{}, false
}

// Wait blocks until all calls in flight have ended. Cancel the context that was passed to Next to end them.
func (f *fetcher[S]) Wait() { f.calls.Wait() }

// startCalls starts every call to Box that is needed and that is not held back by a pause, such as a retry backoff or the poll
// interval. It returns the time at which the earliest pause ends, or zero if there is no pause.
func (f *fetcher[S]) startCalls(ctx context.Context) (wakeAt time.Time) {
	now := time.Now()
	f.startVerification(ctx)
	if !f.main.paused() && !now.Before(f.yieldUntil) {
		f.caughtUp = false
		for _, request := range f.plan.Next(f.state, f.env.client.Now()) {
			if !f.main.inFlight[request.WindowKey()] && len(f.main.inFlight) < f.env.Stream.Concurrency {
				f.call(ctx, f.main, request)
			}
		}
	}
	for _, t := range []time.Time{f.main.resumeAt, f.verification.resumeAt, f.yieldUntil} {
		if t.After(now) && (wakeAt.IsZero() || t.Before(wakeAt)) {
			wakeAt = t
		}
	}
	return wakeAt
}

// await blocks until a call to Box has ended, and returns the result. It reports false if wakeAt comes first, if ctx ends, or if
// long polling signals new events.
func (f *fetcher[S]) await(ctx context.Context, wakeAt time.Time) (answer, bool) {
	if f.caughtUp && f.longPoller.listener != nil {
		if f.longPoller.wait(ctx, wakeAt); ctx.Err() == nil {
			f.main.resumeAt = time.Time{}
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
	case a := <-f.answers:
		return a, true
	}
	return answer{}, false
}

// handleAnswer takes the result of a finished call to Box. It advances the reading position and queues the reply's events for
// delivery, or reports the failure.
func (f *fetcher[S]) handleAnswer(a answer) {
	a.group.ended(a)
	f.refresh(&f.state)
	switch {
	case a.request.Kind.IsVerification():
		f.handleVerification(a)
	case a.err == nil:
		f.handlePage(a)
	default:
		f.env.report.Report(telemetry.Box, a.err)
		f.refused = f.handleRefusal(a) || f.refused
	}
	if a.err == nil {
		f.paceEmptyPages(a)
	}
}

func (f *fetcher[S]) handlePage(a answer) {
	steps := f.plan.Apply(f.state, a.request, a.reply)
	last := steps[len(steps)-1]
	if last.Wait > 0 || last.Advanced {
		f.refused = false
	}
	if !f.refused {
		f.main.waits.Reset()
		f.env.report.Report(telemetry.Box, nil)
	}
	if last.Wait > 0 {
		f.main.resumeAt, f.caughtUp = a.observed.Add(last.Wait), true
	}
	f.longPoller.notePage(a.request, a.reply)
	for _, step := range steps {
		f.queue(a, step)
	}
}

// handleRefusal reports whether Box refused a call with HTTP 400. If so, it also changes how reading continues, for example by
// giving up a stream position that Box calls invalid, since the same request would fail again.
func (f *fetcher[S]) handleRefusal(a answer) bool {
	failure, ok := errors.AsType[*box.Error](a.err)
	if !ok || !failure.RefusesQuery() {
		return false
	}
	step := f.plan.ApplyRefusal(f.state, a.request, failure.RefusesPosition(), f.env.client.Now())
	// Adopt the corrected reading position. If the correction comes with a notice for the operator, such as a gap in the events,
	// queue an empty page to carry it, because notices are logged when their page is delivered.
	if f.state = step.State; len(step.Notices) > 0 {
		f.queue(a, step)
	}
	return true
}

func (f *fetcher[S]) queue(a answer, step plan.Step[S]) {
	f.state = step.State
	f.queued = append(f.queued, Page[S]{
		Step: step, Position: a.request.Position, Date: a.reply.Date, Observed: a.observed, Verification: a.request.Kind.IsVerification(),
	})
}
