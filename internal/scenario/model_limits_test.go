package scenario

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// This is all that the model excuses. Each case is one of the limits in docs/delivery.md.

// mustArrive reports whether the receiver guarantees to deliver the event.
// compared says whether the audit has compared the event's hour with history.
func (m *model) mustArrive(e boxtest.Event, compared bool) bool {
	switch {
	case m.namedAsLost(e):
		return false
	case e.At.Before(m.liveStart.to): // only a backfill is sure to give it
		return m.backfill() > 0 && !e.At.Before(m.started.Add(-m.backfill())) && m.historyGives(e) && (e.At.Before(m.liveStart.from) || !m.streamMayLack(e))
	case m.streamMayLack(e):
		return compared && hasTrustedDate(e) && m.auditFinds(e)
	default:
		return true
	}
}

// mustBeCounted reports whether the highest receipt of an hour that the audit was on for has to include the event.
func (m *model) mustBeCounted(e boxtest.Event) bool {
	switch hour := e.At.Truncate(time.Hour); {
	case !m.hiddenByStall(e):
		return !m.inLiveStartSecond(e)
	case hour.Before(m.liveStart.from) || m.followsHistory(): // its receipt waits for history
		return e.Late == 0
	default: // only the live stream's own count has it
		return !hour.Before(m.liveStart.to) && !m.streamMayLack(e) && m.forgetsNoID() && (e.Late == 0 || !m.storageLostKeys())
	}
}

// inLiveStartSecond reports whether the event is dated in the same second as a `start_at: end`.
// Such an event may have come before the start, though its date does not show that.
func (m *model) inLiveStartSecond(e boxtest.Event) bool {
	return m.schedule.Start == startEnd && m.liveStart.holds(e.At)
}

// historyGives reports whether a backfill or re-read finds the event. It goes by dates, so it may miss one that is late or has none.
func (m *model) historyGives(e boxtest.Event) bool {
	if m.hiddenByStall(e) {
		return e.Late == 0 && hasTrustedDate(e)
	}
	return e.Late <= safeLateness || m.auditedThroughout()
}

// streamMayLack reports whether the stream may miss an event, or a repair not go back as far.
func (m *model) streamMayLack(e boxtest.Event) bool {
	late := e.Late > m.schedule.safeLateness()
	if m.followsHistory() {
		return late || m.hiddenByStall(e)
	}
	return e.OffLive || late && (!m.forgetsNoID() || m.storageLostKeys())
}

// auditFinds reports whether the audit of its hour is sure to recover an event that the live stream missed.
func (m *model) auditFinds(e boxtest.Event) bool {
	if e.At.Truncate(time.Hour).Before(m.liveStart.to) && (m.schedule.Backfill == 0 || !m.auditedThroughout() || m.backfillWasShortened()) {
		return false // in the live start's hour, the audit compares only if backfill and audit_after were always set
	}
	return !m.hiddenByStall(e) || m.followsHistory() && e.Late == 0
}

func (m *model) hiddenByStall(e boxtest.Event) bool {
	return slices.ContainsFunc(m.historyStalls, func(f span) bool { return f.holds(e.At.Add(e.Late)) })
}

// namedAsLost excuses an event that history cannot give, if a gap was reported: one of a user stream, or one with no date that storage has lost.
func (m *model) namedAsLost(e boxtest.Event) bool {
	if m.user == "" && hasTrustedDate(e) {
		return false
	}
	return slices.ContainsFunc(m.logged("Unrepaired gap"), func(gap map[string]any) bool {
		around := !e.At.Add(e.Late+time.Second).Before(gap["from"].(time.Time)) && e.At.Add(-maxLateness).Before(gap["to"].(time.Time))
		return m.user != "" && around || !hasTrustedDate(e) && gap["key"] != nil
	})
}

// filterWarningCovers reports whether the period of "The event filter has changed" has to include an event that was skipped. The
// period goes by dates, so it may miss an event that is late or has none.
func (m *model) filterWarningCovers(e boxtest.Event) bool {
	return m.historyGives(e) && hasTrustedDate(e) && (e.Late <= safeLateness || m.auditedThroughout()) && !m.filtersMayBeLost
}
