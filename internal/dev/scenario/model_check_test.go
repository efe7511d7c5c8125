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
	m.run(5*time.Hour + 4*m.schedule.PollInterval + maxBurstLength + m.config.AuditAfter)
	watermark := m.box.Now().Add(-m.lag())
	m.run(time.Minute) // a poll may have only just made an hour due

	compared := m.checkReceipts(watermark)
	owed := slices.DeleteFunc(slices.Clone(m.due), func(e boxtest.Event) bool {
		recoverable := compared[e.At.Truncate(time.Hour)] && believable(e)
		return m.namedAsLost(e) || m.needsTheAudit(e) && !recoverable
	})
	require.Empty(m.t, m.backend.missing(owed), "lost")
	if m.schedule.Start == startAtAge {
		require.Len(m.t, m.backend.missing(m.early), len(m.early), "delivered from before start_at")
	}
	if m.forgetsNoID() {
		m.locked(func() {
			require.LessOrEqual(m.t, m.backend.repeats(), m.allowedRepeats+m.backend.storedOfRefused(), "repeats")
		})
	}
	require.Zero(m.t, m.setAside(), "still set aside")
	require.LessOrEqual(m.t, m.lag(), 3*m.schedule.PollInterval+10*time.Minute, "has not caught up")
}

// checkReceipts returns the hours whose events were compared, and not only counted.
func (m *model) checkReceipts(watermark time.Time) (compared map[time.Time]bool) {
	truth := countByHour(slices.DeleteFunc(slices.Concat(m.due, m.early), func(e boxtest.Event) bool { return !believable(e) }))
	compared, has := map[time.Time]bool{}, map[time.Time]bool{}
	for _, r := range m.receipts() {
		require.Equal(m.t, truth[r.hour], r.events, "the receipt for %v", r.hour)
		require.True(m.t, r.recovered != "" || !m.forgetsNoID(), "%v was only counted", r.hour)
		has[r.hour], compared[r.hour] = true, compared[r.hour] || r.recovered != ""
	}
	if m.config.AuditAfter == 0 {
		return compared
	}
	// The first hour depends on when Box first answered. From there on, none may be left out.
	last := watermark.Add(-auditAfter - time.Hour - time.Minute).Truncate(time.Hour)
	require.True(m.t, has[last], "no receipt for %v, which is due", last)
	for hour := range has {
		if next := hour.Add(time.Hour); hour.After(m.auditSince) && next.Before(last) {
			require.True(m.t, has[next], "no receipt for %v", next)
		}
	}
	return compared
}

func (m *model) forgetsNoID() bool { return m.schedule.MaxIDs >= len(m.due)+len(m.early) }

// needsTheAudit reports whether the stream may miss an event, or a repair not reach it.
func (m *model) needsTheAudit(e boxtest.Event) bool {
	repairReachesIt := m.forgetsNoID() && m.schedule.Stream != boxreceiver.StreamTypeAdminLogs
	return e.OffLive || e.Late > m.schedule.safeLateness() && !repairReachesIt
}

// believable is false for an event that was given an odd date.
func believable(e boxtest.Event) bool { return !strings.Contains(e.Raw, "created_at") }

// namedAsLost excuses an event of a user stream, which has no history, if a gap was reported around it.
func (m *model) namedAsLost(e boxtest.Event) bool {
	return m.user != "" && slices.ContainsFunc(m.logged("Unrepaired gap"), func(gap map[string]any) bool {
		return !e.At.Add(e.Late+time.Second).Before(gap["from"].(time.Time)) && e.At.Add(-maxLateness).Before(gap["to"].(time.Time))
	})
}
