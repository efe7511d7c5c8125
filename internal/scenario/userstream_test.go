package scenario

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These tests read the old end of a user stream, which has no history to fall back on.

// readOldUserStream uses small pages, so that a few events take many calls.
func (w *world) readOldUserStream(events []boxtest.Event) {
	w.config.PageSize = 10
	w.readUserStream(boxreceiver.StreamTypeAll, events...)
}

func (w *world) failEverySecondCall(fault boxtest.Fault) {
	var failing bool
	w.box.Always(boxtest.RouteEvents, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
		if failing = !failing; failing {
			fault(rw, r, box)
		} else {
			box.ServeHTTP(rw, r)
		}
	})
}

// The burst takes longer to read than its dates span, so the watermark ages all the while.
func TestSlowReadOfAnOldUserStreamDoesNotStartOver(t *testing.T) {
	for _, start := range []boxreceiver.Moment{"beginning", "30d"} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			events := boxtest.Series("e", 300, w.box.Now().Add(-18*day), 0)
			w.readOldUserStream(events)
			w.config.StartAt, w.config.RequestsPerMinute = start, 6
			w.start()
			w.run(10 * time.Minute)
			w.requireExactlyOnce(events)
			assert.Zero(t, w.gaps(true))
		})
	}
}

// The old events take longer to read than their dates span, so the watermark ages all the while.
func TestSlowReadOfAnOldUserStreamGetsThrough(t *testing.T) {
	for name, slowDown := range map[string]func(*world){
		"six calls a minute": func(w *world) { w.config.RequestsPerMinute = 6 },
		"one call a minute":  func(w *world) { w.config.RequestsPerMinute = 1 },
		"slow replies":       func(w *world) { w.box.Always(boxtest.RouteEvents, boxtest.Delay(90*time.Second)) },
		"throttled":          func(w *world) { w.failEverySecondCall(boxtest.Status(http.StatusTooManyRequests, "Retry-After", "65")) },
		"long backoffs": func(w *world) {
			w.config.Retry.InitialInterval, w.config.Retry.MaxInterval = 3*time.Minute, 3*time.Minute
			w.failEverySecondCall(boxtest.Status(http.StatusServiceUnavailable))
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, start := range []boxreceiver.Moment{"beginning", "19d"} {
				for _, old := range []int{1, 300} {
					simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
						events := append(boxtest.Series("old", old, w.box.Now().Add(-18*day), time.Second),
							boxtest.Series("new", 5, w.box.Now().Add(time.Hour), time.Second)...)
						w.readOldUserStream(events)
						w.config.StartAt = start
						slowDown(w)
						w.start()
						w.run(6 * time.Hour)
						w.requireExactlyOnce(events)
						assert.Less(t, w.lag(), time.Hour)
					})
				}
			}
		})
	}
}

// The outage begins at several moments. It may fall between the page which shows that Box still holds the stored position,
// and the page at that position.
func TestWhatAgesOutDuringASlowReadIsReported(t *testing.T) {
	for expiry := range boxtest.ExpiryStaysPut + 1 {
		for minutes := range time.Duration(6) {
			simulate(t, boxtest.Options{Expiry: expiry}, func(t *testing.T, w *world) {
				lost := boxtest.Series("lost", 100, w.box.Now().Add(-21*day+time.Hour), 0)
				held := boxtest.Series("held", 30, w.box.Now().Add(-5*day), time.Second)
				w.readOldUserStream(slices.Concat(lost, held))
				w.config.RequestsPerMinute = 1
				w.start()
				w.run(minutes*time.Minute + 90*time.Second)
				w.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
				w.run(2 * time.Hour)
				w.box.Always(boxtest.RouteEvents, nil)
				w.run(time.Hour)
				require.NotEmpty(t, w.backend.missing(lost))
				assert.Empty(t, w.backend.missing(held))
				assert.Zero(t, w.backend.duplicates())
				assert.EqualValues(t, 1, w.gaps(false))
			})
		}
	}
}

func TestLateEventOnTheFirstPageHidesNoGap(t *testing.T) {
	for expiry := range boxtest.ExpiryStaysPut + 1 {
		simulate(t, boxtest.Options{Expiry: expiry}, func(t *testing.T, w *world) {
			first := w.box.Now().Add(-20 * day)
			events := append(boxtest.Series("e", 100, first, time.Hour), boxtest.Event{ID: "late", At: first, Late: 2*day + 5*time.Hour})
			w.readOldUserStream(events)
			w.box.Script(boxtest.RouteEvents, nil)
			w.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
			w.start()
			w.run(time.Second)
			w.stop()
			w.run(3 * day)
			w.box.Always(boxtest.RouteEvents, nil)
			w.start()
			w.run(time.Hour)
			require.NotEmpty(t, w.backend.missing(events))
			assert.EqualValues(t, 1, w.gaps(false))
		})
	}
}

func TestRepairFindsALateEventThatIsOlderThanTheFirstPage(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		first := w.box.Now().Add(-18 * day)
		events := append(boxtest.Series("e", 30, first, time.Minute), boxtest.Event{ID: "late", At: first.Add(-time.Hour), Late: 2 * time.Hour})
		w.readOldUserStream(events)
		w.box.Script(boxtest.RouteEvents, nil, boxtest.RefusePosition())
		w.start()
		w.run(time.Hour)
		w.requireExactlyOnce(events)
	})
}
