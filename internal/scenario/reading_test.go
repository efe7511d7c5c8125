package scenario

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/otel/attribute"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var failedThenOK = []componentstatus.Status{componentstatus.StatusRecoverableError, componentstatus.StatusOK}

func pageOf(position string, entries ...string) boxtest.Fault {
	return boxtest.Body(http.StatusOK, fmt.Sprintf(`{"next_stream_position":%s,"entries":[%s]}`, position, strings.Join(entries, ",")))
}

func (w *world) lastPosition() string {
	calls := w.eventCalls()
	return calls[len(calls)-1].Query.Get("stream_position")
}

func TestPositionAbove2To53IsNotRounded(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		const position = "1152922976252290802"
		w.box.Script(boxtest.RouteEvents, pageOf(position, `{"event_id":"a"}`))
		w.box.Always(boxtest.RouteEvents, pageOf("0"))
		w.start()
		w.run(90 * time.Second)
		assert.Equal(t, position, w.lastPosition())

		before := len(w.eventCalls())
		w.restart()
		w.run(time.Second)
		assert.Equal(t, position, w.eventCalls()[before].Query.Get("stream_position"))
	})
}

func TestPositionsThatAlternateBetweenNumberAndStringAreNeverRefused(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := w.add("e", 3000, -time.Hour, time.Second)
		w.start()
		w.run(5 * time.Second)
		w.requireExactlyOnce(events)
		assert.Zero(t, w.metric("otelcol_box_api_requests", attribute.String("status", "400")))
	})
}

func TestRefusedStoredPositionIsReportedAndRepaired(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.DedupeMaxIDs = 400 // more than the last hour, far fewer than all
		before := w.add("before", 3000, -10*time.Hour, 12*time.Second)
		w.start()
		w.run(time.Minute)
		w.stop()

		// These are late: older than the watermark, so only the seen ids can tell that they are new.
		late := boxtest.Series("late", 300, w.box.Now().Add(-50*time.Minute), time.Second)
		for i := range late {
			late[i].Late = 51 * time.Minute
		}
		w.box.Add(late...)
		w.run(10 * time.Minute)
		w.box.Script(boxtest.RouteEvents, boxtest.RefusePosition())
		w.start()
		w.run(5 * time.Minute)

		w.requireExactlyOnce(before, late)
		assert.Contains(t, w.logged("Cannot read from Box")[0]["error"], "Invalid stream position")
		assert.EqualValues(t, 1, w.gaps(true))
		assert.Equal(t, failedThenOK, w.host.reported())
	})
}

func TestBoxThatRefusesEveryPositionIsNotHammered(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.add("e", 2000, -time.Hour, time.Second)
		w.box.Always(boxtest.RouteEvents, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			if r.URL.Query().Get("stream_position") == "0" {
				box.ServeHTTP(rw, r)
			} else {
				boxtest.RefusePosition()(rw, r, box)
			}
		})
		w.start()
		w.run(time.Hour)
		assert.Less(t, len(w.eventCalls()), 60)
		assert.Zero(t, w.backend.duplicates())
	})
}

func TestEmptyPageWithoutARealPositionDoesNotRewind(t *testing.T) {
	for _, position := range []string{`0`, `"0"`, `""`, `null`} {
		t.Run(position, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
				w.config.DedupeMaxIDs = 0
				events := w.add("e", 500, -time.Hour, time.Second)
				w.box.Script(boxtest.RouteEvents, nil, pageOf(position), pageOf(position))
				w.start()
				w.run(10 * time.Minute)
				w.requireExactlyOnce(events)
			})
		})
	}
}

func TestStartAtEndTakesOnlyWhatComesAfter(t *testing.T) {
	forEachReading(t, func(_ *testing.T, w *world) {
		w.config.StartAt = "end"
		w.add("old", 10, -time.Hour, time.Second)
		w.start()
		w.run(time.Second)
		w.stop() // the position is stored at once, before any event
		missed := w.add("missed", 10, time.Minute, time.Second)
		w.run(time.Hour)
		w.start()
		oddlyDated := []boxtest.Event{boxtest.Event{ID: "dated", At: w.box.Now()}.Dated("2015-12-02T09:41:31-08:00")}
		w.box.Add(oddlyDated...)
		w.run(5 * time.Minute)
		w.requireExactlyOnce(missed, oddlyDated)
	})
}

func TestEventsOfTheSameSecondAreNotSkippedAtAPageBoundary(t *testing.T) {
	for _, stream := range []boxreceiver.StreamType{boxreceiver.StreamTypeAdminLogsStreaming, boxreceiver.StreamTypeAdminLogs} {
		simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
			w.config.StreamType = stream
			events := w.add("e", 1200, -time.Hour, 0)
			w.start()
			w.run(10 * time.Second)
			w.requireExactlyOnce(events)
		})
	}
}

func TestEventPublishedLateIsNotLost(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		prompt := w.add("prompt", 30, 0, time.Minute)
		late := []boxtest.Event{{ID: "late", At: w.box.Now(), Late: 20 * time.Minute}}
		w.box.Add(late...)
		w.start()
		w.run(time.Hour)
		w.requireExactlyOnce(prompt, late)
	})
}

func TestProgressOnlyGrowsWhenStoppedEveryFewSeconds(t *testing.T) {
	longRun(t)
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.PageSize, w.config.DedupeMaxIDs = 5, 0
		events := w.add("e", 10_000, -5*time.Hour, time.Second)
		w.box.Always(boxtest.RouteEvents, boxtest.Delay(300*time.Millisecond))
		for delivered := 0; delivered < len(events); {
			w.start()
			w.run(5 * time.Second)
			w.stop()
			require.Greater(t, len(w.backend.order()), delivered)
			delivered = len(w.backend.order())
		}
		assert.Equal(t, idsOf(events), w.backend.order())
	})
}

func TestRateLimitedBurstResumesAtTheFailedPageWithItsOwnTimes(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.DedupeMaxIDs = 0
		events := w.add("e", 30_000, -6*day, time.Second)
		for range 7 {
			w.box.Script(boxtest.RouteEvents, make([]boxtest.Fault, 9)...)
			w.box.Script(boxtest.RouteEvents, boxtest.Status(http.StatusTooManyRequests, "retry-after", "100"))
		}
		w.start()
		w.run(20 * time.Minute)

		w.requireExactlyOnce(events)
		for i, record := range w.backend.records() {
			require.Equal(t, events[i].At, record.Timestamp().AsTime())
		}
		calls := w.eventCalls()
		assert.Equal(t, calls[9].Query, calls[10].Query)
		assert.GreaterOrEqual(t, calls[10].At.Sub(calls[9].At), 100*time.Second)
	})
}

func TestRateLimitsAndARestartDuplicateNothing(t *testing.T) {
	forEachReading(t, func(_ *testing.T, w *world) {
		w.config.DedupeMaxIDs = 0
		events := w.add("e", 2200, -time.Hour, time.Second)
		limited := boxtest.Status(http.StatusTooManyRequests, "Retry-After", "30")
		w.box.Script(boxtest.RouteEvents, nil, nil, limited, limited, limited)
		w.start()
		w.run(40 * time.Second)
		w.restart()
		w.run(time.Hour)
		w.requireExactlyOnce(events)
	})
}

func TestReplyThatIsNoPageIsAnErrorAndLosesNothing(t *testing.T) {
	for name, fault := range map[string]boxtest.Fault{
		"html":       boxtest.ProxyPage(),
		"cut off":    boxtest.CutOff(0.5),
		"no entries": boxtest.Body(http.StatusOK, `{"next_stream_position":1153000000000000000}`),
		"hang":       boxtest.Hang(),
		"redirect":   boxtest.Status(http.StatusTemporaryRedirect, "Location", "/2.0/events"),
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				events := w.add("e", 1200, -time.Hour, time.Second)
				w.box.Script(boxtest.RouteEvents, nil, fault)
				w.start()
				w.run(3 * time.Minute)
				w.requireExactlyOnce(events)
				assert.Equal(t, failedThenOK, w.host.reported())
				assert.Contains(t, w.logged("Cannot read from Box")[0]["error"], "`endpoint`")
			})
		})
	}
}

func TestOversizeReplyIsAskedForAgainWithASmallerLimit(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := w.add("e", 1000, -time.Hour, time.Second)
		oversize := boxtest.Status(http.StatusOK, "Content-Length", "419430400")
		w.box.Script(boxtest.RouteEvents, oversize, oversize)
		w.start()
		w.run(time.Second)

		w.requireExactlyOnce(events)
		var limits []string
		for _, call := range w.eventCalls()[:4] {
			limits = append(limits, call.Query.Get("limit"))
		}
		assert.Equal(t, []string{"500", "62", "7", "500"}, limits)
		assert.Contains(t, w.logged("Cannot read from Box")[0]["error"], "64 MiB")
	})
}

func TestOneOddEventDoesNotFailItsPage(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		entries := []string{
			`{"event_id":"first"}`,
			`{"event_id":"null actor","created_by":{"type":"user","id":null,"login":null}}`,
			`{"event_id":"odd source","source":{"what":[1,{"is":"this"}]},"additional_details":"text","created_at":7}`,
			`{"event_id":"spaced" , "source" :` + "\n" + `[ ] }`,
			`{"event_id":"malformed","size":01.e}`,
			`{"event_type":"NO_ID"}`, `{"event_type":"NO_ID"}`, `null`, `"text"`, `17`,
			`{"event_id":"last"}`,
		}
		w.box.Script(boxtest.RouteEvents, pageOf("0", entries...))
		w.start()
		w.run(time.Second)

		var bodies []string
		for _, record := range w.backend.records() {
			bodies = append(bodies, record.Body().Str())
		}
		assert.Equal(t, entries, bodies)
	})
}

func TestEventTypesAreFilteredByBoxOrLocally(t *testing.T) {
	for stream, sent := range map[boxreceiver.StreamType]string{boxreceiver.StreamTypeAdminLogsStreaming: "UPLOAD,A&B=C", boxreceiver.StreamTypeSync: ""} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.StreamType, w.config.AsUser = stream, "77"
			w.config.EventTypes = []string{" upload, a&b=c", "UPLOAD"}
			for _, user := range []string{"", "77"} {
				at := w.box.Now().Add(-time.Minute)
				w.box.Add(boxtest.Event{ID: "wanted", Type: "UPLOAD", At: at, User: user}, boxtest.Event{ID: "other", At: at, User: user})
			}
			w.start()
			w.run(time.Second)
			assert.Equal(t, []string{"wanted"}, w.backend.order())
			assert.Equal(t, sent, w.eventCalls()[0].Query.Get("event_type"))
		})
	}
}
