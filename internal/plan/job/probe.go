package job

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// History can stand still for hours with no error, and then it looks like a quiet tenant.
// A probe tells the two apart: it asks history for whatever follows the newest event that it has shown.

const probeInterval = 15 * time.Minute

// provenUntil is the time before which history surely had all its events when the job asked: it has shown a later
// event, or it was asked when no freeze could have lasted. Time that has passed since the last question proves nothing.
func (j Job) provenUntil(s State) time.Time {
	return dates.Later(s.NewestEvent, s.SecondPass.AskedAt.Add(-j.settleTime-plan.LongestStall))
}

// looksQuiet reports whether the live stream has nothing newer than history has shown.
func (j Job) looksQuiet(s State) bool {
	return !s.LiveNewest.After(dates.Later(s.NewestEvent, j.From))
}

// historyHolds reports whether history is taken to have had all events before t. A tenant that looks quiet is believed for now,
// or it would wait a day for its receipts. If that proves wrong, the job reads those hours again and gives them new receipts.
func (j Job) historyHolds(s State, t time.Time) bool {
	return !j.provenUntil(s).Before(t) || j.looksQuiet(s)
}

// needsLastProbe reports whether a job that has only believed the tenant quiet can now have proof.
func (j Job) needsLastProbe(s State, now time.Time) bool {
	return j.ReadToItsEnd(s) && j.provenUntil(s).Before(j.end()) && now.Sub(j.end()) >= j.settleTime+plan.LongestStall
}

func (j Job) probe(s State, now time.Time) (plan.Request, bool) {
	query := j.pager.Page
	query.After = dates.Later(dates.Later(s.NewestEvent, j.From.Add(-time.Second)), plan.HistoryStart(now)).Truncate(time.Second)
	query.Position = cmp.Or(s.SecondPass.probePosition, query.Position)
	return plan.Request{Query: query, Kind: plan.KindProbe}, !now.Before(s.SecondPass.ProbeAt) && query.After.Before(now)
}

// applyProbe learns how far history has come. If it now has events that the job did not get, the job goes back to them.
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
		if oldest.Before(cmp.Or(j.liveStart, j.To)) { // the live stream has what follows the seam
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

// readAgain sends the first read back to what it has passed of a period.
func (j Job) readAgain(s *State, period dates.Period) {
	passed := dates.NonEmpty(dates.Between(dates.Later(period.From, j.From), dates.Earlier(period.To, j.To)))
	for _, unread := range j.unread(*s) {
		passed = dates.Without(passed, unread)
	}
	for _, part := range passed {
		s.History.Reopen(&s.Watermark, part)
	}
}
