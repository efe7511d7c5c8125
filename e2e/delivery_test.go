//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestFiftyThousandEventsSurviveARestartAndAKill(t *testing.T) {
	r := newRig(t, boxtest.Options{Duplicates: 7, Reorder: true})
	events := boxtest.CompanyEvents(50_000, r.box.Now().Add(-day), time.Second)
	r.box.Add(events...)
	// The backend stores a page and only then answers, so both stops find one in flight.
	inFlight, answer := make(chan struct{}), make(chan struct{})
	holdAfter := func(n int) {
		r.sink.set(func(store func()) int {
			store()
			if distinct, _ := r.sink.counts(); distinct >= n {
				r.sink.set(nil)
				inFlight <- struct{}{}
				<-answer
			}
			return http.StatusOK
		})
	}

	holdAfter(15_000)
	collector := r.start("")
	<-inFlight
	go func() {
		collector.awaitLog("Starting shutdown")
		answer <- struct{}{}
	}()
	collector.stop()

	holdAfter(30_000)
	collector = r.start("")
	<-inFlight
	_, duplicates := r.sink.counts()
	assert.Zero(t, duplicates, "after the clean restart")
	collector.kill()
	close(answer)

	r.start("")
	r.awaitAll(events)
	_, duplicates = r.sink.counts()
	t.Logf("the kill duplicated %d events", duplicates)
	assert.Positive(t, duplicates, "the page in flight must be sent again")
	assert.LessOrEqual(t, duplicates, 500)
}

func TestEventsThatBoxPublishedComeOutByteForByte(t *testing.T) {
	dir := os.Getenv("BOX_SAMPLES_DIR")
	if dir == "" {
		t.Skip("set BOX_SAMPLES_DIR to a folder of .ndjson files with one Box event to a line")
	}
	paths, err := filepath.Glob(filepath.Join(dir, "*.ndjson"))
	require.NoError(t, err)
	r := newRig(t, boxtest.Options{ShortPages: 7})
	var events []boxtest.Event
	for _, path := range paths {
		for line := range strings.Lines(readFile(t, path)) {
			id := fmt.Sprint("fresh-", len(events))
			raw := regexp.MustCompile(`"event_id":"[^"]*"`).ReplaceAllString(strings.TrimSpace(line), `"event_id":"`+id+`"`)
			events = append(events, boxtest.Event{ID: id, At: r.box.Now(), Raw: raw})
		}
	}
	require.NotEmpty(t, events)
	r.box.Add(events...)
	r.start("")
	r.awaitAll(events)
	for _, e := range events {
		assert.Equal(t, e.Raw, r.sink.body(e.ID))
	}
	t.Logf("%d events", len(events))
}

func TestBackfillEastOfGreenwich(t *testing.T) {
	r := newRig(t, boxtest.Options{ExclusiveBounds: true})
	r.env = append(r.env, "TZ=Asia/Tokyo")
	midnight := r.box.Now().Add(-40 * day).Truncate(day)
	events := boxtest.Series("e", 900, midnight.Add(-time.Hour), time.Hour)
	r.box.Add(events...)
	r.start("start_at: " + midnight.Format(time.DateOnly))
	r.awaitAll(events[1:])
	assert.Empty(t, r.sink.body(events[0].ID))
}

func TestLongPollOutlastsTheTimeoutAndAReconnect(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.box.Script(boxtest.RouteSubscribe, func(w http.ResponseWriter, req *http.Request, _ http.Handler) {
		boxtest.Delay(time.Second)(w, req, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			boxtest.Message("reconnect")(w, req, nil)
		}))
	})
	collector := r.start("stream_type: all, as_user: 77, long_poll: true, poll_interval: 1h, timeout: 500ms, headers: {X-Proxy-Key: k}")
	await(t, "the second subscription", func() bool { return len(r.box.Calls(boxtest.RouteSubscribe)) == 2 })
	events, added := []boxtest.Event{{ID: "news", At: r.box.Now(), User: "77"}}, time.Now()
	r.box.Add(events...)
	r.awaitAll(events)
	t.Logf("arrived after %v", time.Since(added))
	assert.NotContains(t, collector.log(), "Long polling failed")
	assert.Empty(t, r.box.Calls(boxtest.RouteSubscribe)[0].Header.Get("X-Proxy-Key"))
}

func TestDropInvalidDropsOnlyWhatTheBackendCallsInvalid(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.add("rejected", 3)
	r.sink.set(rejectWith(http.StatusUnauthorized))
	collector := r.start("on_permanent_error: drop_invalid")
	collector.awaitLog("holding it")
	assert.NotContains(t, collector.log(), "Dropped")
	r.sink.set(rejectWith(http.StatusBadRequest))
	collector.awaitLog("Dropped a page")
	r.sink.set(nil)
	r.awaitAll(r.add("later", 3))
	assert.Empty(t, r.sink.body("rejected-0"))
}

func TestUnusableStateStopsTheCollectorAndStaysUntouched(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	events := r.add("e", 3)
	collector := r.start("")
	r.awaitAll(events)
	collector.stop()
	path := filepath.Join(r.dir, "receiver_box_")
	good := readFile(t, path)
	// bbolt may move its own bookkeeping when it opens a file, so compare the values in it.
	values := regexp.MustCompile(`.version.:\d,"identity[ -~]*?"last":\d+}}`)

	for want, c := range map[string]struct{ version, settings string }{
		"is unreadable":             {`?version?:4`, ""},
		"is from a newer release":   {`"version":5`, ""},
		"belongs to another stream": {`"version":4`, "stream_type: admin_logs"},
	} {
		stored := strings.ReplaceAll(good, `"version":4`, c.version)
		writeFile(t, path, stored)
		collector = r.start(c.settings)
		require.Equal(t, 1, collector.wait())
		assert.Contains(t, collector.log(), want)
		require.NotEmpty(t, values.FindAllString(stored, -1))
		assert.Subset(t, values.FindAllString(stored, -1), values.FindAllString(readFile(t, path), -1))

		// With the damage undone, it resumes where it was.
		writeFile(t, path, strings.ReplaceAll(readFile(t, path), c.version, `"version":4`))
		collector = r.start("")
		r.awaitAll(r.add(want, 1))
		collector.stop()
	}
	distinct, _ := r.sink.counts()
	assert.Equal(t, 6, distinct)
}
