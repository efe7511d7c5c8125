//go:build e2e

package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// releases are the commits that wrote format versions 1 to 4. RELEASES in the Makefile has the same list.
var releases = []string{"288750e", "8fefa83", "a8cf762", "27dff33"}

// released returns the folder in which `make e2e` has put a release's sources and its binary.
func released(commit string) string { return "../.build/released/" + commit }

func lastReleaseBinary() string { return released(releases[len(releases)-1]) + "/bin/otelcol-box" }

func TestStateOfEachReleaseResumesWithNoLossOrDuplicate(t *testing.T) {
	for i, commit := range releases {
		t.Run(commit, func(t *testing.T) { testUpgrade(t, commit, i+1) })
	}
}

func testUpgrade(t *testing.T, commit string, version int) {
	for name, c := range map[string]struct {
		settings, user string
		// The old release is stopped once so many events have arrived.
		stopAt int
		// backfill is added with the upgrade.
		backfill bool
	}{
		"in history":                  {"start_at: 30d, history_concurrency: 4", "", 300, false},
		"in history, adding backfill": {"start_at: 30d, history_concurrency: 4", "", 300, true},
		"at the handover to live":     {"start_at: 30d", "", 1000, false},
		"live with OAuth 2.0":         {"start_at: 30d, " + oauth2Credentials, "", 1500, false},
		"live, adding backfill":       {"start_at: 30d", "", 1500, true},
		"on a user stream":            {"stream_type: all, as_user: 77", "77", 300, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{Duplicates: 5})
			events := boxtest.Series("live", 1000, r.box.Now().Add(-11*day), 10*time.Minute)
			if c.user == "" {
				// The last of these are in both history and the live stream.
				events = append(events, boxtest.Series("old", 1000, r.box.Now().Add(-19*day), 10*time.Minute)...)
			}
			for i := range events {
				events[i].User = c.user
			}
			r.box.Add(events...)
			reached := make(chan struct{}, 1)
			r.box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, req *http.Request, box http.Handler) {
				boxtest.Delay(20*time.Millisecond)(w, req, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
					if distinct, _ := r.sink.counts(); distinct < c.stopAt {
						box.ServeHTTP(w, req)
						return
					}
					select {
					case reached <- struct{}{}:
					default:
					}
					boxtest.Hang()(w, req, box)
				}))
			})
			settings := c.settings + ", page_size: 50"
			old := r.startBinary(released(commit)+"/bin/otelcol-box", settings)
			<-reached
			old.stop()
			before, _ := r.sink.counts()
			require.Less(t, before, len(events))
			require.Contains(t, readFile(t, filepath.Join(r.dir, "receiver_box_")), fmt.Sprintf(`{"version":%d,"identity"`, version))

			r.box.Always(boxtest.RouteEvents, nil)
			if older := boxtest.Series("older", 200, r.box.Now().Add(-39*day), time.Hour); c.backfill {
				r.box.Add(older...)
				settings, events = settings+", backfill: 40d", append(events, older...)
			}
			r.start(settings).awaitLog("Resuming")
			r.requireExactlyOnce(events)
		})
	}
}

func TestBackfillIsAddedToAnEarlierReleaseThatBeganAtTheEnd(t *testing.T) {
	for i, commit := range releases {
		// Format version 1 did not store where a start at the end of the stream began.
		knowsLiveStart := i > 0
		t.Run(commit, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{})
			past, events := r.addPast("past", 100, 20*day), boxtest.Series("live", 100, r.box.Now().Add(10*time.Minute), time.Minute)
			r.box.Add(events...)
			old := r.startBinary(released(commit)+"/bin/otelcol-box", "start_at: end")
			r.skipAhead(time.Minute)
			r.skipAhead(time.Hour)
			r.awaitAll(events[:45])
			old.stop()

			r.box.Advance(3 * time.Hour)
			if collector := r.start(fromTheEnd + "backfill: 30d"); knowsLiveStart {
				collector.awaitLog("Backfill finished")
				events = append(events, past...)
			} else {
				collector.awaitLog("Use `reread`")
			}
			r.requireExactlyOnce(events)
		})
	}
}

func TestBackfillOfAnEarlierReleaseResumesWithNoLossOrDuplicateAndTrueReceipts(t *testing.T) {
	// Backfills came with format version 3.
	for _, commit := range releases[2:] {
		t.Run(commit, func(t *testing.T) { testBackfillUpgrade(t, commit) })
	}
}

func testBackfillUpgrade(t *testing.T, commit string) {
	for name, stopAt := range map[string]int{"in its first pass": 500, "before its second pass": 2000} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const settings = fromTheEnd + "backfill: 10d, audit_after: 1h, page_size: 50, history_concurrency: 4, " + setAside
			r, _ := newAuditRig(t, boxtest.Options{})
			events := r.addPast("past", 2002, 9*day)
			r.sink.rejects(boxtest.Pickiness{Bad: boxtest.Among(events[5:7])}, http.StatusBadRequest)
			r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Delay(50*time.Millisecond)))
			old := r.startBinary(released(commit)+"/bin/otelcol-box", settings)
			await(t, "some events", func() bool { distinct, _ := r.sink.counts(); return distinct >= stopAt })
			r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Hang()))
			old.stop()
			require.Equal(t, stopAt < 2000, !r.sink.hasAll(events[7:]))

			r.box.Always(boxtest.RouteEvents, nil)
			r.sink.rejects(boxtest.Pickiness{}, 0)
			fresh := boxtest.Series("fresh", 10, r.box.Now().Add(5*time.Minute), 10*time.Minute)
			r.box.Add(fresh...)
			collector := r.start(settings)
			r.skipAhead(5 * time.Hour)
			r.requireExactlyOnce(append(events, fresh...))
			r.awaitTrueReceipts(append(events, fresh...))
			require.NotContains(t, collector.log(), "Storage has lost")
		})
	}
}

func TestExamplesOfEachReleaseRunUnchanged(t *testing.T) {
	for _, commit := range releases {
		t.Run(commit, func(t *testing.T) { testExamplesIn(t, released(commit)+"/examples") })
	}
}

func testExamplesIn(t *testing.T, folder string) {
	files, err := os.ReadDir(folder)
	require.NoError(t, err)
	for _, file := range files {
		if file.IsDir() || needsOwnBuild(t, filepath.Join(folder, file.Name())) {
			continue
		}
		t.Run(file.Name(), func(t *testing.T) {
			t.Parallel()
			r, backend := newRig(t, boxtest.Options{}), new(vendor)
			r.box.Add(boxtest.Event{ID: "old-example", At: r.box.Now()})
			env := exampleEnv(r, serve(t, backend.anyProtocol("old-example")))
			path, flags := filepath.Join(folder, file.Name()), []string{noMetrics}
			switch file.Name() {
			case "kubernetes.yaml":
				path, flags = configInManifests(t, path), append(flags, "--set=extensions::health_check::endpoint="+freeAddress(t),
					"--set=receivers::box::start_at=beginning")
			case "kubernetes-postgres.yaml":
				// This example is only validated, since it needs a PostgreSQL server to run, and `make e2e` has none.
				require.Zero(t, start(t, env, collectorBinary, "validate", "--config="+configInManifests(t, path)).wait())
				return
			case "elastic-gateway.yaml":
				start(t, env, gatewayBinary, "--config="+folder+"/gateway/config.yaml").awaitLog("Everything is ready")
			}
			require.Zero(t, start(t, env, collectorBinary, "validate", "--config="+path).wait())
			collector := start(t, env, collectorBinary, append(flags, "--config="+path)...)
			await(t, "the event", func() bool {
				return backend.distinct() > 0 || r.sink.body("old-example") != "" || strings.Contains(collector.log(), "(old-example)")
			})
		})
	}
}

// anyProtocol keeps an id once a request has had it, in whatever form.
func (v *vendor) anyProtocol(id string) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) {
		if body, err := readBody(r); err == nil && bytes.Contains(body, []byte(id)) {
			v.keep(id)
		}
	}
}

func TestLastReleaseResumesFromTheStateOfThisCodeWithNoLossOrDuplicate(t *testing.T) {
	t.Parallel()
	const settings = fromTheEnd + "backfill: 10d, audit_after: 1h, page_size: 50, event_types: [LOGIN], " + setAside
	r, _ := newAuditRig(t, boxtest.Options{})
	past, fresh := r.addPast("past", 2002, 9*day), boxtest.Series("fresh", 20, r.box.Now().Add(5*time.Minute), 10*time.Minute)
	r.box.Add(fresh...)
	r.sink.rejects(boxtest.Pickiness{Bad: boxtest.Among(past[5:7])}, http.StatusBadRequest)
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Delay(50*time.Millisecond)))
	current := r.start(settings)
	await(t, "some events", func() bool { distinct, _ := r.sink.counts(); return distinct >= 500 })
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Hang()))
	r.box.Advance(10 * time.Minute)
	r.awaitAll(fresh[:1])
	current.stop()
	require.Contains(t, readFile(t, filepath.Join(r.dir, "receiver_box_")), `{"only":["LOGIN"]}`)
	require.False(t, r.sink.hasAll(past[7:]))

	r.box.Always(boxtest.RouteEvents, nil)
	r.sink.rejects(boxtest.Pickiness{}, 0)
	released := r.startBinary(lastReleaseBinary(), settings)
	r.skipAhead(5 * time.Hour)
	r.requireExactlyOnce(append(past, fresh...))
	r.awaitTrueReceipts(append(past, fresh...))
	require.NotContains(t, released.log(), "Storage has lost")
}
