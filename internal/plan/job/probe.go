package job

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Box's history (admin_logs) can stop updating for hours with no error, which looks the same as a tenant with no activity. So a
// backfill or re-read sends probes: queries for any event newer than the newest that it has seen. If there is one, history is taken
// to be complete up to its date.

const probeInterval = 15 * time.Minute

// provenUntil returns the date up to which Box's history, which can lag, is taken to have been complete when the job read it.
// Normally that is the date of the newest event that history has returned. A tenant with no activity has no such event to offer, so
// history also counts as complete up to about a day, the longest assumed lag, before it last reported nothing new.
func (j Job) provenUntil(s State) time.Time {
	return dates.Later(s.NewestEvent, s.SecondPass.AskedAt.Add(-j.settleTime-plan.LongestStall))
}

// looksQuiet reports whether the live stream has no event newer than the newest in Box's history. A lack of newer events in history
// then suggests a tenant with no activity, and not that Box has stopped updating its history.
func (j Job) looksQuiet(s State) bool {
	return !s.LiveNewest.After(dates.Later(s.NewestEvent, j.From))
}

// historyHolds reports whether Box's history, which can lag, seems to have all events before t. Either history is known to be
// complete that far, or the live stream shows no newer event than history does. The second case is a guess that spares a quiet
// tenant a day's wait; if events turn up after all, their hours are read again.
func (j Job) historyHolds(s State, t time.Time) bool {
	return !j.provenUntil(s).Before(t) || j.looksQuiet(s)
}

// needsLastProbe reports whether a fully read backfill or re-read should ask Box once more for new events, in order to finish. This
// applies when its period ended over a day ago with no later event seen. Box's history is assumed to lag by a day at most, so by
// then even an empty reply shows that no event is missing.
func (j Job) needsLastProbe(s State, now time.Time) bool {
	return j.FirstPassDone(s) && j.provenUntil(s).Before(j.end()) && now.Sub(j.end()) >= j.settleTime+plan.LongestStall
}

// probe returns a query for any event in Box's history newer than the newest that this backfill or re-read has seen, and whether it
// is time to send the query. A newer event shows that Box is still updating its history.
func (j Job) probe(s State, now time.Time) (plan.Request, bool) {
	query := j.pager.Page
	query.After = dates.Later(dates.Later(s.NewestEvent, j.From.Add(-time.Second)), plan.HistoryStart(now)).Truncate(time.Second)
	query.Position = cmp.Or(s.SecondPass.probePosition, query.Position)
	return plan.Request{Query: query, Kind: plan.KindProbe}, !now.Before(s.SecondPass.ProbeAt) && query.After.Before(now)
}

// applyProbe handles the reply to a query for events newer than any that this backfill or re-read has seen. If such events fall in
// its period, Box added them late, so reading goes back to fetch them. If there are none, the query is repeated in 15 minutes.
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
		// If the newly found events begin within the job's period, Box added them after the job had read those dates, so read the
		// dates again. Events after the start of live reading do not count, since the live stream delivers them.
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

// readAgain marks the given dates as unread, so that the backfill or re-read fetches them again. Dates outside its period are
// ignored.
func (j Job) readAgain(s *State, period dates.Period) {
	passed := dates.NonEmpty(dates.Between(dates.Later(period.From, j.From), dates.Earlier(period.To, j.To)))
	for _, unread := range j.unread(*s) {
		passed = dates.Without(passed, unread)
	}
	for _, part := range passed {
		s.History.Reopen(&s.Watermark, part)
	}
}
