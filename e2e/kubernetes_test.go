//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var (
	volumeManifests   = kubernetesExample{"kubernetes.yaml", byKubectl, onVolume}
	postgresManifests = kubernetesExample{"kubernetes-postgres.yaml", byKubectl, inPostgres}
	volumeValues      = kubernetesExample{"helm/values-volume.yaml", byHelm, onVolume}
	postgresValues    = kubernetesExample{"helm/values-postgres.yaml", byHelm, inPostgres}
)

const (
	eventsCanBeLost = "Box events can be lost"
	diesWithThePod  = "will not outlive the pod"
)

func TestKubernetes(t *testing.T) {
	if !*inCluster {
		t.Skip("run `make e2e-kubernetes`")
	}
	m := readManual(t)
	t.Cleanup(func() {
		if allRan := *helmChart != "" && !strings.Contains(flag.Lookup("test.run").Value.String(), "/"); allRan && !t.Failed() {
			assert.Empty(t, m.unused, "no test has used these code blocks of the manual")
		}
	})
	on := func(name string, test func(*site), examples ...kubernetesExample) {
		for _, example := range examples {
			t.Run(name+" with "+strings.TrimPrefix(example.path, "helm/"), func(t *testing.T) { test(newSite(t, m, example)) })
		}
	}
	on("the manual loses nothing", (*site).followTheManual, volumeManifests, postgresManifests, volumeValues, postgresValues)
	on("an upgrade from the released example loses nothing", (*site).upgradeFromTheRelease, volumeManifests, postgresManifests)
	on("a move from a volume loses nothing", (*site).moveFromAVolume, postgresManifests)
	on("a pod with no volume is warned about", (*site).runWithoutAVolume, volumeValues, volumeManifests)
	on("a new pod waits out an outage of Box", (*site).startDuringAnOutage, volumeManifests)
	on("the init container spends no refresh token", (*site).startWithOAuth2, volumeManifests)
}

func (s *site) followTheManual() {
	hour := s.box.Now().UTC().Add(-12 * time.Hour).Truncate(time.Hour)
	past := boxtest.Series("past", 300, hour, 10*time.Second)
	s.box.Add(past...)
	s.follow(createSecret, createCA, copyExample, s.apply, awaitRollout)
	s.verifyTheTrail(hour, past)

	// Without a backfill, nothing hides the events that a pod skips.
	s.setSecret("BOX_BACKFILL=")
	s.follow(createSecret)
	s.rollOutThreeTimes()
	s.killAndScaleToZero()
	s.rollOutAWrongSecret()
	s.reread(hour, past)
	if s.stateHome == onVolume {
		s.recoverFromAWrongImage()
		s.follow(copyCheckpoint)
		assert.Contains(s.t, readFile(s.t, s.file("receiver_box_")), boxtest.EnterpriseID)
	}
	s.reset(past)
}

// verifyTheTrail expects a passing check, the receipt of a past hour, and metrics where the pods' annotations say.
func (s *site) verifyTheTrail(hour time.Time, events []boxtest.Event) {
	assert.Regexp(s.t, `ok +pipeline`, s.follow(runCheck))
	log := s.awaitLog("Backfill finished")
	assert.NotContains(s.t, log, eventsCanBeLost)
	assert.NotContains(s.t, log, awkwardPassword)
	s.await("the receipt", func() bool { return slices.Contains(s.sink.receiptCounts()[hour], len(events)) })
	assert.True(s.t, s.sink.hasAll(events))
	s.awaitFeed()

	targets := strings.Fields(s.sh(`kubectl get pods -l job=otelcol-box ` +
		`-o jsonpath='{range .items[*]}{.status.podIP}:{.metadata.annotations.prometheus\.io/port} {end}'`))
	require.Len(s.t, targets, s.replicas)
	leaders := 0
	for _, target := range targets {
		leaders += gauge(s.t, "http://"+target+"/metrics", "otelcol_box_active")
	}
	assert.Equal(s.t, 1, leaders)
}

func (s *site) rollOutThreeTimes() {
	before := s.duplicates()
	s.follow(restartPods, awaitRollout)
	s.awaitFeed()
	for _, tag := range []string{"next", "current"} {
		s.env = append(s.env, "TAG="+tag)
		s.follow(s.apply, awaitRollout)
		s.awaitFeed()
	}
	assert.Equal(s.t, before, s.duplicates(), "a rollout stops each pod cleanly")
}

func (s *site) killAndScaleToZero() {
	s.sh("kubectl delete pods " + ourPods + " --force --grace-period=0")
	s.awaitNewPods()
	s.sh(`kubectl scale "$WORKLOAD" --replicas=0`)
	s.awaitOutput("kubectl get pods "+ourPods, "No resources found")
	s.sh(fmt.Sprint(`kubectl scale "$WORKLOAD" --replicas=`, s.replicas))
	s.awaitNewPods()
}

// awaitNewPods waits until the example's number of pods is ready, and the backend has every event so far. It does not ask for
// the rollout's status, which still counts a pod for a moment after the pod is deleted.
func (s *site) awaitNewPods() {
	s.t.Helper()
	s.await("ready pods", func() bool {
		return strings.Count(s.sh("kubectl get pods "+ourPods), " 1/1 ") == s.replicas
	})
	s.awaitFeed()
}

func (s *site) rollOutAWrongSecret() {
	s.setSecret("BOX_CLIENT_SECRET=wrong")
	s.follow(createSecret, restartPods)
	assert.Regexp(s.t, `fail +sign_in`, s.awaitOutput(s.manual.block(s.t, showInitLog), "Grant credentials are invalid"))
	out, err := s.try(`kubectl rollout status "$WORKLOAD" --timeout=3s`)
	require.Error(s.t, err, out)
	if s.stateHome == inPostgres {
		s.box.ExpireTokens() // The old pods have to sign in again, with the secret that they started with.
		s.awaitNewPods()
	}

	s.setSecret("BOX_CLIENT_SECRET=" + boxtest.ClientSecret)
	s.follow(createSecret, awaitRollout)
	s.awaitFeed()
}

func (s *site) reread(hour time.Time, events []boxtest.Event) {
	before := s.duplicates()
	setting := regexp.MustCompile(`\{.*\}`).ReplaceAllString(strings.TrimSpace(s.manual.block(s.t, rereadSetting)), rereadEntry(hour))
	s.edit(`(?m)^( +)storage: .*`, "$0\n${1}"+strings.ReplaceAll(setting, "\n", "\n${1}"))
	s.follow(s.apply, restartPods, awaitRollout)
	s.awaitLog("Re-read finished")
	assert.GreaterOrEqual(s.t, s.duplicates(), before+len(events))
	s.awaitFeed()
}

func (s *site) recoverFromAWrongImage() {
	s.env = append(s.env, "TAG=missing")
	s.follow(s.apply)
	s.awaitOutput("kubectl get pods "+ourPods, "Image")
	s.env = append(s.env, "TAG=current")
	s.follow(s.apply, deleteStuckPod)
	s.awaitNewPods()
}

func (s *site) reset(past []boxtest.Event) {
	s.follow(s.remove, awaitRemoval)
	assert.Contains(s.t, s.sh("kubectl get pods "+ourPods), "No resources found")
	s.follow(s.deleteState)
	before := s.duplicates()
	s.setSecret("BOX_BACKFILL=1d")
	s.follow(createSecret, s.apply, awaitRollout)
	assert.Contains(s.t, s.awaitLog("Backfill finished"), "No checkpoint")
	assert.GreaterOrEqual(s.t, s.duplicates(), before+len(past))
	s.awaitFeed()
}
