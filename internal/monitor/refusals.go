package monitor

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Dropped logs and counts records that the policy gave up.
func (m *Monitor) Dropped(ctx context.Context, records []record.Record, position string, cause error) {
	from, to := dateRange(records)
	m.metrics.BoxDroppedEvents.Add(ctx, int64(len(records)), m.with())
	m.logger.Error("Dropped a page that the pipeline refused, as `on_permanent_error` allows",
		zap.Int("events", len(records)), zap.String("stream_position", position),
		zap.Time("from", from), zap.Time("to", to), zap.Error(cause))
}

// dateRange returns the oldest and newest date of the records that have one.
func dateRange(records []record.Record) (from, to time.Time) {
	for _, r := range records {
		if !r.Time.IsZero() && (from.IsZero() || r.Time.Before(from)) {
			from = r.Time
		}
		if r.Time.After(to) {
			to = r.Time
		}
	}
	return from, to
}
