package boxreceiver

import (
	"cmp"
	"context"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// idler passes the time between polls, and with long polling cuts it short when Box has news.
// Whatever the realtime server does, the next poll is never later for it.
type idler struct {
	listener *box.Listener // nil without long polling
	health   *health

	position string
	// falseAlarm is set by news, and cleared when a page bears it out.
	falseAlarm bool
	// Failures and false alarms put off the next listen until listenAt.
	delays   *backoff.ExponentialBackOff
	listenAt time.Time
}

func newIdler(listener *box.Listener, retry RetryConfig, health *health) *idler {
	retry.InitialInterval = min(retry.InitialInterval, 100*time.Millisecond) // one false alarm should cost little
	return &idler{listener: listener, health: health, delays: retry.newBackOff()}
}

// heard notes the position to listen from.
func (i *idler) heard(request stream.Request, reply stream.Reply) {
	position := cmp.Or(reply.Position, request.Position)
	if len(reply.Events) > 0 && position != i.position && i.falseAlarm {
		i.falseAlarm = false
		i.delays.Reset()
	}
	i.position = position
}

func (i *idler) wait(ctx context.Context, until time.Time) {
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	if i.listener == nil {
		<-ctx.Done()
		return
	}
	if i.falseAlarm {
		i.falseAlarm, i.listenAt = false, time.Now().Add(i.delays.NextBackOff())
	}
	for box.Sleep(ctx, time.Until(i.listenAt)) == nil {
		began := time.Now()
		err := i.listener.Wait(ctx, i.position)
		if time.Since(began) > time.Minute {
			i.delays.Reset() // the backoff is for a server that answers in haste
		}
		if err == nil {
			i.falseAlarm = true
			return
		}
		if ctx.Err() == nil {
			i.health.warn("Long polling failed; scheduled polling carries on", err)
			i.listenAt = time.Now().Add(i.delays.NextBackOff())
		}
	}
}
