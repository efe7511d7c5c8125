package poller

import (
	"cmp"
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
	// excluded remembers, in memory only, the ids of recent events that `exclude_event_types` left out. So if Box sends such an
	// event twice, the metric of excluded events counts it once.
	excluded *checkpoint.Seen
	// filterChecked is set once the receiver has checked whether the config lets through event types that an earlier run left out,
	// so that the user is warned of that only once.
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
	// If the user has enabled event types that an earlier run skipped, warn that such events are missing up to now. "Now" is the
	// time in Box's reply, since the host's clock may be wrong, so the warning waits for a page that has that time.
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

// reportWiderFilter warns, once, if the config now lets through event types that an earlier config left out. The warning names the
// period in which such events are missing, so that the user can fetch them.
func (p *livePoller) reportWiderFilter(until time.Time) {
	// No event was skipped after `end_at`, and none at all if the earlier run was still waiting for a `start_at` in the future.
	skipped := dates.Between(p.env.filters.SkippedSince, dates.Earlier(until, cmp.Or(p.env.Stream.End, until)))
	if !p.filterChecked && !skipped.From.IsZero() && !skipped.Empty() {
		p.telemetry.FilterWidened(skipped)
	}
	p.filterChecked = true
}

// runToEnd reads the stream until ctx ends. If the stream reaches `end_at` first, runToEnd keeps resending the stored records that
// the pipeline had rejected, and returns once all of them are accepted.
func (p *livePoller) runToEnd(ctx context.Context) {
	if p.Run(ctx); ctx.Err() == nil {
		// Here the stream has reached `end_at`. If the user has enabled event types that an earlier run skipped, warn of the
		// skipped events now. That warning normally comes with the first page, but a receiver that restarts after `end_at` fetches
		// no page.
		p.reportWiderFilter(p.env.Stream.End)
	}
	if p.env.delivery.Drain(ctx); ctx.Err() == nil {
		p.telemetry.Finished()
	}
}
