//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const setAside = "on_permanent_error: set_aside"

func TestRejectedEventsHoldUpNoOtherAndArriveOnceFixed(t *testing.T) {
	for name, c := range map[string]struct{ events, from, to int }{
		"one":               {1500, 999, 1000},
		"a run at the head": {1500, 500, 600},
		"a page of one":     {1, 0, 1},
	} {
		for _, keeps := range []boxtest.Keeps{boxtest.KeepsNothing, boxtest.KeepsPrefix, boxtest.KeepsGood} {
			for _, kill := range []bool{true, false} {
				t.Run(fmt.Sprintf("%s, keeping %s, kill %v", name, keeps, kill), func(t *testing.T) {
					t.Parallel()
					r := newRig(t, boxtest.Options{})
					events := r.add("e", c.events)
					bad := events[c.from:c.to]
					r.sink.rejects(boxtest.Pickiness{Bad: boxtest.Among(bad), Keeps: keeps}, http.StatusBadRequest)
					collector := r.start(setAside)
					collector.awaitLog(`event_id": "` + bad[0].ID + `"`)
					r.awaitAll(slices.Concat(events[:c.from], events[c.to:]))
					r.awaitAll(r.add("once the pages before are stored", 1))

					if kill {
						collector.kill()
					}
					r.sink.rejects(boxtest.Pickiness{}, 0)
					if kill {
						r.start(setAside)
					}
					r.awaitAll(events)
					_, duplicates := r.sink.counts()
					t.Logf("%d duplicates", duplicates)
					assert.LessOrEqual(t, duplicates, 1000)
				})
			}
		}
	}
}

func TestBatchesShrinkToASizeLimitUnderTheDefaultPolicy(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	events := r.add("e", 1500)
	r.sink.rejects(boxtest.Pickiness{MaxBatch: 20}, http.StatusRequestEntityTooLarge)
	r.start("")
	r.awaitAll(events)
	_, duplicates := r.sink.counts()
	assert.Zero(t, duplicates)
}

func TestRevokedTokenLosesAndDuplicatesNothing(t *testing.T) {
	for _, policy := range []string{"hold", "set_aside"} {
		for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden} {
			t.Run(fmt.Sprint(policy, " ", status), func(t *testing.T) {
				t.Parallel()
				r := newRig(t, boxtest.Options{})
				events := r.add("e", 5000)
				r.sink.set(func(store func()) int {
					if distinct, _ := r.sink.counts(); distinct >= 1000 {
						return status
					}
					store()
					return http.StatusOK
				})
				collector := r.start("retry: {initial_interval: 1s, max_interval: 1s}, on_permanent_error: " + policy)
				collector.awaitLog("holding it")
				held := len(r.sink.requestTimes())
				var tries []int // requests that come without a wait between them
				await(t, "three more tries", func() bool {
					times := r.sink.requestTimes()
					tries = []int{0}
					for i := held; i < len(times); i++ {
						if times[i].Sub(times[i-1]) > 550*time.Millisecond {
							tries = append(tries, 0)
						}
						tries[len(tries)-1]++
					}
					return len(tries) > 4
				})
				r.sink.set(nil)
				r.awaitAll(events)

				t.Logf("requests in each try: %v", tries[1:4])
				assert.LessOrEqual(t, slices.Max(tries), 40)
				_, duplicates := r.sink.counts()
				assert.Zero(t, duplicates)
			})
		}
	}
}

func TestEveryDroppedPageIsLogged(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.add("e", 40)
	r.sink.set(rejectWith(http.StatusBadRequest))
	collector := r.start("on_permanent_error: drop, page_size: 1")
	collector.awaitLog(`"e-39"`)
	assert.Equal(t, 40, strings.Count(collector.log(), "Dropped a page"))
}

func TestEmptiedOrDamagedStateFileShows(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	events := r.add("e", 1500)
	collector := r.start("")
	r.awaitAll(events)
	collector.stop()
	path := filepath.Join(r.dir, "receiver_box_")
	good := readFile(t, path)

	writeFile(t, path, "")
	collector = r.start("start_at: end")
	collector.awaitLog("anything since that earlier run is skipped")
	collector.stop()

	const metaPages = 2 * 4096 // bbolt checks these itself, and no others
	for name, damaged := range map[string]string{
		"overwritten": good[:metaPages] + strings.Repeat("\xff", len(good)-metaPages),
		"cut short":   good[:metaPages+4096],
	} {
		writeFile(t, path, damaged)
		collector = r.start("")
		require.NotZero(t, collector.wait(), name)
		assert.Contains(t, collector.log(), "go.etcd.io/bbolt", "the symptom that the docs give")
		assert.Equal(t, damaged, readFile(t, path), name)
	}
}

func TestRetryableErrorAboutSizeStopsNothing(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			r.sink.rejects(boxtest.Pickiness{MaxBatch: 100}, status)
			events := r.add("e", 5000)
			r.start("")
			r.requireExactlyOnce(events)
		})
	}
}

func TestBackendThatIsDownIsAskedAtTheSamePaceAndThenGetsFullPages(t *testing.T) {
	t.Parallel()
	r := newRig(t, boxtest.Options{})
	r.sink.set(rejectWith(http.StatusServiceUnavailable))
	events := r.add("e", 5000)
	r.start("")
	await(t, "retries of single events", func() bool { return len(r.sink.requestTimes()) > 16 })
	r.sink.set(nil)
	whileDown := r.sink.requestTimes()
	for i := 6; i < len(whileDown); i++ {
		assert.Greater(t, whileDown[i].Sub(whileDown[i-1]), 115*time.Millisecond, "retry.max_interval, less its jitter")
	}
	r.requireExactlyOnce(events)
	assert.LessOrEqual(t, len(r.sink.requestTimes())-len(whileDown), 9+9+1, "nine for the page that was held, and one for each other")
}
