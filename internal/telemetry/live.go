package telemetry

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Live reports the progress of the live stream, in log lines and in the lag gauges. Its methods are not safe for concurrent use,
// but the gauges may be read at any time.
type Live struct {
	*Poller
	stream   live.Stream
	boxNow   func() time.Time
	started  time.Time
	progress progress
	// state is the live stream's reading position as last saved in the checkpoint. The lag gauges are computed from it, so that
	// events that are fetched but not yet delivered do not count as progress.
	state atomic.Pointer[live.State]
}

func (t *Receiver) newLive(stream live.Stream, state live.State, boxNow func() time.Time) (*Live, error) {
	l := &Live{Poller: t.newPoller(), stream: stream, boxNow: boxNow, started: time.Now(), progress: progress{message: "Catching up"}}
	l.state.Store(&state)
	err := errors.Join(
		t.gauges.RegisterBoxLagCallback(l.observeAge(func(s *live.State) time.Time { return s.Watermark })),
		t.gauges.RegisterBoxLastEventAgeCallback(l.observeAge(func(s *live.State) time.Time { return s.NewestEvent })))
	if stream.AuditAfter > 0 && err == nil {
		err = t.gauges.RegisterBoxAuditLagCallback(l.observeAge(func(s *live.State) time.Time { return s.Audit.Next }))
	}
	return l, err
}

// logStart logs whether reading resumes from a checkpoint or starts afresh. A lost checkpoint looks just like a first run, so the
// line for a fresh start also tells the operator how to recover from a loss.
func (t *Live) logStart(state live.State, withBackfill bool) {
	advice := "`reread` up to now from `audit_after` and two hours before the newest event in your backend, and any events that were set aside"
	if t.stream.Type != box.StreamLive {
		advice = "reset the receiver, with a `start_at` before the newest event in your backend and before any events that were set aside"
	}
	ifRunBefore := ". If this receiver has run before, its storage is lost, and anything since that earlier run is skipped unless this start covers it: " + advice
	start := t.stream.Start
	switch phase := t.stream.Phase(state); {
	case phase != live.PhaseNotBegun:
		t.logger.Info("Resuming from the checkpoint", zap.Time("watermark", state.Watermark), zap.String("phase", string(phase)))
	case start.Beginning:
		t.logger.Info("No checkpoint: starting at the beginning of the stream, with the oldest event that it holds" + ifRunBefore)
	case !start.IsTime() && withBackfill:
		t.logger.Info("No checkpoint: starting at the end of the stream, and `backfill` reads what came before" + ifRunBefore)
	case !start.IsTime():
		t.logger.Warn("No checkpoint: starting at the end of the stream" + ifRunBefore)
	default:
		at := start.Resolve(time.Now().UTC().Truncate(time.Second))
		message := "No checkpoint: starting at `start_at`"
		if t.stream.Type != box.StreamHistory {
			message += ". The stream cannot seek, so it is read from its oldest event to get there"
		}
		t.logger.Info(message+ifRunBefore, zap.Time("start_at", at))
	}
}

// Opened logs, after the checkpoint is loaded, where reading starts and which storage keys have been lost. It also warns if a
// config change, such as the removal of `audit_after`, leaves some hours without a receipt. A receipt is a record of an hour's
// event count, which users compare with their backend to find missing events.
func (t *Live) Opened(ctx context.Context, root *checkpoint.Root, stored live.State, jobs job.Desired, awaitingReceipt []dates.Period) {
	t.logStart(*t.state.Load(), jobs.Backfill.IsTime())
	for _, loss := range root.Losses {
		t.StorageLost(ctx, loss)
	}
	if t.stream.AuditAfter == 0 {
		t.warnOfUnaudited(stored, awaitingReceipt)
	}
	if root.EnterpriseAppeared {
		t.logger.Warn("The credentials now tell the enterprise, so records gain `box.enterprise.id`. The completeness check groups by it, and will list "+
			"`no receipt` for the hours before now under this id, and for those after under none. Filter the check for this id, "+
			"and `reread` the 30 days that it covers", zap.String("enterprise_id", root.Identity().EnterpriseID))
	}
}

// warnOfUnaudited is called when `audit_after` is not set. It warns about the hours that an earlier run delivered but had yet to
// check for missed events, since that check will now never run. stored gives those hours for the live stream, and others gives them
// for backfills and re-reads.
func (t *Live) warnOfUnaudited(stored live.State, others []dates.Period) {
	if !stored.Audit.Next.IsZero() {
		others = append(others, dates.NonEmpty(dates.Between(stored.Audit.Next, stored.Watermark))...)
	}
	for _, period := range dates.Join(others, 0) {
		t.logger.Warn("`audit_after` was removed, so this range is not audited and gets no receipts; "+
			"if you turn the audit on again, `reread` from its start", fieldsOf(period)...)
	}
}

// Stored updates the lag gauges and the progress log after a page of the live stream is delivered and checkpointed. It also warns
// about any receipt (a record of an hour's event count) that was sent without comparing that hour with Box's history.
func (t *Live) Stored(step plan.Step[live.State], verification bool, delivered int) {
	// Keep a copy of the reading position for the lag gauges. A pointer into step would keep step's whole page of events in memory.
	t.state.Store(new(step.State))
	for _, r := range step.Receipts {
		if !r.Compared && r.Amendable {
			t.warnOf(r, "More events have come for an hour that had its receipt, so it gets a new one; consider raising `audit_after`")
		} else if !r.Compared {
			t.warnOf(r, "The audit has only counted this hour: the ids that were delivered for it are no longer all known")
		}
	}
	switch {
	case verification:
	case step.Wait > 0:
		t.progress.caughtUp(t.logger, delivered)
	default:
		reached, left := t.stream.Progress(step.State, t.boxNow())
		t.progress.update(t.logger, delivered, reached, left)
	}
}

// Excluded counts events of the live stream that exclude_event_types has left out.
func (t *Live) Excluded(ctx context.Context, events int) {
	if events > 0 {
		t.metrics.BoxExcludedEvents.Add(ctx, int64(events), t.with())
	}
}

// FilterWidened warns that the configured event filter has changed to pass event types that it used to drop. skipped is the period
// that was read with the old filter, and the warning tells the user how to fetch that period's dropped events.
func (t *Live) FilterWidened(skipped dates.Period) {
	const changed = "The event filter has changed: it now passes event types that were skipped in this period. To fetch those events, "
	from, to := skipped.From.Format(time.RFC3339), skipped.To.Format(time.RFC3339)
	var advice string
	switch t.stream.Type {
	case box.StreamLive:
		advice = fmt.Sprintf("add the entry {from: %s, to: %s} to `reread`", from, to)
	case box.StreamHistory:
		advice = fmt.Sprintf("run a second receiver with `start_at: %s` and `end_at: %s`", from, to)
	default:
		advice = fmt.Sprintf("run a second receiver with `start_at: %s` until it has caught up", from)
	}
	t.logger.Warn(changed+advice, fieldsOf(skipped)...)
}

// Finished logs that the stream has been read up to `end_at`.
func (t *Live) Finished() {
	t.logger.Info("Finished: nothing is left to read between start_at and end_at", zap.Time("end_at", t.stream.End))
}

// observeAge returns a gauge callback that reports the age, by Box's clock, of a time in the checkpoint, such as the newest event's
// timestamp. While the checkpoint has no such time yet, the gauge reports how long ago reading started.
func (t *Live) observeAge(of func(*live.State) time.Time) metric.Int64Callback {
	return func(_ context.Context, observer metric.Int64Observer) error {
		var age time.Duration
		switch state := t.state.Load(); {
		case t.stream.Finished(*state):
			// Once reading has stopped at the configured `end_at`, no event is awaited. So the gauges of lag and of the newest
			// event's age report zero, and do not grow until they set off an alert.
		case of(state).IsZero():
			age = time.Since(t.started)
		default:
			age = max(0, t.boxNow().Sub(of(state)))
		}
		observer.Observe(int64(age.Seconds()), t.with())
		return nil
	}
}
