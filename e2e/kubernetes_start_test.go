//go:build e2e

package e2e

import (
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These parts of TestKubernetes start an example in another way than the manual's first install.

// upgradeFromTheRelease runs the last release's example and binary, and then applies the current example and image over them.
func (s *site) upgradeFromTheRelease() {
	writeFile(s.t, s.file("otelcol-box.yaml"), readFile(s.t, released(releases[len(releases)-1])+"/examples/"+s.path))
	// The released example holds its own Secret, with the password in the URL. It has no place for a CA, so the CA goes beside the config.
	s.setSecret("SSL_CERT_FILE=/etc/otelcol-box/ca.pem")
	secret := []string{"stringData:"}
	for _, variable := range regexp.MustCompile(`(?m)^(\w+)=(.*)`).FindAllStringSubmatch(readFile(s.t, s.file("otelcol-box.env")), -1) {
		if name, value := variable[1], variable[2]; name != "PGPASSWORD" {
			secret = append(secret, name+": "+strconv.Quote(strings.Replace(value, "box@", "box:"+url.QueryEscape(awkwardPassword)+"@", 1)))
		}
	}
	s.edit(`stringData:.*\n(  .*\n)+`, strings.Join(secret, "\n  ")+"\n")
	s.edit(`\ndata:\n`, "${0}  ca.pem: "+strconv.Quote(readFile(s.t, s.file("ca.pem")))+"\n")
	s.env = append(s.env, "TAG=released")
	s.follow(applyManifests, awaitRollout)
	s.awaitLog("Backfill finished")
	s.awaitFeed()

	before := s.duplicates()
	s.env = append(s.env, "TAG=current")
	s.follow(createCA, copyExample, applyManifests, awaitRollout)
	s.awaitFeed()
	// The manual's command takes over the released Secret.
	s.follow(createSecret, restartPods, awaitRollout)
	s.awaitFeed()

	// The manual's rollback.
	s.edit(` +exclude_event_types:.*\n`, "")
	s.edit(`(?s)initContainers:\n.*?\n      containers:`, "containers:")
	s.env = append(s.env, "TAG=released")
	s.follow(applyManifests, awaitRollout)
	s.awaitFeed()
	assert.Equal(s.t, before, s.duplicates(), "a pod that did not find the checkpoint would send the backfill again")
}

func (s *site) moveFromAVolume() {
	writeFile(s.t, s.file("otelcol-box.yaml"), readFile(s.t, "../examples/"+volumeManifests.path))
	s.follow(createSecret, createCA, applyManifests)
	s.awaitLog("Backfill finished")

	s.follow(deleteStatefulSet, copyExample, applyManifests, awaitRollout)
	s.awaitNewPods()
}

// runWithoutAVolume takes the claim away from the state folder. With Helm, the image's VOLUME then provides the folder. With the
// manifests, an emptyDir does.
func (s *site) runWithoutAVolume() {
	s.follow(createSecret, createCA, copyExample)
	if s.installer == byHelm {
		s.edit(`(?m)^mode: .*\nstatefulset:\n(  .*\n)+`, "mode: statefulset\n")
		s.edit(`  - \{name: state, .*\n`, "")
	} else {
		s.edit(`(?s)  volumeClaimTemplates:.*`, "        - {name: state, emptyDir: {}}\n")
	}
	s.follow(s.apply, awaitRollout)
	assert.Regexp(s.t, `\twarn\t.*`+eventsCanBeLost+`.*`+diesWithThePod, s.follow(showLog))
	report, err := s.try(s.manual.block(s.t, runCheck))
	assert.Regexp(s.t, `fail +pipeline .*`+diesWithThePod, strings.Join(strings.Fields(report), " "))
	assert.Error(s.t, err)
}

func (s *site) startDuringAnOutage() {
	s.box.Always(boxtest.RouteToken, boxtest.Status(http.StatusServiceUnavailable))
	s.follow(createSecret, createCA, copyExample, s.apply)
	s.awaitOutput(s.manual.block(s.t, showInitLog), "503")
	assert.Contains(s.t, s.sh("kubectl get pods "+ourPods), "Init:")

	s.box.Always(boxtest.RouteToken, nil)
	s.follow(awaitRollout)
	s.awaitFeed()
}

func (s *site) startWithOAuth2() {
	s.follow(createSecret, createCA, copyExample)
	s.edit(`client_credentials:`, "oauth2:")
	s.edit(`enterprise_id: .*`, "refresh_token: "+boxtest.RefreshToken)
	s.follow(s.apply, awaitRollout)
	assert.Regexp(s.t, `skipped +sign_in`, s.follow(showInitLog))
	s.awaitFeed()
	s.follow(restartPods, awaitRollout)
	s.awaitFeed()
}
