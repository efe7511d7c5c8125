package scenario

import (
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// endFaults removes every fault, and waits long enough for a hang, a backoff and a takeover to end.
func (m *model) endFaults() {
	m.box.Always(boxtest.RouteEvents, nil)
	m.box.Always(boxtest.RouteEvents, m.serve)
	m.box.Always(boxtest.RouteToken, nil)
	m.locked(func() { m.rejections, m.diskFaults = nil, nil })
	m.rejectEvents(nil)
	for _, r := range m.replicas {
		r.trouble(func(t *troubles) { *t = troubles{} })
	}
	m.run(5*time.Hour + 2*m.config.PollInterval)
	if m.schedule.Replicas > 0 {
		m.run(6 * leaseDuration) // a late write may land, and take the lease away, as late as that
	}
}

// check ends all faults, and compares what the backend has got with the events that were published.
func (m *model) check() {
	if m.schedule.Start == startNextYear && m.config.StartAt != "end" {
		m.act(action{Kind: actReload, Correct: true})
		m.act(action{Kind: actPublish, Burst: burst{Events: 5, Step: time.Minute}})
	}
	m.endFaults()
	// Time for the last burst to be published and audited.
	m.run(2*m.config.PollInterval + maxBurstLength + m.config.AuditAfter + 3*m.timeToReadAll())
	if len(m.rereads) > 0 {
		m.run(2 * day) // a re-read's period may end that far ahead
	}
	if len(m.historyStalls) > 0 || m.followsHistory() && m.schedule.Audits || m.storageLostKeys() || m.filterChanged() {
		m.run(day + longestAuditAfter) // history is given a day to move
	}
	leader := m.replica(0)
	watermark := m.box.Now().Add(-leader.lag())
	m.run(time.Minute + m.timeToReadAll()) // a poll may have only just made an hour due

	compared := m.checkReceipts(watermark)
	required := slices.DeleteFunc(slices.Clone(m.events), func(e boxtest.Event) bool { return !m.mustArrive(e, compared[e.At.Truncate(time.Hour)]) })
	m.checkFilters(required)
	require.Empty(m.t, m.backend.missing(slices.DeleteFunc(required, m.someFilterSkips)), "lost")
	m.checkRereads()
	m.checkDuplicates()
	m.checkRecovered()
	m.checkFinished()
	m.checkGauges(leader, watermark)
	m.checkStatus()
}

// timeToReadAll allows for reading every event. It matters only under the slow rate limit, at a minute a call.
func (m *model) timeToReadAll() time.Duration {
	if m.config.RequestsPerMinute != slowRate {
		return 0
	}
	calls := 100 + len(m.events)*(2+len(m.rereads))/3
	if m.schedule.Audits {
		calls += 24 * 90
	}
	return time.Duration(calls) * time.Minute
}

func (m *model) checkRereads() {
	for _, r := range m.rereads {
		for _, e := range m.events {
			if r.holds(e.At) && m.historyGives(e) && hasTrustedDate(e) && !m.someFilterSkips(e) {
				require.True(m.t, m.backend.arrivedIn(e.ID, r.asked.host, time.Now()), "the re-read lacks %s", e.ID)
			}
		}
	}
}

// checkDuplicates checks that there are no more duplicates than docs/delivery.md allows, and that no event arrived which
// the config did not ask for.
func (m *model) checkDuplicates() {
	copies, allowed := m.backend.copies(), m.backend.storedOfRejected()
	m.locked(func() { allowed += m.allowedDuplicates })
	oldest := m.liveStart.from
	for i, backfill := range m.backfills {
		if from := m.started.Add(-backfill); from.Before(oldest) {
			oldest = from
		}
		if i > 0 && backfill < m.backfills[i-1] {
			allowed += len(m.events) // a backfill that is lengthened again duplicates what it had read of the older part
		}
	}
	for _, e := range m.events {
		asked := !e.At.Before(oldest) || !hasTrustedDate(e) || m.schedule.Start == startEnd || m.storageLostKeys()
		// The live stream may also deliver an event from before the live start: a late event, or one whose date is not trusted.
		alsoLive := e.At.Add(e.Late+time.Minute).After(m.liveStart.from) && m.schedule.Start != startAtAge || !hasTrustedDate(e)
		if len(m.backfills) > 0 && (e.At.Before(m.liveStart.to.Add(time.Minute)) && alsoLive || !hasTrustedDate(e)) {
			allowed++
		}
		for _, r := range m.rereads {
			// The receiver asks history for a second more on each side, and cannot filter out an event there that has no trusted date.
			if r.holds(e.At) || !hasTrustedDate(e) && (span{r.from.Add(-2 * time.Second), r.to.Add(2 * time.Second)}).holds(e.At) {
				asked, allowed = true, allowed+1
			}
		}
		require.False(m.t, !asked && copies[e.ID] > 0, "%s is from before start_at", e.ID)
	}
	if len(m.backfills) > 0 {
		allowed += m.schedule.Box.Duplicates // the live stream's first page may begin before its position
	}
	allowed += len(m.logged("Lost the lease")) * 2 * 500
	// A write that lands late may put a position back, or what was set aside and has since been delivered.
	if m.forgetsNoID() && !m.storageLostKeys() && (m.schedule.Replicas == 0 || !m.tornWrites) {
		require.LessOrEqual(m.t, m.backend.duplicates(), allowed, "duplicates")
	}
}

// checkReceipts checks each receipt against the events that history and the live stream had.
// It returns the hours whose events the audit compared with history, and did not only count.
func (m *model) checkReceipts(watermark time.Time) (compared map[time.Time]bool) {
	count := func(counts func(boxtest.Event) bool) map[time.Time]int {
		return countByHour(slices.DeleteFunc(slices.Clone(m.events), func(e boxtest.Event) bool { return !hasTrustedDate(e) || !counts(e) }))
	}
	all := count(func(e boxtest.Event) bool { return !m.everyFilterSkips(e) })
	inHistory := count(func(e boxtest.Event) bool {
		return !m.hiddenByStall(e) && !m.inLiveStartSecond(e) && !m.someFilterSkips(e)
	})
	vouchedFor := count(func(e boxtest.Event) bool { return m.mustBeCounted(e) && !m.someFilterSkips(e) })
	compared, highest, runEnds := map[time.Time]bool{}, m.highestReceipts(), map[time.Time]time.Time{}
	for _, r := range m.receipts() {
		require.LessOrEqual(m.t, r.events, all[r.hour], "the receipt for %v is a false alarm", r.hour)
		require.GreaterOrEqual(m.t, r.events, inHistory[r.hour], "the receipt for %v is less than history's count", r.hour)
		// An hour that was compared gets another receipt from the count alone, if a repair later finds what a stall had hidden.
		require.True(m.t, r.recovered != "" || compared[r.hour] || !m.forgetsNoID() || m.schedule.Jobs || m.storageLostKeys(), "%v was only counted", r.hour)
		require.False(m.t, r.since.After(r.hour))
		compared[r.hour] = compared[r.hour] || r.recovered != ""
		if r.hour.After(runEnds[r.since]) {
			runEnds[r.since] = r.hour
		}
	}
	if m.config.AuditAfter == 0 {
		return compared
	}
	// The first hour depends on when Box first answered. From there on, none may be left out.
	last := watermark.Add(-m.config.AuditAfter - time.Hour - time.Minute).Truncate(time.Hour)
	if m.followsHistory() {
		last = last.Add(-day)
	}
	require.Contains(m.t, highest, last, "no receipt, though it is due")
	for hour, events := range highest {
		ofReread := slices.ContainsFunc(m.rereads, func(r reread) bool { return r.holds(hour) })
		if next := hour.Add(time.Hour); hour.After(m.auditSince) && next.Before(last) && !ofReread && m.auditedThroughout() {
			require.Contains(m.t, highest, next, "no receipt")
		}
		if hour.Before(last) && m.auditedThroughout() && !m.backfillWasShortened() {
			require.GreaterOrEqual(m.t, events, vouchedFor[hour], "the receipt for %v vouches for too little", hour)
		}
	}
	if !m.auditedThroughout() || m.backfillWasShortened() {
		return compared
	}
	if m.schedule.Backfill > 0 && m.started.Add(-m.schedule.Backfill).Before(m.liveStart.from) {
		runEnds[m.started.Add(time.Hour-time.Second-m.backfill()).Truncate(time.Hour)] = last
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

func (m *model) backfill() time.Duration {
	if len(m.backfills) == 0 {
		return 0
	}
	return m.backfills[len(m.backfills)-1]
}

func (m *model) backfillWasShortened() bool { return !slices.IsSorted(m.backfills) }

func (m *model) auditedThroughout() bool {
	return !slices.ContainsFunc(m.keys, func(k keys) bool { return k.AuditAfter == 0 })
}

func (m *model) forgetsNoID() bool {
	return !slices.ContainsFunc(m.keys, func(k keys) bool { return k.MaxIDs < len(m.events) })
}

func (m *model) storageLostKeys() bool {
	lost := m.logs.FilterMessageSnippet("Storage has lost").Len() > 0
	require.True(m.t, !lost || m.tornWrites || len(m.logged("Storage was emptied")) > 0, "it says that storage has lost what it has not")
	return lost
}

// hasTrustedDate is false for an event whose JSON was given an odd date, which the receiver does not trust.
func hasTrustedDate(e boxtest.Event) bool { return !strings.Contains(e.Raw, "created_at") }
