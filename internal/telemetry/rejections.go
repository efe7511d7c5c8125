package telemetry

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// maxNameRunes is the length at which an event's id or type is cut off in a log line, so that a huge value cannot flood the log.
const maxNameRunes = 200

// Held logs the records that the pipeline has rejected and that block reading until the pipeline accepts them.
func (t *Poller) Held(rejected []record.Rejection) {
	for _, run := range rejected {
		t.logger.Error("Holding events that the pipeline rejects; reading waits until it takes them", describe(run)...)
	}
}

// SetAside logs the records that the pipeline has rejected and that are now kept in storage for redelivery.
func (t *Poller) SetAside(rejected []record.Rejection) {
	for _, run := range rejected {
		t.logger.Error("Set aside events that the pipeline rejects; they are stored and redelivered. "+
			"Check the exporter's address and token, and that the backend takes these records", describe(run)...)
	}
}

// Waiting updates the gauge of rejected records that wait in storage to be sent again. Pass all such records of this poller, and
// not only new ones.
func (t *Poller) Waiting(records []record.Record) {
	t.allSetAside.Add(int64(len(records) - t.setAside))
	t.setAside, t.receiptsSetAside = len(records), 0
	for _, r := range records {
		if r.Receipt != nil {
			t.receiptsSetAside++
		}
	}
}

// StillRejected warns that the pipeline has again rejected records that were stored for a retry. The same kind of error is logged
// at most once in five minutes.
func (t *Poller) StillRejected(run record.Rejection) {
	const message = "Events that were set aside are still rejected, such as this"
	if t.health.shouldLog(message, run.Cause) {
		t.logger.Warn(message, append(describe(run), zap.Int("waiting", t.setAside))...)
	}
}

// DeliveredLate logs how many previously rejected records the pipeline has now accepted, and how many still wait in storage.
func (t *Poller) DeliveredLate(records int) {
	if records > 0 {
		t.logger.Info("Delivered events that were set aside", zap.Int("events", records), zap.Int("left", t.setAside))
	}
}

// Dropped logs and counts rejected records that were discarded, as the `on_permanent_error` policy allows.
func (t *Poller) Dropped(ctx context.Context, run record.Rejection, position string) {
	t.metrics.BoxDroppedEvents.Add(ctx, int64(len(run.Records)), t.with())
	t.logger.Error("Dropped a page, or the part of it that the pipeline rejects, as `on_permanent_error` allows",
		append(describe(run), zap.String("stream_position", position))...)
}

// describe returns the log fields with which an operator can find rejected records in Box: an event id, their number and their
// range of timestamps, with the pipeline's error. It leaves out the events' content.
func describe(run record.Rejection) []zap.Field {
	first := run.Records[0]
	from, to := dateRange(run.Records)
	fields := []zap.Field{shortText("first_event_id", first.ID)}
	if len(run.Records) == 1 {
		fields = []zap.Field{shortText("event_id", first.ID), shortText("event_type", first.Type)}
	}
	return append(fields, zap.Int("events", len(run.Records)), zap.Time("from", from), zap.Time("to", to), zap.Error(run.Cause))
}

// dateRange returns the oldest and the newest timestamp among the records, ignoring records that have none.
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

// shortText returns a log field for text that came from Box, cut to a length that cannot flood the log.
func shortText(key, text string) zap.Field {
	return zap.String(key, fmt.Sprintf("%.*s", maxNameRunes, text))
}
