package scenario

import (
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
)

// check ends all faults, and holds what has arrived against the truth.
func (m *model) check() {
	m.box.Always(boxtest.RouteEvents, nil)
	m.box.Always(boxtest.RouteToken, nil)
	m.locked(func() { m.refusals, m.diskFaults = nil, nil })
	m.refuseEvents(nil)
	// Time for a hang and a backoff to end, and for the last burst to be published and audited.
	m.run(5*time.Hour + 4*m.schedule.PollInterval + maxBurstLength + m.config.AuditAfter + 3*m.timeToReadAll())
	if len(m.rereads) > 0 {
		m.run(2 * day) // one may end that far ahead
	}
	if len(m.freezes) > 0 || m.followsHistory() && m.schedule.Audits {
		m.run(day + time.Hour) // history is given a day to move
	}
	watermark := m.box.Now().Add(-m.lag())
	m.run(time.Minute + m.timeToReadAll()) // a poll may have only just made an hour due

	compared := m.checkReceipts(watermark)
	owed := slices.DeleteFunc(slices.Clone(m.due), func(e boxtest.Event) bool {
		recoverable := compared[e.At.Truncate(time.Hour)] && believable(e) && !m.hiddenFromTheAudit(e) && !m.countedOnly(e)
		return m.namedAsLost(e) || m.needsTheAudit(e) && !recoverable
	})
	require.Empty(m.t, m.backend.missing(owed), "lost")
	repeatsOfJobs := m.checkJobs()
	if m.forgetsNoID() {
		m.locked(func() {
			require.LessOrEqual(m.t, m.backend.repeats(), m.allowedRepeats+m.backend.storedOfRefused()+repeatsOfJobs, "repeats")
		})
	}
	require.Zero(m.t, m.setAside(), "still set aside")
	require.LessOrEqual(m.t, m.lag(), 3*m.schedule.PollInterval+10*time.Minute+2*m.timeToReadAll(), "has not caught up")
}

// timeToReadAll matters only under the slow rate limit, at a minute a call.
func (m *model) timeToReadAll() time.Duration {
	if m.schedule.RequestsPerMinute != slowRate {
		return 0
	}
	calls := 100 + (len(m.due)+len(m.early))*(1+len(m.rereads))/3
	if m.schedule.Audits {
		calls += 24 * 60
	}
	return time.Duration(calls) * time.Minute
}

// checkJobs checks that backfills and re-reads gave their periods and nothing else. It returns the repeats that they may have caused.
func (m *model) checkJobs() (repeats int) {
	copies, backfill := m.backend.copies(), span{m.started.Add(-m.backfill), m.begun}
	for i, e := range slices.Concat(m.due, m.early) {
		early, asked := i >= len(m.due), m.backfill > 0 && backfill.holds(e.At)
		if early && asked {
			require.Positive(m.t, copies[e.ID], "the backfill lost %s", e.ID)
		}
		// The live stream may give one from before the seam too: a late one, or in a replay one whose date is not believed.
		alsoLive := e.At.Add(e.Late+time.Minute).After(m.started) || !believable(e)
		if m.backfill > 0 && m.schedule.Start == startEnd && e.At.Before(m.begun.Add(time.Minute)) && alsoLive {
			repeats++
		}
		for _, r := range m.rereads {
			// History is asked with a second to spare, which only its date keeps an event out of.
			if r.holds(e.At) || !believable(e) && (span{r.from.Add(-2 * time.Second), r.to.Add(2 * time.Second)}).holds(e.At) {
				asked, repeats = true, repeats+1
			}
			if r.holds(e.At) && e.Late <= safeLateness && believable(e) && !m.frozen(e) {
				require.Greater(m.t, copies[e.ID], r.before[e.ID], "the re-read lacks %s", e.ID)
			}
		}
		if early && !asked && m.schedule.Start == startAtAge {
			require.Zero(m.t, copies[e.ID], "%s is from before start_at", e.ID)
		}
	}
	if m.backfill > 0 {
		repeats += m.schedule.Box.Repeats // the live stream's first page may begin before its position
	}
	if m.backfill > 0 || len(m.rereads) > 0 {
		require.Zero(m.t, m.remaining())
	}
	return repeats
}

// checkReceipts holds each against all that either stream had. It returns the hours whose events were compared, and not only counted.
func (m *model) checkReceipts(watermark time.Time) (compared map[time.Time]bool) {
	count := func(leaveOut func(boxtest.Event) bool) map[time.Time]int {
		return countByHour(slices.DeleteFunc(slices.Concat(m.due, m.early), func(e boxtest.Event) bool { return !believable(e) || leaveOut(e) }))
	}
	all, inHistory := count(func(boxtest.Event) bool { return false }), count(m.frozen)
	inEither := count(func(e boxtest.Event) bool {
		return m.hiddenFromTheAudit(e) && (m.followsHistory() || m.needsTheAudit(e))
	})
	compared, highest, runEnds := map[time.Time]bool{}, map[time.Time]int{}, map[time.Time]time.Time{}
	for _, r := range m.receipts() {
		require.LessOrEqual(m.t, r.events, all[r.hour], "the receipt for %v is a false alarm", r.hour)
		require.GreaterOrEqual(m.t, r.events, inHistory[r.hour], "the receipt for %v is less than history's count", r.hour)
		require.True(m.t, r.recovered != "" || !m.forgetsNoID() || m.schedule.Jobs, "%v was only counted", r.hour)
		require.False(m.t, r.since.After(r.hour))
		highest[r.hour], compared[r.hour] = max(highest[r.hour], r.events), compared[r.hour] || r.recovered != ""
		if r.hour.After(runEnds[r.since]) {
			runEnds[r.since] = r.hour
		}
	}
	if m.config.AuditAfter == 0 {
		return compared
	}
	// The first hour depends on when Box first answered. From there on, none may be left out.
	last := watermark.Add(-auditAfter - time.Hour - time.Minute).Truncate(time.Hour)
	if m.followsHistory() {
		last = last.Add(-day)
	}
	require.Contains(m.t, highest, last, "no receipt, though it is due")
	for hour, events := range highest {
		ofReread := slices.ContainsFunc(m.rereads, func(r reread) bool { return r.holds(hour) })
		if next := hour.Add(time.Hour); hour.After(m.auditSince) && next.Before(last) && !ofReread {
			_, has := highest[next]
			require.True(m.t, has, "no receipt for %v", next)
		}
		if hour.After(m.begun) && hour.Before(last) && m.forgetsNoID() && !m.auditSwitched && !m.tornWrites {
			require.GreaterOrEqual(m.t, events, inEither[hour], "the receipt for %v vouches for too little", hour)
		}
	}
	if m.auditSwitched {
		return compared
	}
	if from := m.started.Add(time.Hour - time.Second - m.schedule.Backfill).Truncate(time.Hour); m.schedule.Backfill > 0 && m.schedule.Start == startEnd {
		runEnds[from] = last
	}
	for since, end := range runEnds {
		for hour := since; hour.Before(end); hour = hour.Add(time.Hour) {
			_, has := highest[hour]
			require.True(m.t, has, "no receipt for %v, in the run since %v", hour, since)
		}
	}
	return compared
}

func (m *model) followsHistory() bool { return m.schedule.Stream == boxreceiver.StreamTypeAdminLogs }

func (m *model) frozen(e boxtest.Event) bool {
	return slices.ContainsFunc(m.freezes, func(f span) bool { return f.holds(e.At.Add(e.Late)) })
}

// hiddenFromTheAudit reports whether history may have lacked an event when its hour was audited.
// A follower of history waits for a later event, which only a late one can come after.
func (m *model) hiddenFromTheAudit(e boxtest.Event) bool {
	return m.frozen(e) && (!m.followsHistory() || e.Late > 0)
}

// countedOnly is true of the live stream's share of the seam's hour, if that hour's receipt may have been the backfill's.
func (m *model) countedOnly(e boxtest.Event) bool {
	return m.backfill > 0 && e.At.Truncate(time.Hour).Before(m.begun) && (m.schedule.Backfill == 0 || m.auditSwitched)
}

func (m *model) forgetsNoID() bool { return m.schedule.MaxIDs >= len(m.due)+len(m.early) }

// needsTheAudit reports whether the stream may miss an event, or a repair not reach it.
func (m *model) needsTheAudit(e boxtest.Event) bool {
	// No repair goes back before the seam, so history may be the only source of what is dated there.
	historyAlone := m.followsHistory() || m.schedule.Start == startEnd && !e.At.After(m.begun)
	repairReachesIt := m.forgetsNoID() && !historyAlone
	return e.OffLive || historyAlone && m.frozen(e) || e.Late > m.schedule.safeLateness() && !repairReachesIt
}

// believable is false for an event that was given an odd date.
func believable(e boxtest.Event) bool { return !strings.Contains(e.Raw, "created_at") }

// namedAsLost excuses an event of a user stream, which has no history, if a gap was reported around it.
func (m *model) namedAsLost(e boxtest.Event) bool {
	return m.user != "" && slices.ContainsFunc(m.logged("Unrepaired gap"), func(gap map[string]any) bool {
		return !e.At.Add(e.Late+time.Second).Before(gap["from"].(time.Time)) && e.At.Add(-maxLateness).Before(gap["to"].(time.Time))
	})
}
