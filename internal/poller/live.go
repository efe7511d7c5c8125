package poller

import (
	"context"

	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// livePoller is the Poller of the receiver's main stream, which the setting `stream_type` chooses.
type livePoller struct {
	*Poller[live.State]
	telemetry *telemetry.Live
}

func newLivePoller(env environment, root *checkpoint.Root, state live.State, progress *LiveProgress, t *telemetry.Live) *livePoller {
	return &livePoller{telemetry: t, Poller: newPoller(env, Source[live.State]{
		Plan:            env.Stream,
		Store:           root.Store,
		State:           state,
		Refresh:         func(s *live.State) { s.DedupeHorizon = root.DedupeHorizon() },
		CountRecovered:  func(s *live.State) { s.Audit.Recovered++ },
		BeforeDelivery:  progress.Publish,
		AfterCheckpoint: func(page Page[live.State], delivered int) { t.Stored(page.Step, page.Verification, delivered) },
	})}
}

// runToEnd reads the stream until ctx ends. If the stream reaches `end_at` first, runToEnd keeps redelivering the rejected
// records that were set aside, and returns when none is left.
func (p *livePoller) runToEnd(ctx context.Context) {
	p.Run(ctx)
	if p.env.delivery.Drain(ctx); ctx.Err() == nil {
		p.telemetry.Finished()
	}
}
