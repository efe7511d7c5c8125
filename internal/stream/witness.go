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
	return p.Stream == box.StreamLive || p.historyHasPassed(s, t, now) || p.Job != nil && p.looksQuiet(s)
}

// historyHasPassed reports whether history has shown a later event, or has had as long for that as it gets.
func (p Plan) historyHasPassed(s State, t, now time.Time) bool {
	return !s.NewestEvent.Before(t) || now.Sub(t) >= p.AuditAfter+longestFreeze
}

// looksQuiet reports whether the live stream has nothing newer than a job has met. Its
// first minutes do not count: history trails it, and a short backfill would only wait.
func (p Plan) looksQuiet(s State) bool {
	return !s.Witness.After(later(later(s.NewestEvent, s.NotBefore), p.Job.Seam.Add(historyDelay)))
}

// Witness is what the state of the live stream tells a job: the date of its newest event.
// With a backlog it cannot say that the tenant is quiet, so then that is the present.
func (p Plan) Witness(s State, now time.Time) time.Time {
	if now.Sub(s.Watermark) > p.PollInterval+time.Hour {
		return now
	}
	return s.NewestEvent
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
		s.Audit.Frozen = s.Audit.Frozen || !s.Audit.ProbeAt.IsZero() // once may be its ordinary delay
		s.Audit.ProbeAt = reply.Date.Add(probeInterval)
		return s
	}
	s.Audit.ProbeAt = time.Time{}
	if s.NewestEvent = dates.newest; dates.oldest.Before(s.Watermark) {
		s.Audit.rewind(floorHour(dates.oldest))
	}
	return s
}
