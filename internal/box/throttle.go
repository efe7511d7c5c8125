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

// maxRetryAfter keeps a nonsensical header from stopping the reader for good.
const maxRetryAfter = 24 * time.Hour

const everyStream = ""

// throttle spaces out all calls of one client, and holds them when Box says to wait.
type throttle struct {
	limiter *rate.Limiter
	// turn is held while waiting, so that calls leave in the order that they came, after a pause too.
	turn chan struct{}
	// backgroundTurn lets one background call at a time wait for the turn. So no more than
	// one is ever ahead of a live call, and live calls that use up the limit do not starve them.
	backgroundTurn chan struct{}

	mu sync.Mutex // guards pausedUntil
	// pausedUntil is by stream. History may be down while the live stream is not.
	pausedUntil map[string]time.Time
}

func newThrottle(requestsPerMinute int) *throttle {
	limit := rate.Inf
	if requestsPerMinute > 0 {
		// The extra second keeps network jitter from bunching one call too many into a minute.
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
		if t.pauseLeft(everyStream) <= 0 { // a pause may have begun meanwhile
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

// retryAfter reads the header of a 429 or 503, in seconds or as a date.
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
