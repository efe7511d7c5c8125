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
	// falseAlarm is set when long polling signals a change, and cleared when a page then brings new events. If it is still set at
	// the next wait, the signal was false.
	falseAlarm bool
	// waits is the backoff after a long poll that failed or signalled falsely. The next long poll starts no earlier than
	// listenAt.
	waits    *retry.Backoff
	listenAt time.Time
}

func newLongPoller(env environment) *longPoller {
	waits := env.Retry
	// Start with a short backoff, so that a single false signal barely delays the next long poll.
	waits.Initial = min(waits.Initial, 100*time.Millisecond)
	return &longPoller{listener: env.Session.Listener, telemetry: env.report, waits: waits.NewBackoff()}
}

// notePage records the stream position from which the next long poll listens. If the page has new events, the last signal of a
// change was true, and the backoff is reset.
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
			// The backoff protects against a server that answers at once, again and again. A long poll that lasted needs none.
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
