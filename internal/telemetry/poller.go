package telemetry

import (
	"context"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Poller is the telemetry of one loop that polls Box for events. It writes the log lines and metrics for that loop's failures,
// records that the pipeline rejects, and events that were missed. It is not safe for concurrent use.
type Poller struct {
	*Receiver
	logger *zap.Logger
	health health
	// setAside is the number of records that the pipeline rejected and that wait in storage to be sent again. receiptsSetAside is
	// how many of those records are receipts (an hour's event count) rather than Box events.
	setAside, receiptsSetAside int
}

func (t *Receiver) newPoller(fields ...zap.Field) *Poller {
	return &Poller{Receiver: t, logger: t.logger.With(fields...), health: newHealth()}
}

// Notices logs each period of events that could not be read from Box's stream as usual. For example, if the saved stream position
// has expired, it logs whether the skipped period is fetched another way or is lost, and counts that gap in a metric.
func (t *Poller) Notices(ctx context.Context, notices []plan.Notice) {
	for _, notice := range notices {
		logger := t.logger.With(zap.Time("from", notice.From), zap.Time("to", notice.To))
		switch notice.Kind {
		case plan.NoticeEarlyStart:
			logger.Info("Reading history from admin_logs, then the live stream")
		case plan.NoticeStartClamped:
			logger.Warn("`start_at` is clamped: Box keeps one year of events, so this range is left out")
		case plan.NoticeGapRepaired:
			logger.Warn("Repairing a gap: the stored position is too old or Box refused it, so this range is read another way")
			t.countGaps(ctx, 1, true)
		case plan.NoticeGapLost:
			logger.Error("Unrepaired gap: Box may no longer hold the events of this range, and they may be lost")
			t.countGaps(ctx, 1, false)
		}
	}
}

// StorageLost logs that a storage key is missing or does not match the checkpoint, with the periods that are read again or lost
// as a result. It counts the loss as a gap.
func (t *Poller) StorageLost(ctx context.Context, loss checkpoint.Loss) {
	const lost = "Storage has lost a key that the checkpoint names, or has another value for it"
	logger := t.logger.With(zap.String("key", loss.Key))
	for _, period := range loss.ReadAgain {
		logger.Warn(lost+". This range is read again from history, so some events may arrive twice", fieldsOf(period)...)
	}
	for _, period := range loss.Gone {
		logger.Error(lost+". Unrepaired gap: events of this range were set aside, and this receiver cannot ask history for them, so they are lost unless you fetch them another way", fieldsOf(period)...)
	}
	if len(loss.ReadAgain)+len(loss.Gone) == 0 {
		logger.Warn(lost + ". It had only ids of delivered events, so nothing is missing, but some events may arrive twice")
	}
	t.countGaps(ctx, 1, len(loss.Gone) == 0)
}

// Delivered updates the metrics after a page of records is delivered. It counts the duplicates that were dropped. It also counts
// what the hourly comparison of the live stream with Box's history (admin_logs) has found: events that only the history had, and
// events that only the live stream had.
func (t *Poller) Delivered(ctx context.Context, records []record.Record, duplicates int) {
	if duplicates > 0 {
		t.metrics.BoxDuplicateEvents.Add(ctx, int64(duplicates), t.with())
	}
	for i := range records {
		if r := &records[i]; r.Recovered {
			t.metrics.BoxRecoveredEvents.Add(ctx, 1, t.with())
		} else if r.Receipt != nil && r.Receipt.Compared {
			t.compared(ctx, *r.Receipt)
		}
	}
}

func (t *Poller) compared(ctx context.Context, r record.Receipt) {
	t.metrics.BoxUnconfirmedEvents.Add(ctx, int64(r.Unconfirmed), t.with())
	if r.Recovered > 0 {
		t.warnOf(r, "The audit has recovered events that the stream had not given")
	}
	// Warn if Box's live stream and its history (admin_logs) seem to give the same events different ids or timestamps, so that they
	// cannot be matched up. One sign is that most of an hour's events on each side have no match on the other. Another is that the
	// history lists more events for the hour than were delivered, even after the missed ones were sent.
	switch confirmed := r.Events - r.Recovered - r.Unconfirmed; {
	case min(r.Recovered, r.Unconfirmed) > max(0, confirmed), r.Listed > r.Events:
		t.warnOf(r, "Box's live stream and its history disagree on the ids or dates of this hour, so events are "+
			"unconfirmed or may arrive twice, and a backfill may miss some. Run `boxctl check`, and report what it says")
	case r.Unconfirmed > 0:
		t.warnOf(r, "The audit has found unconfirmed events: they were delivered, and the receipt counts them, but Box's history "+
			"lacks them. It may be behind; once it has caught up, `reread` the hour for what only history has")
	}
}

func (t *Poller) warnOf(r record.Receipt, warning string) {
	t.logger.Warn(warning, zap.Time("hour", r.Hour), zap.Int("events", r.Events), zap.Int("recovered", r.Recovered), zap.Int("unconfirmed", r.Unconfirmed))
}
