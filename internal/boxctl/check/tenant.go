package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/retry"
)

const (
	maxCalls    = 25
	callTimeout = 10 * time.Second
	timeLimit   = 30 * time.Second
	// hurryAfter is the running time after which `boxctl check` settles for smaller samples: each query stops at its first page
	// that has events. This keeps the command quick when Box is slow.
	hurryAfter = 3 * time.Second
	// shortestWait and longestWait bound the pause before `boxctl check` retries a failed call to Box. If Box's Retry-After asks
	// for more than longestWait, the check normally gives up instead, since a user is waiting for the result.
	shortestWait, longestWait = 250 * time.Millisecond, 3 * time.Second
	// limitedTries and rateLimitBudget bound the retries of a call that Box rate-limits (HTTP 429). `boxctl check` makes up to
	// limitedTries attempts, as long as waiting for Retry-After keeps its total running time under rateLimitBudget.
	limitedTries, rateLimitBudget = 3, 11 * time.Second
)

var (
	errNoCallsLeft = errors.New("the check has used up its calls")
	errNoTimeLeft  = errors.New("the check has used up its time")
	errCutShort    = fmt.Errorf("no answer in time for the check, whose own limit is %s a call", duration(callTimeout))
)

// tenant is the Box API client of `boxctl check`, wrapped with limits that keep the command cheap and quick. It makes at most
// maxCalls calls, and after one call has timed out it fails all later calls at once.
type tenant struct {
	client        *box.Client // The Box API client is nil until the sign_in check has got an access token.
	tokenWasGiven bool
	secrets       []string
	// receiverTimeout is the HTTP timeout in the receiver's config. `boxctl check` uses a 10-second timeout of its own, and
	// mentions this one when a call times out, to tell the operator that the real receiver may still succeed.
	receiverTimeout time.Duration
	began           time.Time

	mu       sync.Mutex // mu guards the fields below it, which parallel calls to Box update.
	calls    int
	silence  error
	answered bool
	pages    int
	pageTime time.Duration
}

func newTenant(receiver Receiver) *tenant {
	return &tenant{secrets: append(receiver.Session.Secrets(), receiver.AccessToken), receiverTimeout: receiver.Session.HTTP.Timeout, began: time.Now()}
}

// now returns the time by Box's clock, or by the host's clock until Box has returned a page of events.
func (t *tenant) now() time.Time { return t.client.Now() }

func (t *tenant) callsLeft() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return maxCalls - t.calls
}

func (t *tenant) gaveUp() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.silence
}

func (t *tenant) giveUp(err error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.silence = err
	return err
}

func (t *tenant) noteAnswer() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.answered = true
}

func (t *tenant) hasAnswered() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.answered
}

// latency returns the mean time that Box took to return a page of events during this check.
func (t *tenant) latency() time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.pageTime / time.Duration(max(1, t.pages))
}

func (t *tenant) spendCall() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.silence != nil:
		return t.silence
	case t.calls >= maxCalls:
		return errNoCallsLeft
	}
	t.calls++
	return nil
}

// try runs one call to Box with a timeout, and retries it briefly after a network error, a 429 or a 5xx. Every attempt counts
// against maxCalls, the most calls that `boxctl check` may make.
func (t *tenant) try(ctx context.Context, call func(context.Context) error) (err error) {
	for tries := 1; ; tries++ {
		if stop := t.spendCall(); stop != nil {
			return cmp.Or(err, stop)
		}
		began := time.Now()
		callCtx, cancel := context.WithTimeout(ctx, callTimeout)
		err = call(callCtx)
		cutShort := callCtx.Err() != nil
		cancel()
		failure, fromBox := errors.AsType[*box.Error](err)
		switch {
		case err == nil:
			t.noteAnswer()
			return nil
		case ctx.Err() != nil:
			return t.giveUp(errNoTimeLeft)
		case fromBox && cutShort && !failure.InHandshake():
			return t.giveUp(errors.Join(errCutShort, err))
		case !fromBox, cutShort, failure.TimedOut():
			return t.giveUp(err)
		case failure.Status == http.StatusTooManyRequests && tries < limitedTries && time.Since(t.began)+failure.RetryAfter() < rateLimitBudget:
		case failure.RetryAfter() > longestWait:
			return t.giveUp(err)
		case tries > 1, !isRetryable(failure.Status), time.Since(began) > longestWait:
			return err
		}
		if retry.Sleep(ctx, max(shortestWait, failure.RetryAfter())) != nil {
			return err
		}
	}
}

func isRetryable(status int) bool {
	return status == 0 || status == http.StatusTooManyRequests || status >= http.StatusInternalServerError
}

func (t *tenant) page(ctx context.Context, query box.Query) (page box.Page, err error) {
	err = t.try(ctx, func(ctx context.Context) (err error) {
		began := time.Now()
		if page, err = t.client.Events(ctx, query); err == nil {
			t.mu.Lock()
			defer t.mu.Unlock()
			t.pages, t.pageTime = t.pages+1, t.pageTime+time.Since(began)
		}
		return err
	})
	return page, err
}

// read fetches up to the given number of pages of a query's events from Box, starting with the oldest. It stops early at the end of
// the stream, or when the optional function enough says that the events read so far will do.
func (t *tenant) read(ctx context.Context, query box.Query, pages int, enough func(sample) bool) (sample, error) {
	query.Position, query.Limit = box.PositionOldest, box.MaxLimit
	var s sample
	for i := range pages {
		page, err := t.page(ctx, query)
		if err != nil {
			return s, err
		}
		s.add(page.Events)
		// Decide whether the end of the stream was reached. A short page does not show that, since Box may return one at any point,
		// but an empty page does. If the very first page is empty and yet advances the stream position, read on, since events may
		// follow.
		moved := page.Position != "" && page.Position != query.Position
		s.whole = len(page.Events) == 0 && (!moved || i > 0)
		if s.whole || !moved || enough != nil && enough(s) || hasEvents(s) && time.Since(t.began) > hurryAfter {
			break
		}
		query.Position = page.Position
	}
	return s, nil
}

// inParallel runs call for each index from 0 to n-1, at most six at a time, and waits for all of them.
func inParallel(n int, call func(i int)) {
	const atATime = 6
	var calls sync.WaitGroup
	turns := make(chan struct{}, atATime)
	for i := range n {
		turns <- struct{}{}
		calls.Go(func() {
			call(i)
			<-turns
		})
	}
	calls.Wait()
}

// publicCodes are the Box error codes that may appear in the JSON report, which users paste into bug reports. Any other code could
// be arbitrary text with private data in it.
var publicCodes = []string{
	"invalid_client", "invalid_grant", "invalid_request", "unauthorized_client", "insufficient_scope", "bad_request", "forbidden",
	"access_denied_insufficient_permissions", "access_from_location_blocked", "terms_of_service_required", "rate_limit_exceeded",
}

// failure turns a failed call to Box into a check result. The suggested fix is usually the advice that the receiver would log for
// the same error.
func (t *tenant) failure(err error) finding.Result {
	failure, fromBox := errors.AsType[*box.Error](err)
	switch {
	case errors.Is(err, errNoTimeLeft), errors.Is(err, errNoCallsLeft):
		return finding.Warnf("%s, since Box was slow or had to be asked again", err).Fix("run the check again")
	case !fromBox:
		return finding.Failf("a call could not be made%s", finding.Private(": "+box.Mask(err.Error(), t.secrets), "")).
			Fix("check `tls` and `proxy_url`, and run the check again")
	}
	public := box.Error{Operation: failure.Operation, Status: failure.Status}
	if slices.Contains(publicCodes, failure.Code) {
		public.Code = failure.Code
	}
	switch cutShort := errors.Is(err, errCutShort); {
	// If a call hit the 10-second timeout of `boxctl check` but an earlier call worked, Box is reachable and just slow. Only warn,
	// because the receiver itself may have a longer timeout and succeed.
	case cutShort && t.hasAnswered():
		return finding.Warnf("%s: %s", public.Summary(), errCutShort).
			Fix("run the check again; the receiver waits up to %s, so it may work as it is", duration(t.receiverTimeout))
	case cutShort:
		return finding.Failf("%s: %s", public.Summary(), errCutShort).
			Fix("Box has answered no call: check `endpoint`, the firewall and any proxy, and run the check again")
	case failure.TimedOut():
		return finding.Failf("%s: no answer in time", public.Summary()).Fix("%s", failure.Advice)
	default:
		return finding.Failf("%s", finding.Private(failure.Summary(t.secrets...), public.Summary())).Fix("%s", failure.Advice)
	}
}
