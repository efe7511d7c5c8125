package job

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Box's history (admin_logs) can stop updating for hours with no error, and then looks like a quiet tenant. A probe tells the two
// cases apart: it asks history for any event after the newest that the job has seen.

const probeInterval = 15 * time.Minute

// provenUntil returns the date before which Box's history is proven to have been complete when the job read it. There are two
// proofs: history has shown a later event, or the job asked so long after the date that no stall could have lasted. Time that has
// passed since the job last asked proves nothing.
func (j Job) provenUntil(s State) time.Time {
	return dates.Later(s.NewestEvent, s.SecondPass.AskedAt.Add(-j.settleTime-plan.LongestStall))
}

// looksQuiet reports whether the live stream has no newer event than Box's history has shown the job. The tenant then seems to be
// quiet, and there is no sign that history has stalled.
func (j Job) looksQuiet(s State) bool {
	return !s.LiveNewest.After(dates.Later(s.NewestEvent, j.From))
}

// historyHolds reports whether Box's history is assumed to have had all events before t: either that is proven, or the tenant
// looks quiet. Without the second case, a quiet tenant would wait a day for its receipts. If the assumption turns out wrong, the
// job reads those hours again and issues new receipts.
func (j Job) historyHolds(s State, t time.Time) bool {
	return !j.provenUntil(s).Before(t) || j.looksQuiet(s)
}

// needsLastProbe reports whether a job that has read its period, but lacks proof that Box's history was complete, can now get that
// proof from one more call: the period ended longer ago than any stall of history lasts.
func (j Job) needsLastProbe(s State, now time.Time) bool {
	return j.FirstPassDone(s) && j.provenUntil(s).Before(j.end()) && now.Sub(j.end()) >= j.settleTime+plan.LongestStall
}

// probe returns a request for the events in Box's history after the newest that the job has seen, and whether it is time to send
// it.
func (j Job) probe(s State, now time.Time) (plan.Request, bool) {
	query := j.pager.Page
	query.After = dates.Later(dates.Later(s.NewestEvent, j.From.Add(-time.Second)), plan.HistoryStart(now)).Truncate(time.Second)
	query.Position = cmp.Or(s.SecondPass.probePosition, query.Position)
	return plan.Request{Query: query, Kind: plan.KindProbe}, !now.Before(s.SecondPass.ProbeAt) && query.After.Before(now)
}

// applyProbe applies the reply to a probe, which asked Box's history for events newer than any that the job has seen. If history
// now has events in the job's period, both passes go back to read them. If it has nothing newer, the next probe is scheduled.
func (j Job) applyProbe(s State, request plan.Request, reply plan.Reply) State {
	var oldest, newest time.Time
	for i := range reply.Events {
		if t := reply.Events[i].Time; plan.InHistory(t, reply.Date) && t.After(s.NewestEvent) && !t.Before(j.From) {
			oldest, newest = dates.Earlier(cmp.Or(oldest, t), t), dates.Later(newest, t)
		}
	}
	pass := &s.SecondPass
	switch pass.probePosition = ""; {
	case !newest.IsZero():
		pass.Stalled, pass.ProbeAt = false, time.Time{}
		pass.RestartHour()
		pass.Rewind(dates.FloorHour(oldest))
		// The first pass goes back only for events before the live start. Later events are the live stream's to deliver.
		if oldest.Before(cmp.Or(j.liveStart, j.To)) {
			j.readAgain(&s, dates.Between(dates.Later(s.NewestEvent, dates.FloorHour(oldest)), j.To))
		}
		s.NewestEvent = newest
	case reply.Position != "" && reply.Position != request.Position:
		pass.probePosition = reply.Position
	default:
		pass.Stalled = !pass.ProbeAt.IsZero() && !j.looksQuiet(s)
		pass.AskedAt, pass.ProbeAt = reply.Date, reply.Date.Add(probeInterval)
	}
	return s
}

// readAgain makes the first pass read again whatever part of the given period it has already read.
func (j Job) readAgain(s *State, period dates.Period) {
	passed := dates.NonEmpty(dates.Between(dates.Later(period.From, j.From), dates.Earlier(period.To, j.To)))
	for _, unread := range j.unread(*s) {
		passed = dates.Without(passed, unread)
	}
	for _, part := range passed {
		s.History.Reopen(&s.Watermark, part)
	}
}
