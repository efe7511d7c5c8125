package scenario

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"
)

// This file starts, stops and disturbs the model's receivers.

func (m *model) addReplica() {
	r := m.newReplica()
	m.replicas, m.starts = append(m.replicas, r), append(m.starts, m.now())
	r.start()
}

// resume starts as many replicas as the schedule has, and at least one.
func (m *model) resume() {
	for range max(1, m.schedule.Replicas) {
		m.addReplica()
	}
}

// remove stops a replica. If that is a crash, or its last write fails, each poller may send its page again.
func (m *model) remove(r *replica, killed bool) {
	m.locked(func() {
		if killed || m.dead || len(m.diskFaults) > 0 {
			m.crashed = true
			m.allowedDuplicates += m.pagesInFlight()
		}
	})
	r.trouble(func(t *troubles) { t.killed = killed })
	require.NoError(m.t, r.receiver.Shutdown(context.Background()))
	m.recoveredCount += r.metric("otelcol_box_recovered_events")
	r.stop()
	m.replicas, m.stopped = slices.DeleteFunc(m.replicas, func(each *replica) bool { return each == r }), append(m.stopped, r)
}

func (m *model) pagesInFlight() int {
	if m.schedule.Jobs {
		return 2 * m.config.PageSize
	}
	return m.config.PageSize
}

// halt shuts down every replica.
func (m *model) halt() {
	for len(m.replicas) > 0 {
		m.remove(m.replicas[0], false)
	}
	m.locked(func() { m.dead = false })
}

func (m *model) end() {
	m.halt()
	for _, r := range m.stopped {
		r.landing.Wait()
	}
}

// replica returns the nth running replica, counted from the leader if there is one.
func (m *model) replica(n int) *replica {
	return m.replicas[(max(0, slices.IndexFunc(m.replicas, (*replica).active))+n)%len(m.replicas)]
}

func (m *model) actOnReplicas(a action) {
	r := m.replica(a.Replica)
	during := func(replicas []*replica, trouble troubles) {
		for _, each := range replicas {
			each.trouble(func(t *troubles) { *t = trouble })
		}
		m.run(a.For)
		for _, each := range replicas {
			each.trouble(func(t *troubles) { *t = troubles{} })
		}
	}
	switch a.Kind {
	case actRollout:
		m.addReplica()
		m.run(a.For)
		m.remove(m.replicas[0], false)
	case actKill:
		m.remove(r, true)
		m.addReplica()
	case actPause:
		during([]*replica{r}, troubles{pausedUntil: time.Now().Add(a.For)})
		m.tornWrites = true // a write that was given up meanwhile lands now
	case actSlowStore:
		during(m.replicas, troubles{latency: a.Latency})
	case actCutOff:
		during(m.replicas[:min(a.Count, len(m.replicas))], troubles{cutOff: true})
	case actLateWrites:
		m.tornWrites, m.filtersMayBeLost = true, true
		r.trouble(func(t *troubles) { t.lateWrites, t.lateBy = a.Count, a.For })
	case actForgetKeys:
		m.tornWrites, m.filtersMayBeLost = true, m.filtersMayBeLost || a.Key == ""
		m.disk.forget(func(key string) bool { return key != "state" && strings.Contains(key, a.Key) })
	case actEmptyStore:
		m.loseData(a, func() { m.disk.forget(func(string) bool { return true }) })
	case actDropTable:
		m.loseData(a, m.disk.drop)
	case actOlderCopy:
		m.tornWrites, m.filtersMayBeLost = true, true
		older := m.disk.contents()
		m.publish(a.Burst, 0)
		m.run(a.For)
		m.loseData(a, func() { m.disk.goBackTo(older) })
	}
}

// loseData lets the database lose data while events are published, and gives the replicas five leases to refill it. All other
// faults end first, since nothing is promised if no replica lives that has a copy of the checkpoint.
func (m *model) loseData(a action, lose func()) {
	m.endFaults()
	m.run(2 * leaseDuration)
	leader := m.replica(0)
	lose()
	if a.Afresh {
		m.filtersMayBeLost = true // a standby has no copy of that key
		m.remove(leader, true)
		m.addReplica()
	}
	m.publish(a.Burst, 0)
	m.run(5 * leaseDuration)
}
