package poller

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/retry"
)

// stagger sends calls off in the order that they were started, so the oldest window gets the limiter's first turn.
const stagger = 100 * time.Microsecond

// An empty page of history that moves the position may have only skipped something, so the next is asked for.
// After a few such pages in a row, each call waits one step longer than the last, in case they never end.
const (
	emptyPagesAtFullSpeed = 8
	emptyPageStep         = 250 * time.Millisecond
	maxEmptyPageWait      = 15 * time.Minute
)

var errEndlessEmptyPages = errors.New("each is empty but has a new position, so the end of the range never shows; " +
	"if it keeps on, report it to Box, and look for a proxy that changes replies")

// caller is the calls of the stream, or those of the audit. Each fails and backs off without the other.
type caller struct {
	inFlight map[int64]bool
	// smallerLimit is the page size for each lane whose last reply was too large.
	smallerLimit map[int64]int
	// emptyPages counts those of history in a row that moved the position.
	emptyPages int
	// No call starts before resumeAt.
	resumeAt time.Time
	waits    *retry.Backoff
}

// answer is how a request ended.
type answer struct {
	caller   *caller
	request  plan.Request
	reply    plan.Reply
	err      error
	observed time.Time
}

func newCaller(settings retry.Settings) *caller {
	return &caller{inFlight: map[int64]bool{}, smallerLimit: map[int64]int{}, waits: settings.NewBackoff()}
}

func (c *caller) resting() bool { return time.Now().Before(c.resumeAt) }

func (r *Reader[S]) call(ctx context.Context, c *caller, request plan.Request) {
	c.inFlight[request.Lane()] = true
	request.Limit = min(request.Limit, cmp.Or(c.smallerLimit[request.Lane()], request.Limit))
	delay := max(0, time.Until(r.lastCall.Add(stagger)))
	r.lastCall = time.Now().Add(delay)
	r.calls.Go(func() {
		_ = retry.Sleep(ctx, delay) // cut short, the call fails at once
		reply, err := r.Client.Events(ctx, request.Query)
		r.answers <- answer{caller: c, request: request, reply: reply, err: err, observed: time.Now()}
	})
}

// ended frees the lane. After a failure it asks for fewer events next time, or else backs off.
func (c *caller) ended(a answer) {
	lane := a.request.Lane()
	delete(c.inFlight, lane)
	switch {
	case a.err == nil:
		delete(c.smallerLimit, lane)
	case errors.Is(a.err, box.ErrTooLarge) && a.request.Limit > 1:
		c.smallerLimit[lane] = max(1, a.request.Limit/8)
	case !c.resting(): // calls that fail together count once
		c.resumeAt = time.Now().Add(c.waits.Next())
	}
}

// paceEmptyPages slows down a read of history that gets nowhere.
func (r *Reader[S]) paceEmptyPages(a answer) {
	c := a.caller
	if a.request.Stream != box.StreamHistory || a.request.ClockOnly || !plan.EmptyButMoved(a.request, a.reply) {
		c.emptyPages = 0
	} else if c.emptyPages++; c.emptyPages > emptyPagesAtFullSpeed {
		c.resumeAt = a.observed.Add(min(time.Duration(c.emptyPages-emptyPagesAtFullSpeed)*emptyPageStep, maxEmptyPageWait))
		r.Monitor.Warn("Box's history keeps giving empty pages, so it is read ever more slowly", errEndlessEmptyPages)
	}
}
