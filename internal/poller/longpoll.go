package poller

import (
	"cmp"
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// longPoller ends the wait between two polls early when Box's long-poll server signals new events. It can only make a poll
// earlier: if that server fails or hangs, the poll happens at its usual time.
type longPoller struct {
	// listener is the client of Box's long-poll server. It is nil if `long_poll` is off.
	listener  *box.Listener
	telemetry *telemetry.Poller

	position string
	// falseAlarm is set when Box's long-poll server signals new events, and cleared when the next fetch does return some. If it
	// stays set, the signal was false, and the next long poll is delayed to avoid a busy loop.
	falseAlarm bool
	// waits is the backoff after a long poll that failed, or that signalled new events when there were none. listenAt is when the
	// current backoff ends.
	waits    *retry.Backoff
	listenAt time.Time
}

func newLongPoller(env environment) *longPoller {
	waits := env.Retry
	// Box's long-poll server sometimes signals new events when there are none, and each such signal delays the next long poll.
	// Start that delay at 100 ms at most, so that a single false signal costs little.
	waits.Initial = min(waits.Initial, 100*time.Millisecond)
	return &longPoller{listener: env.Session.Listener, telemetry: env.report, waits: waits.NewBackoff()}
}

// notePage records the stream position from which the next long poll listens. If Box had signalled new events and the page does
// have some, the signal was right, so notePage resets the backoff that false signals build up.
func (l *longPoller) notePage(request plan.Request, reply plan.Reply) {
	position := cmp.Or(reply.Position, request.Position)
	if len(reply.Events) > 0 && position != l.position && l.falseAlarm {
		l.falseAlarm = false
		l.waits.Reset()
	}
	l.position = position
}

// wait blocks until Box's long-poll server signals a change, the time until has come, or ctx ends.
func (l *longPoller) wait(ctx context.Context, until time.Time) {
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	if l.falseAlarm {
		l.falseAlarm, l.listenAt = false, time.Now().Add(l.waits.Next())
	}
	for retry.Sleep(ctx, time.Until(l.listenAt)) == nil {
		began := time.Now()
		err := l.listener.Wait(ctx, l.position)
		if time.Since(began) > time.Minute {
			// Reset the backoff after a long poll that lasted over a minute. The backoff is there only to avoid a busy loop
			// against a server that keeps answering at once.
			l.waits.Reset()
		}
		if err == nil {
			l.falseAlarm = true
			return
		}
		if ctx.Err() == nil {
			l.telemetry.Warn("Long polling failed; scheduled polling carries on", err)
			l.listenAt = time.Now().Add(l.waits.Next())
		}
	}
}
