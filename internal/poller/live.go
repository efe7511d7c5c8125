package poller

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// livePoller is the Poller of the receiver's main stream, which the setting `stream_type` chooses.
type livePoller struct {
	*Poller[live.State]
	progress  *LiveProgress
	telemetry *telemetry.Live
	// excluded remembers the ids of recent excluded events, so that the metric counts once an event that Box sends twice. It is not
	// stored.
	excluded *checkpoint.Seen
	// filterChecked is set once a widened event filter, if there is one, has been reported.
	filterChecked bool
}

func newLivePoller(env environment, root *checkpoint.Root, state live.State, progress *LiveProgress, t *telemetry.Live) *livePoller {
	p := &livePoller{progress: progress, telemetry: t, excluded: checkpoint.NewSeen(env.DedupeMaxIDs)}
	p.Poller = newPoller(env, Source[live.State]{
		Plan:            env.Stream,
		Store:           root.Store,
		State:           state,
		Refresh:         func(s *live.State) { s.DedupeHorizon = root.DedupeHorizon() },
		CountRecovered:  func(s *live.State) { s.Audit.Recovered++ },
		BeforeDelivery:  p.beforeDelivery,
		AfterCheckpoint: p.afterCheckpoint,
	})
	return p
}

func (p *livePoller) beforeDelivery(stored live.State, page Page[live.State]) {
	// The period that an earlier filter has skipped ends at Box's present, which only a reply can tell.
	if !page.Date.IsZero() {
		p.reportWiderFilter(page.Date.Add(time.Second))
	}
	p.progress.Publish(stored, page)
}

func (p *livePoller) afterCheckpoint(ctx context.Context, page Page[live.State], delivered int) {
	excluded, ids := p.excluded.Dedupe(page.Excluded)
	p.excluded.Remember(ids, page.Date, plan.Retention{})
	p.telemetry.Excluded(ctx, len(excluded))
	p.telemetry.Stored(page.Step, page.Verification, delivered)
}

// reportWiderFilter logs, once, the period in which an earlier filter has skipped event types that the current filter passes.
func (p *livePoller) reportWiderFilter(until time.Time) {
	if since := p.env.filters.SkippedSince; !p.filterChecked && !since.IsZero() {
		p.telemetry.FilterWidened(dates.Between(since, until))
	}
	p.filterChecked = true
}

// runToEnd reads the stream until ctx ends. If the stream reaches `end_at` first, runToEnd keeps redelivering the rejected
// records that were set aside, and returns when none is left.
func (p *livePoller) runToEnd(ctx context.Context) {
	if p.Run(ctx); ctx.Err() == nil {
		p.reportWiderFilter(p.env.Stream.End) // a stream that had reached end_at before this start makes no call
	}
	if p.env.delivery.Drain(ctx); ctx.Err() == nil {
		p.telemetry.Finished()
	}
}
