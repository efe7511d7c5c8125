package scenario

import (
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// The checks in this file assert that the receiver's log lines, metrics and status are true.

func (m *model) checkRecovered() {
	marked := m.recovered()
	for _, e := range m.events {
		if slices.Contains(marked, e.ID) {
			missed := m.streamMayLack(e) || m.someFilterSkips(e)
			require.True(m.t, missed && !e.At.Before(m.liveStart.from.Truncate(time.Second)), "%s is called recovered, but the stream did not lack it", e.ID)
		}
	}
	counted := m.recoveredCount
	for _, r := range m.replicas {
		counted += r.metric("otelcol_box_recovered_events")
	}
	if m.schedule.Replicas == 0 && !m.crashed && !m.tornWrites {
		require.LessOrEqual(m.t, counted, int64(len(marked)), "the metric of recovered events")
		require.GreaterOrEqual(m.t, counted, int64(len(slices.Compact(slices.Sorted(slices.Values(marked))))), "the metric of recovered events")
	}
}

// checkFinished checks that a job's events had arrived by the time of each log line that says that the job has finished.
// It skips a line that also reports set-aside events.
func (m *model) checkFinished() {
	for _, line := range m.logs.FilterMessageSnippet(" finished").All() {
		fields, asked := line.ContextMap(), time.Time{}
		if fields["set_aside"] != int64(0) || m.storageLostKeys() {
			continue
		}
		claimed := span{fields["from"].(time.Time), fields["to"].(time.Time)}
		if i := slices.IndexFunc(m.rereads, func(r reread) bool { return r.span == claimed }); i >= 0 && strings.HasPrefix(line.Message, "Re-read") {
			asked = m.rereads[i].asked.host
		}
		start := m.starts[0]
		for _, each := range m.starts {
			if each.host.Before(line.Time) {
				start = each
			}
		}
		// The receiver can tell that history is stalled only by an event of the live stream that history lacks.
		var liveNewest time.Time
		for _, e := range m.events {
			fromLive := !e.OffLive && hasTrustedDate(e) && e.At.After(m.liveStart.to) && e.Late == 0
			if fromLive && !m.crashed && !m.tornWrites && e.At.After(liveNewest) && m.backend.arrivedIn(e.ID, time.Time{}, start.host) {
				liveNewest = e.At
			}
		}
		if m.schedule.Start == startEnd && asked.IsZero() && start.box.Before(m.liveStart.to.Add(5*time.Minute)) {
			liveNewest = time.Time{} // the first five minutes do not count
		}
		for _, e := range m.events {
			old := e.At.Before(start.box.Add(-5*time.Minute)) && e.Late == 0 && hasTrustedDate(e) && !m.someFilterSkips(e)
			if claimed.holds(e.At) && old && (!m.hiddenByStall(e) || e.At.Before(liveNewest.Truncate(time.Second))) {
				require.True(m.t, m.backend.arrivedIn(e.ID, asked, line.Time), "%q at %v, before %s had come", line.Message, line.Time, e.ID)
			}
		}
	}
	if m.backfill() > 0 {
		want := "Backfill finished"
		if !m.started.Add(-m.backfill()).Before(m.liveStart.to) {
			want = "nothing before where reading began"
		}
		require.NotEmpty(m.t, m.logged(want), want)
	}
}

// checkGauges checks that the gauges show a receiver that has caught up. The audit has had time to reach watermark.
func (m *model) checkGauges(leader *replica, watermark time.Time) {
	require.Zero(m.t, leader.setAside(), "still set aside")
	require.LessOrEqual(m.t, leader.lag(), 3*m.config.PollInterval+10*time.Minute+2*m.timeToReadAll(), "has not caught up")
	if m.backfill() > 0 || len(m.rereads) > 0 {
		require.Zero(m.t, leader.remaining(), "history is left to read")
	}
	if m.config.AuditAfter > 0 && !m.followsHistory() {
		audited := m.box.Now().Add(-time.Duration(leader.metric("otelcol_box_audit_lag")) * time.Second)
		require.LessOrEqual(m.t, watermark.Sub(audited), m.config.AuditAfter+time.Hour+time.Minute, "the audit has not caught up")
	}
	for _, r := range m.replicas {
		require.Equal(m.t, r == leader, r.active(), "exactly one is the leader")
		_, err := r.telemetry.GetMetric("otelcol_box_lag")
		require.Equal(m.t, r == leader, err == nil, "only the leader has a lag")
	}
	// The completeness checks group by box.enterprise.id, so once a record has that attribute, all later records must have it.
	_, batches := m.backend.batches()
	told := false
	for _, batch := range batches {
		id := batch.ResourceLogs().At(0).Resource().Attributes().AsRaw()["box.enterprise.id"]
		require.True(m.t, id == boxtest.EnterpriseID || !told || m.crashed || m.tornWrites || m.schedule.Replicas > 0, "the enterprise id is gone")
		told = told || id != nil
	}
}

func (m *model) checkStatus() {
	for _, r := range m.replicas {
		require.Equal(m.t, componentstatus.StatusOK, r.status(), "the status, though all is well")
	}
}
