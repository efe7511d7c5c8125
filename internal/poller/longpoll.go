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

// idler cuts the time between polls short when long polling says that Box has news.
// Whatever the realtime server does, the next poll is never later for it.
type idler struct {
	listener *box.Listener // nil without long polling
	monitor  *telemetry.Loop

	position string
	// falseAlarm is set when long polling reports a change, and cleared when the next page does have new events.
	falseAlarm bool
	// Failures and false alarms put off the next listen until listenAt.
	waits    *retry.Backoff
	listenAt time.Time
}

func newIdler(settings FetchSettings) *idler {
	waits := settings.Retry
	waits.Initial = min(waits.Initial, 100*time.Millisecond) // one false alarm should cost little
	return &idler{listener: settings.Listener, monitor: settings.Monitor, waits: waits.NewBackoff()}
}

// heard notes the position to listen from.
func (i *idler) heard(request plan.Request, reply plan.Reply) {
	position := cmp.Or(reply.Position, request.Position)
	if len(reply.Events) > 0 && position != i.position && i.falseAlarm {
		i.falseAlarm = false
		i.waits.Reset()
	}
	i.position = position
}

func (i *idler) wait(ctx context.Context, until time.Time) {
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	if i.falseAlarm {
		i.falseAlarm, i.listenAt = false, time.Now().Add(i.waits.Next())
	}
	for retry.Sleep(ctx, time.Until(i.listenAt)) == nil {
		began := time.Now()
		err := i.listener.Wait(ctx, i.position)
		if time.Since(began) > time.Minute {
			i.waits.Reset() // the backoff is for a server that answers in haste
		}
		if err == nil {
			i.falseAlarm = true
			return
		}
		if ctx.Err() == nil {
			i.monitor.Warn("Long polling failed; scheduled polling carries on", err)
			i.listenAt = time.Now().Add(i.waits.Next())
		}
	}
}
