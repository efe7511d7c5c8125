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

// fetcher hands out pages in the order of the states that they carry. While its
// caller is busy with one, the next of each window is fetched, and no more. A
// reply is looked at only when every page before it has been stored.
// Only the calls run on goroutines of their own; it is not safe for concurrent use.
type fetcher[S any] struct {
	env        environment
	plan       plan.Plan[S]
	refresh    func(*S)
	tally      plan.Tally
	longPoller *longPoller

	// state is that of the last page in ready, or else of the last one handed out.
	state  S
	queued []Page[S]

	calls    sync.WaitGroup
	lastCall time.Time
	answers  chan answer

	main *callGroup
	// caughtUp says that the stream rests for the poll interval, and not for a backoff.
	caughtUp bool
	// refused keeps the backoff growing while Box takes the calls that mend a 400 and then refuses again.
	refused bool

	verification        *callGroup
	verificationFailing bool
	// yieldUntil lets a due hour go before the next page of a backlog.
	yieldUntil time.Time
}

func newFetcher[S any](env environment, source Source[S]) *fetcher[S] {
	return &fetcher[S]{
		env: env, plan: source.Plan, state: source.State, refresh: source.Refresh,
		tally:        NewTally(source.Store.Seen, env.Receiver, env.enterpriseID),
		longPoller:   newLongPoller(env),
		answers:      make(chan answer, env.Stream.Concurrency+1),
		main:         newCallGroup(env.Retry),
		verification: newCallGroup(env.Retry),
	}
}

// Idle reports whether every page has been handed out, and the plan asks for nothing now.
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

// Next waits for a page. It reports false if ctx ends first, or a deadline
// that is not zero, or if there is nothing to wait for. Calls outlive the deadline.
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

// Wait returns when the calls under way have ended, which they do with the context of Next.
func (f *fetcher[S]) Wait() { f.calls.Wait() }

// startCalls returns when the next wait that holds a call back will end, or zero.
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

// await returns when an answer has come, or it is time for another call.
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

// handleRefusal lets the plan answer a 400, and reports whether the failure was one.
func (f *fetcher[S]) handleRefusal(a answer) bool {
	failure, ok := errors.AsType[*box.Error](a.err)
	if !ok || !failure.RefusesQuery() {
		return false
	}
	step := f.plan.ApplyRefusal(f.state, a.request, failure.RefusesPosition(), f.env.client.Now())
	if f.state = step.State; len(step.Notices) > 0 { // else nothing that is stored has changed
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
