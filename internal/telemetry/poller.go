package telemetry

import (
	"context"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Loop hears of what befalls one loop: failures, refusals, gaps and receipts. It is not safe for concurrent use.
type Loop struct {
	*Monitor
	logger *zap.Logger
	health health
	// setAside counts the records that wait in storage, receipts included.
	setAside, receiptsSetAside int
}

func (m *Monitor) newLoop(fields ...zap.Field) *Loop {
	return &Loop{Monitor: m, logger: m.logger.With(fields...), health: newHealth()}
}

// Notices logs and counts what happened to ranges of time.
func (m *Loop) Notices(ctx context.Context, notices []plan.Notice) {
	for _, notice := range notices {
		logger := m.logger.With(zap.Time("from", notice.From), zap.Time("to", notice.To))
		switch notice.Kind {
		case plan.NoticeEarlyStart:
			logger.Info("Reading history from admin_logs, then the live stream")
		case plan.NoticeStartClamped:
			logger.Warn("`start_at` is clamped: Box keeps one year of events, so this range is left out")
		case plan.NoticeGapRepaired:
			logger.Warn("Repairing a gap: the stored position is too old or was rejected, so this range is read another way")
			m.countGaps(ctx, 1, true)
		case plan.NoticeGapLost:
			logger.Error("Unrepaired gap: Box may no longer hold the events of this range, and they may be lost")
			m.countGaps(ctx, 1, false)
		}
	}
}

// StorageLost logs and counts a key that is missing, or is not the one that the checkpoint names.
func (m *Loop) StorageLost(ctx context.Context, loss checkpoint.Loss) {
	const lost = "Storage has lost a key that the checkpoint names, or has another value for it"
	logger := m.logger.With(zap.String("key", loss.Key))
	for _, period := range loss.ReadAgain {
		logger.Warn(lost+". Repairing the gap: this range is read again from history, so some events may arrive twice", fieldsOf(period)...)
	}
	for _, period := range loss.Gone {
		logger.Error(lost+". Unrepaired gap: events of this range were set aside, and this receiver cannot ask history for them, so they are lost unless you fetch them another way", fieldsOf(period)...)
	}
	if len(loss.ReadAgain)+len(loss.Gone) == 0 {
		logger.Warn(lost + ". It had only ids of delivered events, so nothing is missing, but some events may arrive twice")
	}
	m.countGaps(ctx, 1, len(loss.Gone) == 0)
}

// Delivered notes the records of a page that is checkpointed, and the repeats that were removed from it.
func (m *Loop) Delivered(ctx context.Context, records []record.Record, repeats int) {
	if repeats > 0 {
		m.metrics.BoxDuplicateEvents.Add(ctx, int64(repeats), m.with())
	}
	for i := range records {
		if r := &records[i]; r.Recovered {
			m.metrics.BoxRecoveredEvents.Add(ctx, 1, m.with())
		} else if r.Receipt != nil && r.Receipt.Compared {
			m.compared(ctx, *r.Receipt)
		}
	}
}

func (m *Loop) compared(ctx context.Context, r record.Receipt) {
	m.metrics.BoxUnconfirmedEvents.Add(ctx, int64(r.Unconfirmed), m.with())
	if r.Recovered > 0 {
		m.warnOf(r, "The audit has recovered events that the stream had not given")
	}
	// History lists more than the hour has only if it gives delivered events another date.
	switch confirmed := r.Events - r.Recovered - r.Unconfirmed; {
	case min(r.Recovered, r.Unconfirmed) > max(0, confirmed), r.Listed > r.Events:
		m.warnOf(r, "Box's live stream and its history disagree on the ids or dates of this hour, so events are "+
			"unconfirmed or may arrive twice, and a backfill may miss some. Run `boxctl check`, and report what it says")
	case r.Unconfirmed > 0:
		m.warnOf(r, "The audit has found unconfirmed events: they were delivered, and the receipt counts them, but Box's history "+
			"lacks them. It may be behind; once it has caught up, `reread` the hour for what only history has")
	}
}

func (m *Loop) warnOf(r record.Receipt, warning string) {
	m.logger.Warn(warning, zap.Time("hour", r.Hour), zap.Int("events", r.Events), zap.Int("recovered", r.Recovered), zap.Int("unconfirmed", r.Unconfirmed))
}
