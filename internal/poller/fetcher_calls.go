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

// stagger is the least time between the starts of two calls to Box. It makes parallel calls reach the rate limiter in order, so
// that the call for the oldest date range goes first.
const stagger = 100 * time.Microsecond

// Box's admin_logs can return an empty page with a new position, and events may follow, so reading has to continue. In case such
// pages never end, the receiver slows down: after 8 in a row, each call waits 250 ms longer than the one before, up to 15 minutes.
const (
	emptyPagesAtFullSpeed = 8
	emptyPageStep         = 250 * time.Millisecond
	maxEmptyPageWait      = 15 * time.Minute
)

var errEndlessEmptyPages = errors.New("each is empty but has a new position, so the end of the range never shows; " +
	"if it keeps on, report it to Box, and look for a proxy that changes replies")

// callGroup tracks the calls in flight and the retry backoff for one kind of call to Box. Calls that fetch new events and calls
// that check past hours for missed events have separate groups, so that failures of one kind do not delay the other.
type callGroup struct {
	inFlight map[int64]bool
	// smallerLimit holds a reduced page size for each date range whose last reply from Box was too large to read. The retry then
	// asks for fewer events.
	smallerLimit map[int64]int
	// emptyPages counts the consecutive replies from Box's admin_logs that had no events but a new position. A long run of them
	// slows the calls down, in case it never ends.
	emptyPages int
	// resumeAt is the earliest time at which the group may start another call to Box.
	resumeAt time.Time
	waits    *retry.Backoff
}

// answer is the result of one call to Box: the request, and either the reply or the error.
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
		// Ignore an error from the brief sleep that spaces out calls to Box. The sleep fails only if ctx has ended, and then the
		// call to Box that follows fails too.
		_ = retry.Sleep(ctx, delay)
		reply, err := f.env.client.Events(ctx, request.Query)
		f.answers <- answer{group: c, request: request, reply: reply, err: err, observed: time.Now()}
	})
}

// ended records that a call to Box has finished. If the reply was too large to read, the next call for the same date range asks
// for an eighth as many events. Any other failure pauses all calls of this group for the retry backoff.
func (c *callGroup) ended(a answer) {
	window := a.request.WindowKey()
	delete(c.inFlight, window)
	switch {
	case a.err == nil:
		delete(c.smallerLimit, window)
	case errors.Is(a.err, box.ErrTooLarge) && a.request.Limit > 1:
		c.smallerLimit[window] = max(1, a.request.Limit/8)
	case !c.paused():
		// Lengthen the retry backoff only if calls are not already paused, so that parallel calls that fail together count as one
		// failure.
		c.resumeAt = time.Now().Add(c.waits.Next())
	}
}

// paceEmptyPages delays the next call, and logs a warning, when Box's history keeps returning empty pages with new positions.
func (f *fetcher[S]) paceEmptyPages(a answer) {
	c := a.group
	if a.request.Stream != box.StreamHistory || a.request.Kind == plan.KindClock || !plan.EmptyButMoved(a.request, a.reply) {
		c.emptyPages = 0
	} else if c.emptyPages++; c.emptyPages > emptyPagesAtFullSpeed {
		c.resumeAt = a.observed.Add(min(time.Duration(c.emptyPages-emptyPagesAtFullSpeed)*emptyPageStep, maxEmptyPageWait))
		f.env.report.Warn("Box's history keeps giving empty pages, so it is read ever more slowly", errEndlessEmptyPages)
	}
}
