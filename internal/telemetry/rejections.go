package telemetry

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// maxNameRunes keeps an id or type from Box from flooding the log.
const maxNameRunes = 200

// Held names records that reading waits for.
func (t *Poller) Held(rejected []record.Rejection) {
	for _, run := range rejected {
		t.logger.Error("Holding events that the pipeline refuses; reading waits until it takes them", describe(run)...)
	}
}

// SetAside names records that have been stored.
func (t *Poller) SetAside(rejected []record.Rejection) {
	for _, run := range rejected {
		t.logger.Error("Set aside events that the pipeline refuses; they are stored and offered again. "+
			"Check the exporter's address and token, and that the backend takes these records", describe(run)...)
	}
}

// Waiting takes the records that are set aside.
func (t *Poller) Waiting(records []record.Record) {
	t.allSetAside.Add(int64(len(records) - t.setAside))
	t.setAside, t.receiptsSetAside = len(records), 0
	for _, r := range records {
		if r.Receipt != nil {
			t.receiptsSetAside++
		}
	}
}

// StillRejected reminds of what is set aside, now and then.
func (t *Poller) StillRejected(run record.Rejection) {
	const message = "Events that were set aside are still refused, such as this"
	if t.health.shouldLog(message, run.Cause) {
		t.logger.Warn(message, append(describe(run), zap.Int("waiting", t.setAside))...)
	}
}

// DeliveredLate notes records that had been set aside.
func (t *Poller) DeliveredLate(records int) {
	if records > 0 {
		t.logger.Info("Delivered events that were set aside", zap.Int("events", records), zap.Int("left", t.setAside))
	}
}

// Dropped names and counts records that the policy gave up.
func (t *Poller) Dropped(ctx context.Context, run record.Rejection, position string) {
	t.metrics.BoxDroppedEvents.Add(ctx, int64(len(run.Records)), t.with())
	t.logger.Error("Dropped a page, or the part of it that the pipeline refuses, as `on_permanent_error` allows",
		append(describe(run), zap.String("stream_position", position))...)
}

// describe gives what it takes to find the records at Box, and none of their content.
func describe(run record.Rejection) []zap.Field {
	name := func(key, text string) zap.Field { return zap.String(key, fmt.Sprintf("%.*s", maxNameRunes, text)) }
	first := run.Records[0]
	from, to := dateRange(run.Records)
	fields := []zap.Field{name("first_event_id", first.ID)}
	if len(run.Records) == 1 {
		fields = []zap.Field{name("event_id", first.ID), name("event_type", first.Type)}
	}
	return append(fields, zap.Int("events", len(run.Records)), zap.Time("from", from), zap.Time("to", to), zap.Error(run.Cause))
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
