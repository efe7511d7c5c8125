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
	// falseAlarm is set from when Box's long-poll server signals new events until a fetch really returns some. If it is still set
	// when the next long poll is to start, the signal was false, and that long poll is delayed to avoid a busy loop.
	falseAlarm bool
	// waits supplies growing delays between long polls that fail or that wrongly signal new events, to avoid a busy loop. listenAt
	// is the earliest time at which the next long poll may start.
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
