//go:build e2e

package e2e

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// largePages returns the events of full pages of 62 MiB each, which is just under the receiver's limit for a reply. Their text
// is random, so the exporter cannot compress it.
func largePages(prefix string, pages int, first time.Time) []boxtest.Event {
	const pageSize, pageBytes = 500, 62 << 20
	events := boxtest.Series(prefix, pages*pageSize, first, time.Second)
	noise := make([]byte, base64.StdEncoding.DecodedLen(pageBytes/pageSize))
	for i, e := range events {
		_, _ = rand.Read(noise) // crypto/rand never returns an error.
		events[i].Raw = fmt.Sprintf(`{"event_id":%q,"event_type":"UPLOAD","created_at":%q,"additional_details":{"note":%q}}`,
			e.ID, e.At.Format(time.RFC3339), base64.StdEncoding.EncodeToString(noise))
	}
	return events
}

// BenchmarkLargestPagesInTheKubernetesExample measures the peak memory of the example's config, with the example's GOMEMLIMIT,
// and fails if the example's memory limit would not hold it. The live stream, its audit and a backfill all read pages of 62 MiB.
func BenchmarkLargestPagesInTheKubernetesExample(b *testing.B) {
	const example, pages = "../examples/kubernetes.yaml", 6
	softLimit := regexp.MustCompile(`GOMEMLIMIT, value: (\w+)`).FindStringSubmatch(readFile(b, example))[1]
	limitGiB, err := strconv.ParseFloat(regexp.MustCompile(`limits: \{memory: (\d+)Gi\}`).FindStringSubmatch(readFile(b, example))[1], 64)
	require.NoError(b, err)

	r := newRig(b, boxtest.Options{})
	live := largePages("live", pages, r.box.Now().Add(-10*time.Hour))
	events := append(largePages("history", pages, r.box.Now().Add(-20*day)), live...)
	r.box.Add(events...)
	// The backend is slow, so that each poller holds a page that it has fetched ahead.
	r.sink.set(func(store func()) int {
		defer store()
		time.Sleep(2 * time.Second)
		return http.StatusOK
	})
	collector := start(b, append(r.env, "GOMEMLIMIT="+softLimit, "POD_IP=127.0.0.1", "BOX_BACKFILL=21d", "BOX_POLL_INTERVAL=1s"),
		collectorBinary, "--config="+configInManifests(b, example), noMetrics,
		"--set=service.extensions=[file_storage]", "--set=receivers.box.start_at=12h")
	lastAudited := live[len(live)-1].At.UTC().Truncate(time.Hour)
	require.Eventually(b, func() bool { return r.sink.hasAll(events) && len(r.sink.receiptCounts()[lastAudited]) > 0 }, 10*waitTimeout, time.Second)

	b.ReportMetric(collector.peakMiB(), "MiB")
	require.Less(b, collector.peakMiB(), limitGiB*1024)
}
