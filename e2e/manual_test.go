//go:build e2e

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// configInManual copies the first YAML block under a heading of a page to a file, and returns the flag that loads that file.
func configInManual(t *testing.T, page, heading string) string {
	t.Helper()
	block := regexp.MustCompile("(?s)\n#+ " + heading + "\n.*?```yaml\n(.*?)```").FindStringSubmatch(readFile(t, page))
	require.NotNil(t, block, heading)
	path := filepath.Join(t.TempDir(), "config.yaml")
	writeFile(t, path, block[1])
	return "--config=" + path
}

// awaitReceiptsFor waits until the highest receipts of all hours add up to the number of events.
func (r *rig) awaitReceiptsFor(events []boxtest.Event) {
	r.tb.Helper()
	await(r.tb, "receipts for every event", func() bool {
		sum := 0
		for _, counts := range r.sink.receiptCounts() {
			sum += slices.Max(counts)
		}
		return sum == len(events)
	})
}

// testReadmeConfigWorksAsWritten is a part of TestOthersCanBuildItFromAGitURL, which builds the binary from the README's manifest
// lines. It adds nothing to the README's config but its variables, and a flag that keeps port 8888 free.
func testReadmeConfigWorksAsWritten(t *testing.T, binary string) {
	r := newRig(t, boxtest.Options{})
	events := boxtest.CompanyEvents(1200, r.box.Now().Add(-80*day), time.Hour)
	r.box.Add(events...)
	flags := []string{configInManual(t, "../README.md", "Configure and check it")}
	assert.Regexp(t, `(?s)ok +sign_in.*ok +pipeline`, run(t, ".", r.env, boxctlBinary, append([]string{"check"}, flags...)...))

	// The first collector is killed during an outage of the backend, which loses events in a pipeline with a queue.
	flags = append(flags, noMetrics)
	r.sink.set(rejectWith(http.StatusServiceUnavailable))
	killed := start(t, r.env, binary, flags...)
	await(t, "a retry", func() bool { return len(r.sink.requestTimes()) > 1 })
	killed.kill()
	r.sink.set(nil)
	restarted := start(t, r.env, binary, flags...)
	r.awaitAll(events)
	r.awaitReceiptsFor(events)
	assert.Contains(t, restarted.log(), "Resuming from the checkpoint")
	assert.NotRegexp(t, anyFinding+`|\t(warn|error)\t`, restarted.log())
}

// wiretap passes OTLP requests on to a backend, and keeps their whole content as JSON.
type wiretap struct {
	backend http.Handler

	mu   sync.Mutex
	seen strings.Builder
}

func (w *wiretap) ServeHTTP(reply http.ResponseWriter, request *http.Request) {
	var raw bytes.Buffer
	request.Body = io.NopCloser(io.TeeReader(request.Body, &raw))
	if logs, err := readLogs(request); err == nil {
		text, _ := new(plog.JSONMarshaler).MarshalLogs(logs)
		w.mu.Lock()
		w.seen.Write(text)
		w.mu.Unlock()
	}
	request.Body = io.NopCloser(&raw)
	w.backend.ServeHTTP(reply, request)
}

func (w *wiretap) text() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.seen.String()
}

// fixtureEvents returns every event of testdata/events that is a JSON object, each with a new id and the given date.
func fixtureEvents(t *testing.T, at time.Time) (events []boxtest.Event) {
	t.Helper()
	paths, err := filepath.Glob("../testdata/events/*.ndjson")
	require.NoError(t, err)
	for _, path := range paths {
		for line := range strings.Lines(readFile(t, path)) {
			var fields map[string]any
			if json.Unmarshal([]byte(line), &fields) != nil || fields == nil {
				continue
			}
			id := fmt.Sprint("fixture-", len(events))
			fields["event_id"], fields["created_at"] = id, at.Format(time.RFC3339)
			raw, err := json.Marshal(fields)
			require.NoError(t, err)
			events = append(events, boxtest.Event{ID: id, At: at, Raw: string(raw)})
		}
	}
	return events
}

func TestTheMaskingRecipeRemovesPersonalDataAndKeepsReceipts(t *testing.T) {
	// These are the fixtures' addresses, names of people, user ids, IP addresses, file and folder names and shared links.
	personal := []string{
		"@example.", "@boxdevedition.", "Editor Account", "Admin Account", "Guest Account", `"3101"`, "192.0.2.",
		"2001:db8", ".pdf", "Budgets", "opensesame",
	}
	// send runs an example over the fixtures, with more flags, and returns all that reached the backend and the collector's log.
	send := func(t *testing.T, flags ...string) (sent, log string) {
		t.Helper()
		r := newRig(t, boxtest.Options{})
		events := fixtureEvents(t, r.box.Now().Add(-12*time.Hour).Truncate(time.Second))
		r.box.Add(events...)
		tap := &wiretap{backend: r.sink}
		env := append(exampleEnv(r, serve(t, tap)), "BOX_START_AT=14h", "BOX_INTERNAL_DOMAINS=example.com")
		flags = append([]string{"--config=../examples/elastic.yaml"}, flags...)
		assert.Regexp(t, `ok +pipeline`, run(t, ".", env, boxctlBinary, append([]string{"check", "--only=pipeline"}, flags...)...))
		collector := start(t, env, collectorBinary, append(flags, noMetrics, "--set=service::telemetry::logs::level=debug")...)
		r.awaitAll(events)
		r.awaitReceiptsFor(events)
		return tap.text(), collector.log()
	}

	unmasked, log := send(t)
	for _, text := range personal {
		require.Contains(t, unmasked, text, "without this text in the fixtures, the test would prove nothing")
	}
	// The page warns that a transform processor logs whole records at the level debug, and says that the receiver does not.
	log = regexp.MustCompile(`(?m)^.*"otelcol.component.id": "transform/.*$`).ReplaceAllString(log, "")
	for _, text := range append(personal, boxtest.ClientSecret) {
		require.NotContains(t, log, text)
	}

	recipe := configInManual(t, "../docs/security.md", "Remove personal data")
	for _, format := range []string{"json", "map"} {
		t.Run(format, func(t *testing.T) {
			masked, log := send(t, recipe, "--set=receivers::box::body_format="+format)
			assert.NotRegexp(t, anyFinding, log)
			for _, text := range personal {
				require.NotContains(t, masked, text)
			}
			table := regexp.MustCompile(`(?s)\n## Personal data in a record\n.*?\n\|(.*?)\n\n`).FindStringSubmatch(readFile(t, "../docs/security.md"))
			require.NotNil(t, table)
			for _, name := range regexp.MustCompile("`([a-z_.]+)").FindAllStringSubmatch(table[1], -1) {
				require.NotContains(t, masked, `"key":"`+name[1])
			}
			for _, kept := range []string{"Masked box.download", `"box.event.type"`, `"event.action"`, "events for the hour from", `"box.receipt.since"`} {
				require.Contains(t, masked, kept)
			}
		})
	}
}
