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

// longPoller cuts the time between polls short when long polling says that Box has news.
// Whatever the realtime server does, the next poll is never later for it.
type longPoller struct {
	listener  *box.Listener // nil without long polling
	telemetry *telemetry.Poller

	position string
	// falseAlarm is set when long polling reports a change, and cleared when the next page does have new events.
	falseAlarm bool
	// Failures and false alarms put off the next listen until listenAt.
	waits    *retry.Backoff
	listenAt time.Time
}

func newLongPoller(env environment) *longPoller {
	waits := env.Retry
	waits.Initial = min(waits.Initial, 100*time.Millisecond) // one false alarm should cost little
	return &longPoller{listener: env.Session.Listener, telemetry: env.report, waits: waits.NewBackoff()}
}

// notePage notes the position to listen from.
func (l *longPoller) notePage(request plan.Request, reply plan.Reply) {
	position := cmp.Or(reply.Position, request.Position)
	if len(reply.Events) > 0 && position != l.position && l.falseAlarm {
		l.falseAlarm = false
		l.waits.Reset()
	}
	l.position = position
}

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
			l.waits.Reset() // the backoff is for a server that answers in haste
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
