package boxreceiver

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// page is a step on its way to the pipeline.
type page struct {
	stream.Step
	// position is the one that the page was asked for with.
	position string
	observed time.Time
}

// answer is how a request ended.
type answer struct {
	request  stream.Request
	reply    stream.Reply
	err      error
	observed time.Time
}

// reader makes the calls that the plan asks for and passes the pages on, in
// the order of the states that they carry. Calls run side by side, but only
// run's goroutine touches the reader. Its state is ahead of the stored one.
type reader struct {
	plan   stream.Plan
	client *box.Client
	health *health
	idler  *idler
	state  stream.State

	inFlight map[int64]bool
	// smallerLimit holds the lanes whose last reply was too large.
	smallerLimit map[int64]int

	// No call starts before resumeAt. caughtUp says that it is the poll interval and not a backoff.
	resumeAt time.Time
	caughtUp bool
	delays   *backoff.ExponentialBackOff
	// refused keeps the backoff growing while Box takes the calls that mend a 400 and then refuses again.
	refused bool
}

func newReader(config *Config, plan stream.Plan, session *session, health *health, state stream.State) *reader {
	return &reader{
		plan:         plan,
		client:       session.client,
		health:       health,
		idler:        newIdler(session.listener, config.Retry, health),
		state:        state,
		inFlight:     map[int64]bool{},
		smallerLimit: map[int64]int{},
		delays:       config.Retry.newBackOff(),
	}
}

// run returns when the plan is finished or ctx ends.
func (r *reader) run(ctx context.Context, pages chan<- page) {
	answers := make(chan answer, r.plan.Concurrency)
	var calls sync.WaitGroup
	defer calls.Wait()

	for ctx.Err() == nil && !r.plan.Finished(r.state) {
		if r.caughtUp && len(r.inFlight) == 0 {
			r.idler.wait(ctx, r.resumeAt)
			r.resumeAt, r.caughtUp = time.Time{}, false
			continue
		}
		var resume <-chan time.Time
		if wait := time.Until(r.resumeAt); wait > 0 {
			resume = time.After(wait)
		} else {
			for _, request := range r.claimRequests() {
				calls.Go(func() { answers <- r.fetch(ctx, request) })
			}
		}
		select {
		case <-ctx.Done():
		case <-resume:
		case a := <-answers:
			delete(r.inFlight, a.request.Lane())
			r.pass(ctx, a, pages)
		}
	}
}

func (r *reader) claimRequests() []stream.Request {
	var claimed []stream.Request
	for _, request := range r.plan.Next(r.state, r.client.Now()) {
		if lane := request.Lane(); !r.inFlight[lane] && len(r.inFlight) < r.plan.Concurrency {
			r.inFlight[lane] = true
			request.Limit = min(request.Limit, cmp.Or(r.smallerLimit[lane], request.Limit))
			claimed = append(claimed, request)
		}
	}
	return claimed
}

func (r *reader) fetch(ctx context.Context, request stream.Request) answer {
	fetched, err := r.client.Events(ctx, request.Query)
	events := make([]event.Event, len(fetched.Entries))
	for i, entry := range fetched.Entries {
		events[i] = event.Parse(entry)
	}
	return answer{
		request:  request,
		reply:    stream.Reply{Events: events, Position: fetched.Position, Date: fetched.Date},
		err:      err,
		observed: time.Now(),
	}
}

// pass blocks until the receiver has taken the steps that follow from an answer.
func (r *reader) pass(ctx context.Context, a answer, pages chan<- page) {
	if ctx.Err() != nil {
		return
	}
	var steps []stream.Step
	if a.err == nil {
		steps = r.succeeded(a)
	} else {
		steps = r.failed(a)
	}
	for _, step := range steps {
		select {
		case pages <- page{Step: step, position: a.request.Position, observed: a.observed}:
		case <-ctx.Done():
			return
		}
	}
}

func (r *reader) succeeded(a answer) []stream.Step {
	steps := r.plan.Apply(r.state, a.request, a.reply)
	last := steps[len(steps)-1]
	if last.Wait > 0 || last.State.Watermark.After(r.state.Watermark) {
		r.refused = false
	}
	if !r.refused {
		r.delays.Reset()
		r.health.recovered(partBox)
	}
	if last.Wait > 0 {
		r.resumeAt, r.caughtUp = a.observed.Add(last.Wait), true
	}
	r.state = last.State
	r.idler.heard(a.request, a.reply)
	delete(r.smallerLimit, a.request.Lane())
	return steps
}

func (r *reader) failed(a answer) []stream.Step {
	r.health.failed(partBox, a.err)
	if errors.Is(a.err, box.ErrTooLarge) && a.request.Limit > 1 {
		r.smallerLimit[a.request.Lane()] = max(1, a.request.Limit/8)
		return nil
	}
	if !time.Now().Before(r.resumeAt) { // calls that fail together count once
		r.resumeAt, r.caughtUp = time.Now().Add(r.delays.NextBackOff()), false
	}
	refusal, ok := errors.AsType[*box.Error](a.err)
	if !ok || !refusal.RejectsQuery() {
		return nil
	}
	step := r.plan.Refused(r.state, a.request, refusal.RejectsPosition(), r.client.Now())
	r.state, r.refused = step.State, true
	if len(step.Notices) == 0 {
		return nil // nothing that is stored has changed
	}
	return []stream.Step{step}
}
