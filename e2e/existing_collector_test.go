//go:build e2e

package e2e

import (
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// The functions here that take a binary are parts of TestOthersCanBuildItFromAGitURL, which builds that binary.

const (
	existingCollector = "../examples/existing-collector.yaml"
	anyFinding        = "Box events can be lost|Review the pipeline"
)

// startExisting runs examples/existing-collector.yaml with short waits, and with more configs merged on top. Its OTLP receiver
// listens at otlpAddress.
func (r *rig) startExisting(binary, otlpAddress string, configs ...string) *process {
	r.tb.Helper()
	args := []string{
		"--config=" + existingCollector, noMetrics,
		"--config=yaml:receivers::box: {poll_interval: 100ms, requests_per_minute: 0, retry: {initial_interval: 10ms, max_interval: 200ms}}",
	}
	for _, config := range configs {
		args = append(args, "--config="+config)
	}
	return start(r.tb, append(r.env, "OTLP_LISTEN_ADDRESS="+otlpAddress), binary, args...)
}

// reload makes a collector read its config again, and waits until it has restarted.
func (p *process) reload() {
	p.tb.Helper()
	const ready = "Everything is ready"
	p.awaitLog(ready)
	starts := strings.Count(p.log(), ready)
	p.signal(syscall.SIGHUP)
	await(p.tb, "the reload", func() bool { return strings.Count(p.log(), ready) > starts })
}

// lossWarnings returns the log's warnings that begin with "Box events can be lost".
func (p *process) lossWarnings() []string {
	return regexp.MustCompile(`\twarn\t\S+\tBox events can be lost.*`).FindAllString(p.log(), -1)
}

func testLossyPipelinesAreLogged(t *testing.T, binary string) {
	const shared = "yaml:service::pipelines: {logs/box: {receivers: [otlp]}, logs: {receivers: [otlp, box], processors: "
	for name, c := range map[string]struct{ processors, queue, cause string }{
		"batch and the default queue": {"[batch]", "{}", "the processor batch accepts events"},
		"the default queue alone":     {"[]", "{}", "otlp_http has a queue by default"},
		"a persistent queue":          {"[]", "{sending_queue: {storage: file_storage}}", "otlp_http has a persistent queue"},
		"a queue that waits":          {"[]", "{sending_queue: {wait_for_result: true}}", ""},
		"a batch that waits":          {"[]", "{sending_queue: {wait_for_result: true, batch: {}}}", ""},
	} {
		t.Run(name, func(t *testing.T) {
			collector := newRig(t, boxtest.Options{}).
				startExisting(binary, freeAddress(t), shared+c.processors+"}}", "yaml:exporters::otlp_http: "+c.queue)
			collector.awaitLog("Everything is ready")
			atStart := collector.lossWarnings()
			collector.reload()
			if c.cause == "" {
				assert.Empty(t, collector.lossWarnings())
				return
			}
			assert.Len(t, atStart, 1)
			assert.Len(t, collector.lossWarnings(), 2)
			for _, line := range collector.lossWarnings() {
				assert.Regexp(t, "receiver box\t.*"+c.cause+".*a pipeline of its own, `logs/box`", line)
			}
			assert.NotContains(t, collector.log(), boxtest.ClientSecret)
		})
	}
}

func testAReloadIsJudgedByTheNewConfig(t *testing.T, binary string) {
	change := filepath.Join(t.TempDir(), "change.yaml")
	writeFile(t, change, "service::pipelines::logs/box::processors: []")
	collector := newRig(t, boxtest.Options{}).startExisting(binary, freeAddress(t), change)
	collector.reload()
	assert.NotRegexp(t, anyFinding, collector.log())

	writeFile(t, change, "service::pipelines::logs/box::processors: [batch]")
	collector.reload()
	assert.Len(t, collector.lossWarnings(), 1)
}

func testExistingCollectorLosesNothing(t *testing.T, binary string) {
	r := newRig(t, boxtest.Options{})
	// duringFault adds 3,000 events while the backend answers with a status, and waits until it has rejected several requests.
	duringFault := func(status int, prefix string) []boxtest.Event {
		r.sink.set(rejectWith(status))
		before, events := len(r.sink.requestTimes()), r.add(prefix, 3000)
		await(t, "rejected requests", func() bool { return len(r.sink.requestTimes()) > before+10 })
		return events
	}
	killed := r.startExisting(binary, freeAddress(t))
	r.awaitAll(r.add("first", 3))
	events := duringFault(http.StatusServiceUnavailable, "outage")
	killed.kill()
	r.sink.set(nil)
	restarted := r.startExisting(binary, freeAddress(t))
	r.awaitAll(events)

	events = duringFault(http.StatusUnauthorized, "revoked")
	r.sink.set(nil)
	r.awaitAll(events)
	assert.NotRegexp(t, anyFinding, killed.log()+restarted.log())
}

func testExistingCollectorBatchesOtherData(t *testing.T, binary string) {
	r, other, address := newRig(t, boxtest.Options{}), newSink(), freeAddress(t)
	// Only a full batch is sent, so that the number of requests does not depend on the machine's speed.
	r.startExisting(binary, address, "yaml:{exporters::otlp_http::endpoint: '"+serve(t, other)+"', processors::batch: {send_batch_size: 20, timeout: 1h}}").
		awaitLog("Everything is ready")
	r.awaitAll(r.add("e", 3))
	for range 20 {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+address+"/v1/logs",
			strings.NewReader(`{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"body": {"stringValue": "other data"}}]}]}]}`))
		require.NoError(t, err)
		request.Header.Set("Content-Type", "application/json")
		reply, err := boxtest.HTTP.Do(request)
		require.NoError(t, err)
		require.NoError(t, reply.Body.Close())
	}
	await(t, "the other data", func() bool {
		distinct, duplicates := other.counts()
		return distinct+duplicates == 20
	})
	assert.Len(t, other.requestTimes(), 1)
}

func TestTheExampleListsTheManifestThatIsTested(t *testing.T) {
	var header strings.Builder
	for _, match := range regexp.MustCompile(`(?m)^#   (.*\n)`).FindAllStringSubmatch(readFile(t, existingCollector), -1) {
		header.WriteString(match[1])
	}
	assert.Equal(t, parseManifests(t, withoutPath(readmeManifest(t)), ownComponents), parseManifests(t, header.String()))
}

func TestTheShippedCollectorLogsALossyPipeline(t *testing.T) {
	collector := newRig(t, boxtest.Options{}).start("", "--set=exporters.otlp_http.sending_queue.enabled=true")
	collector.awaitLog("Everything is ready")
	assert.Len(t, collector.lossWarnings(), 1)
}
