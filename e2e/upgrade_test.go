//go:build e2e

package e2e

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
)

// released is the sources and the binary of the release that wrote format version 1.
const released = "../.build/released/288750e"

func TestStateOfFormatVersion1ResumesWithNoLossOrRepeat(t *testing.T) {
	for name, c := range map[string]struct {
		settings, user string
		// The old release is stopped once so many events have arrived.
		stopAt int
	}{
		"in history":          {"start_at: 30d, history_concurrency: 4", "", 300},
		"at the seam":         {"start_at: 30d", "", 1000},
		"live with OAuth 2.0": {"start_at: 30d, " + oauth2Credentials, "", 1500},
		"on a user stream":    {"stream_type: all, as_user: 77", "77", 300},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{Repeats: 5})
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
			old := r.startBinary(released+"/bin/otelcol-box", settings)
			<-reached
			old.stop()
			before, _ := r.sink.counts()
			require.Less(t, before, len(events))
			require.Contains(t, readFile(t, filepath.Join(r.dir, "receiver_box_")), `{"version":1,"identity"`)

			r.box.Always(boxtest.RouteEvents, nil)
			r.start(settings).awaitLog("Resuming")
			r.awaitAll(events)
			_, repeated := r.sink.counts()
			assert.Zero(t, repeated)
		})
	}
}

func TestExamplesOfTheFirstReleaseRunUnchanged(t *testing.T) {
	files, err := os.ReadDir(released + "/examples")
	require.NoError(t, err)
	for _, file := range files {
		if file.IsDir() {
			continue
		}
		t.Run(file.Name(), func(t *testing.T) {
			t.Parallel()
			r, backend := newRig(t, boxtest.Options{}), new(vendor)
			r.box.Add(boxtest.Event{ID: "old-example", At: r.box.Now()})
			env := exampleEnv(r, serve(t, backend.anyProtocol("old-example")))
			path, flags := filepath.Join(released, "examples", file.Name()), []string{noMetrics}
			switch file.Name() {
			case "kubernetes.yaml":
				path, flags = configInManifests(t, path), append(flags, "--set=extensions::health_check::endpoint="+freeAddress(t),
					"--set=receivers::box::start_at=beginning")
			case "elastic-gateway.yaml":
				start(t, env, gatewayBinary, "--config="+released+"/examples/gateway/config.yaml").awaitLog("Everything is ready")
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
