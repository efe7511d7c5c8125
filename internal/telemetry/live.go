package telemetry

import (
	"context"
	"errors"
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

// Live tells how far the live stream has come. Only its gauges run beside its loop.
type Live struct {
	*Loop
	plan     live.Plan
	boxNow   func() time.Time
	started  time.Time
	progress progress
	// state is the stored one, not the reader's: the gauges must not count what is undelivered.
	state atomic.Pointer[live.State]
}

func (m *Monitor) newLive(plan live.Plan, state live.State, boxNow func() time.Time) (*Live, error) {
	l := &Live{Loop: m.newLoop(), plan: plan, boxNow: boxNow, started: time.Now(), progress: progress{message: "Catching up"}}
	l.state.Store(&state)
	err := errors.Join(
		m.gauges.RegisterBoxLagCallback(l.observeAge(func(s *live.State) time.Time { return s.Watermark })),
		m.gauges.RegisterBoxLastEventAgeCallback(l.observeAge(func(s *live.State) time.Time { return s.NewestEvent })))
	if plan.AuditAfter > 0 && err == nil {
		err = m.gauges.RegisterBoxAuditLagCallback(l.observeAge(func(s *live.State) time.Time { return s.Audit.Next }))
	}
	return l, err
}

// logStart makes a lost checkpoint show: to the receiver, it looks just like a first run.
func (m *Live) logStart(state live.State, withBackfill bool) {
	const ifRunBefore = ". If this receiver has run before, its storage is lost, and anything since that earlier run is skipped unless this start covers it: " +
		"`reread` up to now from `audit_after` and two hours before the newest event in your backend, and any events that were set aside"
	start := m.plan.Start
	switch phase := m.plan.Phase(state); {
	case phase != live.PhaseNotBegun:
		m.logger.Info("Resuming from the checkpoint", zap.Time("watermark", state.Watermark), zap.String("phase", string(phase)))
	case start.Beginning:
		m.logger.Info("No checkpoint: starting at the beginning of the stream, with the oldest event that it holds" + ifRunBefore)
	case !start.IsTime() && withBackfill:
		m.logger.Info("No checkpoint: starting at the end of the stream, and `backfill` reads what came before" + ifRunBefore)
	case !start.IsTime():
		m.logger.Warn("No checkpoint: starting at the end of the stream" + ifRunBefore)
	default:
		at := start.Resolve(time.Now().UTC().Truncate(time.Second))
		message := "No checkpoint: starting at `start_at`"
		if m.plan.Stream != box.StreamHistory {
			message += ". The stream cannot seek, so it is read from its oldest event to get there"
		}
		m.logger.Info(message+ifRunBefore, zap.Time("start_at", at))
	}
}

// Opened says where reading starts, what storage has lost, and where the config no longer fits what was stored.
func (m *Live) Opened(ctx context.Context, root *checkpoint.Root, stored live.State, jobs job.Wanted, awaitingReceipt []dates.Period) {
	m.logStart(*m.state.Load(), jobs.Backfill.IsTime())
	for _, loss := range root.Losses {
		m.StorageLost(ctx, loss)
	}
	if m.plan.AuditAfter == 0 {
		m.warnOfUnaudited(stored, awaitingReceipt)
	}
	if root.EnterpriseAppeared {
		m.logger.Warn("The credentials now tell the enterprise, so records gain `box.enterprise.id`. The receipts' check groups by it, and will list "+
			"`no receipt` for the hours before now under this id, and for those after under none. Filter the check for this id, "+
			"and `reread` the 30 days that it covers", zap.String("enterprise_id", root.Identity().EnterpriseID))
	}
}

// warnOfUnaudited names the hours that the stream, and others beside it, had still to give a receipt. They would otherwise drop out unseen.
func (m *Live) warnOfUnaudited(stored live.State, others []dates.Period) {
	if !stored.Audit.Next.IsZero() {
		others = append(others, dates.NonEmpty(dates.Between(stored.Audit.Next, stored.Watermark))...)
	}
	for _, period := range dates.Join(others, 0) {
		m.logger.Warn("`audit_after` was removed, so this range is not audited and gets no receipts; "+
			"if you turn the audit on again, `reread` from its start", fieldsOf(period)...)
	}
}

// Stored notes a step that has been delivered and checkpointed.
func (m *Live) Stored(step plan.Step[live.State], ofAudit bool, delivered int) {
	m.state.Store(new(step.State)) // a copy, so that the gauges do not keep the page alive
	for _, r := range step.Receipts {
		if !r.Compared && r.Amendable {
			m.warnOf(r, "More events have come for an hour that had its receipt, so it gets a new one; consider raising `audit_after`")
		} else if !r.Compared {
			m.warnOf(r, "The audit has only counted this hour: the ids that were delivered for it are no longer all known")
		}
	}
	switch {
	case ofAudit:
	case step.Wait > 0:
		m.progress.caughtUp(m.logger, delivered)
	default:
		reached, left := m.plan.Progress(step.State, m.boxNow())
		m.progress.update(m.logger, delivered, reached, left)
	}
}

// Finished says that the plan has reached its end.
func (m *Live) Finished() {
	m.logger.Info("Finished: nothing is left to read between start_at and end_at", zap.Time("end_at", m.plan.End))
}

func (m *Live) observeAge(of func(*live.State) time.Time) metric.Int64Callback {
	return func(_ context.Context, observer metric.Int64Observer) error {
		var age time.Duration
		switch state := m.state.Load(); {
		case m.plan.Finished(*state): // nothing is awaited, so nothing is late
		case of(state).IsZero():
			age = time.Since(m.started)
		default:
			age = max(0, m.boxNow().Sub(of(state)))
		}
		observer.Observe(int64(age.Seconds()), m.with())
		return nil
	}
}
