package box

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/boxreceiver/boxreceiver/internal/retry"
)

// maxRetryAfter caps the wait that a Retry-After header can impose, so that a nonsensical value cannot stop the receiver
// indefinitely.
const maxRetryAfter = 24 * time.Hour

const everyStream = ""

// throttle spaces out a client's calls to stay within requests_per_minute, and pauses them when Box sends Retry-After.
type throttle struct {
	limiter *rate.Limiter
	// turn is a channel used as a first-come, first-served lock. A call to Box holds it while waiting for the rate limiter or for a
	// Retry-After pause to end, so that waiting calls go out in the order in which they arrived.
	turn chan struct{}
	// backgroundTurn is a lock that lets only one low-priority call, such as a backfill's, queue for the rate limiter at a time.
	// So a call of the live stream waits behind at most one such call, however many are pending.
	backgroundTurn chan struct{}

	mu sync.Mutex // guards pausedUntil
	// pausedUntil maps a Box stream type to the time when its Retry-After pause ends. Each stream has its own pause, because Box's
	// history (admin_logs) can be down while the live stream works. A pause under the key everyStream applies to all calls.
	pausedUntil map[string]time.Time
}

func newThrottle(requestsPerMinute int) *throttle {
	limit := rate.Inf
	if requestsPerMinute > 0 {
		// Pace the calls as if a minute had 61 seconds. At exactly requests_per_minute, uneven network delays could bunch the calls
		// up and push them over Box's rate limit.
		limit = rate.Every((time.Minute + time.Second) / time.Duration(requestsPerMinute))
	}
	return &throttle{
		limiter:        rate.NewLimiter(limit, 1),
		turn:           make(chan struct{}, 1),
		backgroundTurn: make(chan struct{}, 1),
		pausedUntil:    map[string]time.Time{},
	}
}

func (t *throttle) wait(ctx context.Context, stream string, background bool) error {
	if err := retry.Sleep(ctx, t.pauseLeft(stream)); err != nil {
		return err
	}
	turns := []chan struct{}{t.turn}
	if background {
		turns = []chan struct{}{t.backgroundTurn, t.turn}
	}
	for _, turn := range turns {
		select {
		case turn <- struct{}{}:
			defer func() { <-turn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for {
		if err := retry.Sleep(ctx, t.pauseLeft(everyStream)); err != nil {
			return err
		}
		if err := t.limiter.Wait(ctx); err != nil {
			return err
		}
		// While this call waited for the rate limiter, Box may have answered another call with Retry-After. If so, wait out that
		// pause too before sending.
		if t.pauseLeft(everyStream) <= 0 {
			return nil
		}
	}
}

func (t *throttle) pauseLeft(stream string) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Until(t.pausedUntil[stream])
}

func (t *throttle) pause(stream string, d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if until := time.Now().Add(d); until.After(t.pausedUntil[stream]) {
		t.pausedUntil[stream] = until
	}
}

// retryAfter returns the wait that the Retry-After header of a 429 or 503 asks for, or zero. The header may be in seconds or a
// date.
func retryAfter(resp *http.Response) time.Duration {
	if resp.StatusCode != http.StatusTooManyRequests && resp.StatusCode != http.StatusServiceUnavailable {
		return 0
	}
	header := strings.TrimSpace(resp.Header.Get("Retry-After"))
	if seconds, err := strconv.ParseFloat(header, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	if date, err := http.ParseTime(header); err == nil {
		var sender Clock
		return min(date.Sub(sender.Observe(resp.Header)), maxRetryAfter)
	}
	return 0
}
