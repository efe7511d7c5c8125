package monitor

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// logStart makes a lost checkpoint show: to the receiver, it looks just like a first run.
func (m *Monitor) logStart(state stream.State) {
	start := m.plan.Start
	switch phase := m.plan.Phase(state); {
	case phase != stream.PhaseNotBegun:
		m.logger.Info("Resuming from the checkpoint", zap.Time("watermark", state.Watermark), zap.String("phase", string(phase)))
	case start.Beginning:
		m.logger.Info("No checkpoint: starting at the beginning of the stream, with the oldest event that it holds")
	case !start.IsTime() && m.plan.Backfill.IsTime():
		m.logger.Info("No checkpoint: starting at the end of the stream, and `backfill` reads what came before")
	case !start.IsTime():
		m.logger.Warn("No checkpoint: starting at the end of the stream. If this receiver has run before, " +
			"anything since that earlier run is skipped; add that period to `reread`")
	default:
		at := start.Resolve(time.Now().UTC().Truncate(time.Second))
		message := "No checkpoint: starting at `start_at`"
		if m.plan.Stream != box.StreamHistory {
			message += ". The stream cannot seek, so it is read from its oldest event to get there"
		}
		m.logger.Info(message, zap.Time("start_at", at))
	}
}

// Notices logs and counts what happened to ranges of time.
func (m *Monitor) Notices(ctx context.Context, notices []stream.Notice) {
	for _, notice := range notices {
		logger := m.logger.With(zap.Time("from", notice.From), zap.Time("to", notice.To))
		switch notice.Kind {
		case stream.NoticeBackfill:
			logger.Info("Reading history from admin_logs, then the live stream")
		case stream.NoticeStartClamped:
			logger.Warn("`start_at` is clamped: Box keeps one year of events, so this range is left out")
		case stream.NoticeGapRepaired:
			logger.Warn("Repairing a gap: the stored position is too old or was rejected, so this range is read another way")
			m.countGaps(ctx, 1, true)
		case stream.NoticeGapLost:
			logger.Error("Unrepaired gap: Box may no longer hold the events of this range, and they may be lost")
			m.countGaps(ctx, 1, false)
		}
	}
}

// Finished says that the plan has reached its end.
func (m *Monitor) Finished() {
	m.logger.Info("Finished: nothing is left to read between start_at and end_at", zap.Time("end_at", m.plan.End))
}
