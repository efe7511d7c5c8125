package monitor

import (
	"context"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Audited notes a step of the audit that has been delivered and checkpointed. It has recovered events, or receipts.
func (m *Monitor) Audited(ctx context.Context, state stream.State, recovered int, receipts []record.Receipt) {
	m.state.Store(&state)
	if !state.Audit.Since.IsZero() {
		m.metrics.BoxRecoveredEvents.Add(ctx, int64(recovered), m.with())
	}
	for _, receipt := range receipts {
		m.metrics.BoxUnconfirmedEvents.Add(ctx, int64(receipt.Unconfirmed), m.with())
		for _, warning := range warningsOf(receipt, m.jobs != nil) {
			m.logger.Warn(warning, zap.Time("hour", receipt.Hour), zap.Int("events", receipt.Events),
				zap.Int("recovered", receipt.Recovered), zap.Int("unconfirmed", receipt.Unconfirmed))
		}
	}
}

// AuditOff warns of the hours that a stored state had still to audit. They would otherwise drop out of the receipts unseen.
func (m *Monitor) AuditOff(stored stream.State) {
	if unaudited := (stream.Period{From: stored.Audit.Next, To: stored.Watermark}); !unaudited.From.IsZero() && !unaudited.Empty() {
		m.logger.Warn("`audit_after` was removed, so this range is not audited and gets no receipts; "+
			"if you turn the audit on again, `reread` from its start", fieldsOf(unaudited)...)
	}
}

func warningsOf(r record.Receipt, ofJob bool) (warnings []string) {
	switch {
	case r.Compared:
	case r.Amended:
		return []string{"The live stream has given events for an hour that had its receipt, so it gets a new one; consider raising `audit_after`"}
	case !ofJob:
		return []string{"The audit has only counted this hour: the ids that were delivered for it are no longer all known"}
	}
	if r.Recovered > 0 {
		warnings = append(warnings, "The audit has recovered events that the stream had not given")
	}
	// History lists more than the hour has only if it gives delivered events another date.
	switch confirmed := r.Events - r.Recovered - r.Unconfirmed; {
	case min(r.Recovered, r.Unconfirmed) > max(0, confirmed), r.Listed > r.Events:
		warnings = append(warnings, "Box's live stream and its history disagree on the ids or dates of this hour, so events are "+
			"unconfirmed or may arrive twice, and a backfill may miss some. Run `boxctl check`, and report what it says")
	case r.Unconfirmed > 0:
		warnings = append(warnings, "The audit has found unconfirmed events: they were delivered, and the receipt counts them, but Box's history "+
			"lacks them. It may be behind; once it has caught up, `reread` the hour for what only history has")
	}
	return warnings
}
