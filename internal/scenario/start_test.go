package scenario

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestRiskySettingsOnlyWarn(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.EventTypes = []string{
			"LOGIN", "FAILD_LOGIN", "ITEM_UPLOAD", "DISABLE_MULTI_FACTOR_AUTH",
			"ENABLE_MULTI_FACTOR_AUTH", "MULTI_FACTOR_AUTH_ENABLE",
		}
		w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, "end", "2026-01-01"
		w.start()
		assert.Equal(t, []map[string]any{{"event_type": "FAILD_LOGIN", "nearest": "FAILED_LOGIN"}}, w.logged("unknown type"))
		assert.Equal(t, []map[string]any{{"event_type": "ITEM_UPLOAD", "listed_for": "user"}}, w.logged("other streams"))
		assert.Equal(t, []map[string]any{{"event_type": "DISABLE_MULTI_FACTOR_AUTH", "other": "MULTI_FACTOR_AUTH_DISABLE"}}, w.logged("one spelling"))
		assert.Len(t, w.logged("no past event is read"), 1)
	})
}

func TestFirstRunSaysWhereItStarts(t *testing.T) {
	for start, want := range map[boxreceiver.Moment]string{
		"end":        "anything since that earlier run is skipped",
		"beginning":  "at the beginning of the stream",
		"2h":         "read from its oldest event to get there",
		"2026-09-30": "read from its oldest event to get there",
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.StartAt = start
			w.start()
			w.run(time.Hour)
			require.Len(t, w.logs.All(), 1, start)
			assert.Regexp(t, "^No checkpoint.*"+want, w.logs.All()[0].Message)
		})
	}
}

func TestRestartGivesTheWatermarkAndALostCheckpointShows(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt = "end"
		began := w.box.Now()
		w.start()
		w.run(30 * time.Second)
		w.restart()
		assert.Equal(t, []map[string]any{{"watermark": began, "phase": "live"}}, w.logged("Resuming"))
		assert.Len(t, w.logged("No checkpoint"), 1)

		w.stop()
		clear(w.disk.values)
		w.start()
		assert.Len(t, w.logged("No checkpoint"), 2)
	})
}

func TestAdviceForALostCheckpointSuitsTheStream(t *testing.T) {
	for stream, want := range map[boxreceiver.StreamType]string{
		boxreceiver.StreamTypeAdminLogsStreaming: "`reread` up to now",
		boxreceiver.StreamTypeAdminLogs:          "with a `start_at` before",
		boxreceiver.StreamTypeAll:                "with a `start_at` before",
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.StreamType = stream
			w.start()
			assert.Len(t, w.logged(want), 1, stream)
		})
	}
}

func TestEventThatLeavesTheLiveStreamSecondsBeforeItsPageIsReadFromHistory(t *testing.T) {
	// The second call comes 61 seconds after the first, and the third 122.
	for _, left := range []time.Duration{0, 30 * time.Second, 61 * time.Second, 100 * time.Second} {
		simulate(t, boxtest.Options{Expiry: boxtest.ExpiryResumesFromOldest}, func(_ *testing.T, w *world) {
			w.config.StartAt, w.config.PageSize, w.config.RequestsPerMinute = "beginning", 3, 1
			expiring, recent := w.add("expiring", 8, left-14*day, 0), w.add("recent", 2, -day, time.Second)
			w.start()
			w.run(time.Hour)
			w.requireExactlyOnce(expiring, recent)
		})
	}
}

func TestDeprecationThatBoxAnnouncesGetsOneWarning(t *testing.T) {
	for _, route := range []string{boxtest.RouteEvents, boxtest.RouteToken} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.box.Always(route, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
				rw.Header().Set("Deprecation", `date="Fri, 11 Nov 2028 23:59:59 GMT"`)
				rw.Header().Set("Box-API-Deprecated-Reason", "https://developer.example.com/why")
				box.ServeHTTP(rw, r)
			})
			events := w.add("e", 10, -time.Hour, time.Second)
			w.start()
			w.run(day)
			w.requireExactlyOnce(events)
			warnings := w.logged("Box has deprecated")
			require.Len(t, warnings, 1, route)
			assert.Subset(t, warnings[0], map[string]any{"deprecation": `date="Fri, 11 Nov 2028 23:59:59 GMT"`, "reason": "https://developer.example.com/why"})
		})
	}
}
