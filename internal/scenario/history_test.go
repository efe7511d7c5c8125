package scenario

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func (w *world) historyCalls() []boxtest.Call {
	return slices.DeleteFunc(w.eventCalls(), func(c boxtest.Call) bool { return c.Query.Get("stream_type") != "admin_logs" })
}

func TestBackfillHandsOverToLiveExactlyOnce(t *testing.T) {
	for _, concurrency := range []int{1, 8} {
		t.Run(fmt.Sprint("concurrency ", concurrency), func(t *testing.T) {
			forEachReading(t, func(t *testing.T, w *world) {
				// With no stored event ids to hide it, any duplicate at the handover from history to the live stream shows.
				w.config.StartAt, w.config.DedupeMaxIDs = "90d", 0
				w.config.PageSize, w.config.HistoryConcurrency = 100, concurrency
				w.add("before", 5, -90*day-5*time.Second, time.Second)
				first := w.add("first", 5, -90*day, time.Second)
				spread := w.add("spread", 2100, -89*day, time.Hour)
				oneSecond := w.add("one-second", 1200, -40*day, 0)
				passedOver := w.add("passed-over", 600, -13*day, time.Minute)
				atCut := boxtest.Series("at-cut", 600, w.box.Now().Add(-12*day-30*time.Second), 100*time.Millisecond)
				for i := range atCut {
					atCut[i].Late = time.Duration(i%3) * 20 * time.Minute
				}
				w.box.Add(atCut...)

				// A clean restart after every page tests resuming in history, at the handover, and while the live stream skips old events.
				w.box.Always(boxtest.RouteEvents, boxtest.Delay(400*time.Millisecond))
				for range 75 {
					w.restart()
					w.run(500 * time.Millisecond)
				}
				live := w.add("live", 5, time.Second, time.Second)
				w.run(2 * time.Minute)

				w.requireExactlyOnce(first, spread, oneSecond, passedOver, atCut, live)
				assert.Empty(t, w.logged("gap"))
				_, batches := w.backend.batches()
				for stream, batch := range map[string]int{"admin_logs": 0, "admin_logs_streaming": len(batches) - 1} {
					assert.Equal(t, stream, batches[batch].ResourceLogs().At(0).Resource().Attributes().AsRaw()["box.stream.type"])
				}
			})
		})
	}
}

func TestRecentStartIsReadFromTheLiveStreamAlone(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StartAt = "36h"
		w.box.Advance(-7 * time.Hour) // the age counts from Box's clock
		w.add("before", 700, -36*time.Hour-700*time.Second, time.Second)
		after := w.add("after", 700, -36*time.Hour, time.Second)
		w.start()
		w.run(time.Minute)
		w.requireExactlyOnce(after)
		assert.Empty(t, w.historyCalls())
	})
}

// outages are the ways in which delivery can stop. Each calls pass, which lets time go by, while nothing is delivered.
var outages = map[string]func(w *world, pass func()){
	"collector stopped": func(w *world, pass func()) {
		w.stop()
		pass()
		w.start()
	},
	"backend rejecting": func(w *world, pass func()) {
		w.backend.set(reject(errBackendDown))
		w.run(3 * time.Hour) // long enough to fetch a page and the one ahead
		pass()
		w.backend.set(nil)
	},
}

// forEachClock runs a test with time passing on both clocks, and on Box's alone.
func forEachClock(t *testing.T, test func(t *testing.T, w *world, pass func(time.Duration))) {
	t.Helper()
	t.Run("both clocks", func(t *testing.T) {
		forEachReading(t, func(t *testing.T, w *world) {
			w.config.PollInterval, w.config.Retry.MaxInterval = time.Hour, 12*time.Hour
			test(t, w, w.run)
		})
	})
	t.Run("only Box's clock", func(t *testing.T) {
		forEachReading(t, func(t *testing.T, w *world) { test(t, w, w.box.Advance) })
	})
}

func TestLongOutageLosesNothing(t *testing.T) {
	longRun(t)
	for name, outage := range outages {
		for _, length := range []time.Duration{15 * day, 30 * day} {
			t.Run(fmt.Sprint(name, " for ", length), func(t *testing.T) {
				forEachClock(t, func(t *testing.T, w *world, pass func(time.Duration)) {
					events := w.add("e", int(length/time.Hour)+5, -5*time.Hour, time.Hour)
					w.start()
					w.run(time.Minute)
					outage(w, func() { pass(length) })
					w.run(14 * time.Hour)

					w.requireExactlyOnce(events)
					assert.EqualValues(t, 1, w.gaps(true))
					assert.Zero(t, w.gaps(false))
				})
			})
		}
	}
}

func TestRejectionOfTheVeryFirstPageLosesNothing(t *testing.T) {
	forEachClock(t, func(_ *testing.T, w *world, pass func(time.Duration)) {
		events := w.add("e", 100, -10*day, 6*time.Hour)
		w.backend.set(reject(errBackendDown))
		w.start()
		w.run(time.Minute)
		outages["collector stopped"](w, func() {
			pass(30 * day)
			w.backend.set(nil)
		})
		w.run(time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestQuietStreamDeliversItsNextEvent(t *testing.T) {
	longRun(t)
	for _, user := range []string{"", "77"} {
		t.Run("user "+user, func(t *testing.T) {
			forEachClock(t, func(t *testing.T, w *world, pass func(time.Duration)) {
				if user != "" {
					w.config.StreamType, w.config.AsUser = boxreceiver.StreamTypeAll, boxreceiver.ID(user)
				}
				w.config.DedupeMaxIDs = 0
				events := []boxtest.Event{{ID: "last", At: w.box.Now().Add(-time.Minute), User: user}}
				w.box.Add(events...)
				w.start()
				for range 30 { // also past the 21 days of a user stream
					w.run(3 * w.config.PollInterval)
					require.Less(t, w.lag(), 3*w.config.PollInterval)
					pass(day)
					if w.box.Now().Sub(events[len(events)-1].At) > 15*day && user == "" {
						break
					}
				}
				events = append(events, boxtest.Event{ID: "next", At: w.box.Now(), User: user})
				w.box.Add(events[1])
				w.run(3 * w.config.PollInterval)

				w.requireExactlyOnce(events)
				assert.Empty(t, w.logged("gap"))
			})
		})
	}
}

func TestStallAfterTheFirstPageFromZeroLosesNothing(t *testing.T) {
	longRun(t)
	forEachClock(t, func(_ *testing.T, w *world, pass func(time.Duration)) {
		// Most of these leave the live stream during the stall.
		events := w.add("e", 3000, -14*day+time.Minute, 8*time.Second)
		// One older date must not pass for a longer retention.
		events = append(events, boxtest.Event{ID: "old", At: events[0].At}.Dated(w.box.Now().Add(-20*day).Format(time.RFC3339)))
		w.box.Add(events[len(events)-1])
		w.box.Script(boxtest.RouteEvents, nil)
		w.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
		w.start()
		w.run(time.Second)
		pass(5 * time.Hour)
		w.box.Always(boxtest.RouteEvents, nil)
		w.run(14 * time.Hour)
		w.requireExactlyOnce(events)
	})
}

func TestErrorDatedAMonthAheadMovesNoClock(t *testing.T) {
	forEachClock(t, func(t *testing.T, w *world, pass func(time.Duration)) {
		events := w.add("e", 1200, -time.Hour, 4*time.Second)
		w.box.Script(boxtest.RouteEvents, nil, boxFaults["502 dated a month ahead"](w.box))
		w.start()
		w.run(time.Minute)
		pass(time.Hour)
		w.run(2 * time.Hour)
		w.requireExactlyOnce(events)
		assert.Empty(t, w.historyCalls())
	})
}

func TestPageDatedAMonthAheadIsRecoveredFrom(t *testing.T) {
	forEachReading(t, func(_ *testing.T, w *world) {
		events := w.add("e", 1200, -time.Hour, 10*time.Second)
		w.box.Script(boxtest.RouteEvents, nil, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			rw.Header().Set("Date", w.box.Now().Add(30*day).Format(http.TimeFormat))
			pageOf("0")(rw, r, box)
		})
		w.start()
		w.run(3 * time.Hour)
		w.requireExactlyOnce(events)
	})
}

func TestEventDated2099MovesNoWatermark(t *testing.T) {
	forEachClock(t, func(_ *testing.T, w *world, pass func(time.Duration)) {
		w.config.PageSize = 1
		events := boxtest.Series("e", 20, w.box.Now().Add(-10*day), 6*time.Hour)
		events[1] = events[1].Dated("2099-01-01T00:00:00Z")
		w.box.Add(events...)
		w.box.Script(boxtest.RouteEvents, nil, nil, boxtest.Hang())
		w.start()
		w.run(time.Second)
		outages["collector stopped"](w, func() { pass(30 * day) })
		w.run(time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestAfter400DaysTheLostRangeIsNamedAndTheRestArrives(t *testing.T) {
	forEachClock(t, func(t *testing.T, w *world, pass func(time.Duration)) {
		stopped := w.box.Now()
		w.add("lost", 34, time.Hour, day)
		held := w.add("held", 365, 35*day+time.Hour, day)
		w.start()
		w.run(time.Second)
		outages["collector stopped"](w, func() { pass(400 * day) })
		w.run(time.Minute)

		w.requireExactlyOnce(held)
		gaps := w.logged("Unrepaired gap")
		require.Len(t, gaps, 1)
		assert.WithinDuration(t, stopped, gaps[0]["from"].(time.Time), time.Second)
		assert.WithinDuration(t, stopped.Add(35*day), gaps[0]["to"].(time.Time), 6*time.Minute)
		assert.EqualValues(t, 1, w.gaps(false))
	})
}

func TestUserStreamNamesWhatItMayHaveLost(t *testing.T) {
	forEachClock(t, func(t *testing.T, w *world, pass func(time.Duration)) {
		events := boxtest.Series("e", 31, w.box.Now().Add(-time.Hour), day)
		w.readUserStream(boxreceiver.StreamTypeChanges, events...)
		w.start()
		w.run(time.Minute)
		outages["collector stopped"](w, func() { pass(30 * day) })
		w.run(time.Minute)

		w.requireExactlyOnce(events[:1], events[10:])
		gaps := w.logged("Unrepaired gap")
		require.Len(t, gaps, 1)
		assert.Equal(t, events[10].At, gaps[0]["to"])
		assert.Empty(t, w.historyCalls())
	})
}

func TestCutThatAgesDuringHistoryIsMovedOn(t *testing.T) {
	forEachClock(t, func(_ *testing.T, w *world, pass func(time.Duration)) {
		w.config.StartAt, w.config.DedupeMaxIDs = "30d", 0
		events := w.add("e", 4000, -30*day, 10*time.Minute)
		w.box.Script(boxtest.RouteEvents, nil, nil, nil, boxtest.Hang())
		w.start()
		w.run(time.Second)
		outages["collector stopped"](w, func() { pass(5 * day) })
		w.run(time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestStartBeyondAYearIsClampedAndNeverRefused(t *testing.T) {
	for _, startAt := range []boxreceiver.Moment{"400d", "365d"} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.StartAt, w.config.PageSize = startAt, 10
			w.box.Advance(-2 * time.Minute) // the host's clock is fast
			events := w.add("e", 300, -365*day+10*time.Minute, time.Hour)
			w.box.Always(boxtest.RouteEvents, boxtest.Delay(30*time.Second)) // the start ages past the year while paging
			w.start()
			w.run(time.Hour)

			w.requireExactlyOnce(events)
			assert.Len(t, w.logged("clamped"), 1)
			assert.Zero(t, w.metric("otelcol_box_api_requests", attribute.String("status", "400")))
			assert.Zero(t, w.gaps(false))
		})
	}
}

func TestDatesAreSentInUTCWhateverZoneTheyCameIn(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StreamType, w.config.PageSize = boxreceiver.StreamTypeAdminLogs, 2
		w.config.StartAt, w.config.EndAt = "2026-08-01T09:00:00+09:00", "2026-08-02T09:00:00+09:00"
		w.box.Add(boxtest.Series("e", 5, time.Date(2026, time.August, 1, 3, 0, 0, 0, time.UTC), time.Hour)...)
		w.start()
		w.run(time.Minute)
		calls := w.historyCalls()[1:] // the first only reads the clock
		require.Len(t, calls, 4)
		for _, call := range calls {
			assert.Equal(t, "2026-07-31T23:59:59Z", call.Query.Get("created_after"))
			assert.Equal(t, "2026-08-02T00:00:01Z", call.Query.Get("created_before"))
		}
	})
}

func TestAdminLogsReadsItsPeriodAndThenIdles(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StreamType, w.config.DedupeMaxIDs, w.config.PageSize = boxreceiver.StreamTypeAdminLogs, 0, 5
		w.config.StartAt, w.config.EndAt = "2026-08-01", "2026-08-01T00:00:30Z"
		events := boxtest.Series("e", 60, time.Date(2026, time.July, 31, 23, 59, 50, 0, time.UTC), time.Second)
		w.box.Add(events...)
		w.box.Script(boxtest.RouteEvents, nil, nil, boxtest.Hang())
		w.start()
		w.run(time.Second)

		w.config.EndAt = "2026-08-01T00:00:20Z" // lowered midway
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(events[10:30])
		calls := len(w.eventCalls())
		w.restart()
		w.run(time.Hour)
		assert.Len(t, w.eventCalls(), calls)
		assert.Len(t, w.logged("Finished"), 2)
		assert.Zero(t, w.lag())

		w.config.EndAt = "2026-08-01T00:00:40Z"
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(events[10:50])
	})
}

func TestStartThatCouldYieldNothingCanBeCorrected(t *testing.T) {
	for name, c := range map[string]struct {
		start, end, corrected boxreceiver.Moment
		warning               string
		readsThePast          bool
	}{
		"a year ahead":           {"2027-09-20", "", "2026-09-20", "is in the future", true},
		"a year ahead, then end": {"2027-09-20", "", "end", "is in the future", false},
		"left out":               {"end", "2026-09-29", "10d", "no past event is read", true},
		"after the end":          {"1d", "2026-09-29", "10d", "lies after `end_at`", true},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, c.start, c.end
				past := w.add("past", 3, -5*day, time.Hour)
				w.start()
				w.run(time.Minute)
				assert.Len(t, w.logged(c.warning), 1)
				w.stop()
				meanwhile := w.add("meanwhile", 3, time.Minute, time.Second)
				w.run(time.Hour)

				w.config.StartAt = c.corrected
				w.start()
				w.run(time.Minute)
				if !c.readsThePast {
					past = nil
				}
				if c.end != "" {
					meanwhile = nil
				}
				w.requireExactlyOnce(past, meanwhile)
			})
		})
	}
}

func TestAdminLogsStartsFromThePresentWithoutNow(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StreamType, w.config.StartAt, w.config.DedupeMaxIDs = boxreceiver.StreamTypeAdminLogs, "end", 0
		w.box.Advance(-3 * time.Hour)
		w.add("old", 10, -time.Minute, time.Second)
		events := boxtest.Series("new", 600, w.box.Now(), time.Second)
		for i := range events {
			events[i].Late = time.Duration(i%5) * time.Minute // within the five minutes that it stays behind
		}
		w.box.Add(events...)
		w.start()
		w.run(8 * time.Minute)
		w.restart()
		w.run(12 * time.Minute)
		w.requireExactlyOnce(events)
		assert.Less(t, len(w.eventCalls()), 45)
	})
}

func TestRefusedHistoryPositionResumesFromTheDateReached(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StartAt = "60d"
		events := w.add("e", 3000, -50*day, 300*time.Millisecond)
		w.box.Script(boxtest.RouteEvents, nil, nil, nil, boxtest.RefusePosition())
		w.start()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
		assert.Less(t, w.metric("otelcol_box_duplicate_events"), int64(5))
	})
}

func TestCatchingUpLogsItsProgress(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.PageSize = "100d", 20
		w.add("e", 2400, -100*day, time.Hour)
		w.backend.set(func(_ context.Context, accept func()) error {
			time.Sleep(time.Second)
			accept()
			return nil
		})
		w.start()
		w.run(3 * time.Minute)

		lines := w.logged("Catching up")
		require.Len(t, lines, 4)
		assert.InDelta(t, 49, lines[1]["percent"], 3)
		assert.InDelta(t, 20, lines[1]["events_per_second"], 1)
		assert.WithinDuration(t, w.box.Now().Add(-50*day), lines[1]["reached"].(time.Time), 2*day)
		assert.Regexp(t, `^1m\ds$`, lines[1]["time_left"])
		assert.Len(t, w.logged("Caught up"), 1)
	})
}

func TestEmptyPagesInABacklogDoNotPassForItsEnd(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		w.config.StartAt, w.config.PageSize = "10d", 100
		events := w.add("e", 2800, time.Second-10*day, 5*time.Minute)
		var calls int
		w.box.Always(boxtest.RouteEvents, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			position, _ := strconv.Atoi(r.URL.Query().Get("stream_position"))
			switch calls++; calls {
			case 1, 2, 3:
				box.ServeHTTP(rw, r)
			case 4, 5:
				boxtest.Body(http.StatusOK, fmt.Sprintf(`{"next_stream_position":%d,"entries":[]}`, position+1))(rw, r, box)
			default:
				boxtest.Status(http.StatusInternalServerError)(rw, r, box)
			}
		})
		w.start()
		w.run(time.Minute)
		w.stop()
		w.box.Always(boxtest.RouteEvents, nil)
		w.run(20 * day)
		w.start()
		w.run(10 * time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestLateEventThatIsOlderThanTheFirstPageSurvivesARepair(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		late := w.addLate("late", 1, -time.Hour, 3*time.Hour)
		onTime := w.add("e", 5, -30*time.Minute, time.Second)
		w.start()
		w.run(time.Minute)
		w.stop()
		w.run(20 * day)
		w.start()
		w.run(10 * time.Minute)
		w.requireExactlyOnce(onTime, late)
	})
}

func TestSlowCallsDoNotStallAtTheOldestDateOfHistory(t *testing.T) {
	simulate(t, boxtest.Options{ShortPages: 7}, func(_ *testing.T, w *world) {
		w.config.StreamType, w.config.StartAt, w.config.RequestsPerMinute = boxreceiver.StreamTypeAdminLogs, "365d", 1
		events := w.add("e", 120, -15*day, 20*time.Second)
		w.start()
		w.run(time.Hour)
		w.requireExactlyOnce(events)
	})
}
