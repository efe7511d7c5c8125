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

// callGroup is the calls of the stream, or those of the audit. Each fails and backs off without the other.
type callGroup struct {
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
	group    *callGroup
	request  plan.Request
	reply    plan.Reply
	err      error
	observed time.Time
}

func newCallGroup(settings retry.Settings) *callGroup {
	return &callGroup{inFlight: map[int64]bool{}, smallerLimit: map[int64]int{}, waits: settings.NewBackoff()}
}

func (c *callGroup) paused() bool { return time.Now().Before(c.resumeAt) }

func (f *fetcher[S]) call(ctx context.Context, c *callGroup, request plan.Request) {
	c.inFlight[request.WindowKey()] = true
	request.Limit = min(request.Limit, cmp.Or(c.smallerLimit[request.WindowKey()], request.Limit))
	delay := max(0, time.Until(f.lastCall.Add(stagger)))
	f.lastCall = time.Now().Add(delay)
	f.calls.Go(func() {
		_ = retry.Sleep(ctx, delay) // cut short, the call fails at once
		reply, err := f.env.client.Events(ctx, request.Query)
		f.answers <- answer{group: c, request: request, reply: reply, err: err, observed: time.Now()}
	})
}

// ended frees the lane. After a failure it asks for fewer events next time, or else backs off.
func (c *callGroup) ended(a answer) {
	window := a.request.WindowKey()
	delete(c.inFlight, window)
	switch {
	case a.err == nil:
		delete(c.smallerLimit, window)
	case errors.Is(a.err, box.ErrTooLarge) && a.request.Limit > 1:
		c.smallerLimit[window] = max(1, a.request.Limit/8)
	case !c.paused(): // calls that fail together count once
		c.resumeAt = time.Now().Add(c.waits.Next())
	}
}

// paceEmptyPages slows down a read of history that gets nowhere.
func (f *fetcher[S]) paceEmptyPages(a answer) {
	c := a.group
	if a.request.Stream != box.StreamHistory || a.request.Kind == plan.KindClock || !plan.EmptyButMoved(a.request, a.reply) {
		c.emptyPages = 0
	} else if c.emptyPages++; c.emptyPages > emptyPagesAtFullSpeed {
		c.resumeAt = a.observed.Add(min(time.Duration(c.emptyPages-emptyPagesAtFullSpeed)*emptyPageStep, maxEmptyPageWait))
		f.env.report.Warn("Box's history keeps giving empty pages, so it is read ever more slowly", errEndlessEmptyPages)
	}
}
