package stream

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// History can stand still for hours with no error, and then it looks like a quiet tenant.
// A reader of the live stream has its own count against that. These rules are for those that read only history.

const (
	// longestFreeze is how long past audit_after an hour waits for history to move. Box has reported 21 hours.
	longestFreeze = day
	probeInterval = 15 * time.Minute
)

// historyHolds reports whether history can be taken to have all events before t.
func (p Plan) historyHolds(s State, t, now time.Time) bool {
	switch {
	case p.Stream == box.StreamLive, !s.NewestEvent.Before(t), now.Sub(t) >= p.AuditAfter+longestFreeze:
		return true
	case p.Job == nil:
		return false
	default:
		// The tenant is quiet if the live stream has nothing newer either. History trails it by a moment in any case.
		return !s.Witness.After(later(s.NewestEvent, s.NotBefore)) || now.Sub(p.End).Abs() < historyDelay
	}
}

// probeRequest asks for whatever follows the newest event that a job has met.
func (p Plan) probeRequest(s State, now time.Time) (Request, bool) {
	after := later(later(s.NewestEvent.Add(time.Second), s.NotBefore), HistoryStart(now)).Truncate(time.Second)
	query := box.Query{Stream: box.StreamHistory, Position: box.PositionOldest, Limit: p.PageSize, After: after, EventTypes: p.EventTypes}
	return Request{Query: query, Probe: true}, p.Job != nil && !now.Before(s.Audit.ProbeAt) && after.Before(now)
}

// ApplyProbe learns how far history has come. If it now has events that the first read did not get, the audit goes back to them.
func (p Plan) ApplyProbe(s State, reply Reply) State {
	var dates span
	for i := range reply.Events {
		if t := reply.Events[i].Time; inHistory(t, reply.Date) && t.After(s.NewestEvent) && !t.Before(s.NotBefore) {
			dates.add(t)
		}
	}
	s.Audit.window = Window{}
	if dates.newest.IsZero() {
		s.Audit.ProbeAt, s.Audit.Frozen = reply.Date.Add(probeInterval), true
		return s
	}
	if s.NewestEvent = dates.newest; dates.oldest.Before(s.Watermark) {
		s.Audit.rewind(floorHour(dates.oldest))
	}
	return s
}
