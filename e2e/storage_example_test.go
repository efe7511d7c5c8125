//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// Each pod has an address of its own, as in a cluster, so the config runs with its own ports and lease.
func TestStorageKubernetesExampleHasAHealthyStandbyThatTakesOver(t *testing.T) {
	t.Parallel()
	db := startPostgres(t, unsynced)
	r := newRig(t, boxtest.Options{})
	config := configInManifests(t, "../examples/kubernetes-postgres.yaml")
	startPod := func(n int) (pod *process, active func() int) {
		ip := fmt.Sprint("127.0.1.", n)
		pod = start(t, append(r.env, "POD_IP="+ip, "POSTGRES_DATASOURCE="+datasource(db.address()), "BOX_BACKFILL=1d", "BOX_POLL_INTERVAL=1s"),
			collectorBinary, "--config="+config)
		await(t, "the probe", func() bool { return strings.Contains(fetch(t, "http://"+ip+":13133"), "Server available") })
		return pod, func() int { return gauge(t, "http://"+ip+":8888/metrics", "otelcol_box_active") }
	}
	events := r.addPast("past", 1000, 20*time.Hour)
	leader, leaderActive := startPod(1)
	leader.awaitLog("Backfill finished")
	standby, standbyActive := startPod(2)
	standby.awaitLog(standingBy)
	assert.Equal(t, []int{1, 0}, []int{leaderActive(), standbyActive()})

	leader.stop()
	r.requireExactlyOnce(append(events, r.addFresh()))
	assert.Equal(t, 1, standbyActive())
	assert.NotContains(t, leader.log()+standby.log(), storePassword)
}

// The test follows the steps in docs/storage.md for moving from file_storage to a database.
func TestStorageMoveFromFilesLosesNothing(t *testing.T) {
	onBothServers(t, func(t *testing.T, db database) {
		f := newFleet(t, db)
		w := &workload{first: f.hour.Add(-10 * time.Hour), liveStart: f.hour.Add(2 * time.Hour)}
		w.events = boxtest.Series("e", 700, w.first, 70*time.Second)
		f.box.Add(w.events...)
		onFiles := f.start(startAt(w.first) + ", audit_after: 6h")
		f.awaitAll(w.events[:500])
		onFiles.stop()

		f.box.Advance(2 * time.Hour)
		f.launchLeader(fromTheEnd + "audit_after: 6h, backfill: 1d").awaitLog("Backfill finished")
		f.skipAhead(7 * time.Hour)
		f.awaitAll(w.events)
		f.awaitTrueReceipts(w)
	})
}
