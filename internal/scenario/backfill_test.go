package scenario

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// backfilling runs a test with a backfill and `start_at: end`, 20 minutes past an hour.
// The test gets the live start: the time at which the live stream's reading begins, and the backfill ends.
func backfilling(t *testing.T, backfill boxreceiver.Moment, test func(t *testing.T, w *world, liveStart time.Time)) {
	t.Helper()
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.run(20 * time.Minute)
		w.config.StartAt, w.config.Backfill, w.config.PageSize = "end", backfill, smallPage
		test(t, w, w.box.Now())
	})
}

func (w *world) remaining() time.Duration {
	return time.Duration(w.metric("otelcol_box_backfill_remaining")) * time.Second
}

func period(from, to time.Time) boxreceiver.PeriodConfig {
	return boxreceiver.PeriodConfig{From: boxreceiver.Moment(from.Format(time.RFC3339)), To: boxreceiver.Moment(to.Format(time.RFC3339))}
}

func TestBackfillDeliversExactlyItsPeriodThroughRestarts(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.Backfill, w.config.PageSize, w.config.DedupeMaxIDs = "end", "30d", smallPage, 0
		w.add("too old", 10, -30*day-10*time.Second, time.Second)
		past := w.add("past", 3000, -30*day, 30*day/3000)
		late := w.addLate("stored late", 3, -5*time.Minute, 0)
		w.box.StallHistory(late[0].At, late[0].At.Add(30*time.Minute))
		fresh := w.add("fresh", 100, time.Minute, time.Minute)
		for i, d := range []time.Duration{time.Second, 700 * time.Millisecond, 2 * time.Second, time.Minute, 2 * time.Hour} {
			w.config.HistoryConcurrency = 1 + 5*(i%3)
			w.restart()
			w.run(d)
		}
		w.requireExactlyOnce(past, late, fresh)
		assert.Empty(t, w.recovered(), "the audit is off")
		assert.Empty(t, w.receipts())
		assert.ElementsMatch(t, []string{"state", "filters"}, slices.Collect(maps.Keys(w.disk.contents())), "the job's keys are gone")

		calls := len(w.historyCalls())
		w.restart()
		w.run(day)
		assert.Len(t, w.historyCalls(), calls)
	})
}

func TestFreshEventsNeverWaitForHistory(t *testing.T) {
	longRun(t)
	isPast := func(id string) bool { return strings.HasPrefix(id, "past") }
	for name, trouble := range map[string]func(w *world){
		"none": func(*world) {},
		"the backend rejects old events": func(w *world) {
			w.config.OnPermanentError = boxreceiver.ErrorPolicySetAside
			w.backend.rejects(boxtest.Pickiness{Bad: isPast}, errInvalid)
		},
		"history fails": func(w *world) {
			w.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(http.StatusServiceUnavailable, "Retry-After", "100")))
		},
		"history hangs":         func(w *world) { w.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Hang())) },
		"the rate limit is low": func(w *world) { w.config.RequestsPerMinute = 30 },
	} {
		t.Run(name, func(t *testing.T) {
			backfilling(t, "90d", func(t *testing.T, w *world, _ time.Time) {
				w.config.HistoryConcurrency, w.config.PollInterval = 16, 5*time.Second
				all := w.add("past", 400*smallPage, -90*day, 89*day/(400*smallPage))
				trouble(w)
				w.start()
				w.run(time.Second)
				for i := range 3 {
					w.run(2 * time.Second)
					fresh := w.add(strconv.Itoa(i), 1, 0, 0)
					w.run(w.config.PollInterval + 5*time.Second)
					require.Empty(t, w.backend.missing(fresh))
					require.Positive(t, w.remaining())
					require.Less(t, w.lag(), 15*time.Second)
				}
				w.backend.rejects(boxtest.Pickiness{}, nil)
				w.box.Always(boxtest.RouteEvents, nil)
				w.run(30 * time.Minute)
				assert.Empty(t, w.backend.missing(all))
				assert.Zero(t, w.remaining())
				assert.Len(t, w.logged("Backfill finished"), 1)
				assert.NotContains(t, w.host.reported()[max(0, len(w.host.reported())-1):], componentstatus.StatusRecoverableError)
			})
		})
	}
}

func TestPollsThatUseUpTheRateLimitDoNotStarveABackfill(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, _ time.Time) {
		w.config.RequestsPerMinute, w.config.PollInterval = 1, time.Second
		past := w.add("past", 4*smallPage, -10*time.Hour, time.Second)
		w.start()
		w.run(15 * time.Minute)
		w.requireExactlyOnce(past)
		assert.NotEmpty(t, w.logged("Backfill in progress"))
	})
}

func TestLongerBackfillReadsOnlyThePartBefore(t *testing.T) {
	backfilling(t, "30d", func(t *testing.T, w *world, liveStart time.Time) {
		w.config.AuditAfter = time.Hour
		events := w.add("e", 5000, -49*day, 49*day/5000)
		w.start()
		w.run(day)
		calls := len(w.historyCalls())
		w.config.Backfill = "50d"
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
		assert.InDelta(t, 19*5000/49/smallPage, len(w.historyCalls())-calls, 7)
		w.requireUnbrokenRun(liveStart.Add(-49*day).Add(time.Hour).Truncate(time.Hour), events)
	})
}

func TestShorterBackfillGivesUpWhatTheBackendRejects(t *testing.T) {
	backfilling(t, "30d", func(t *testing.T, w *world, liveStart time.Time) {
		w.config.AuditAfter = time.Hour
		old, recent := w.add("old", 500, -20*day, time.Minute), w.add("recent", 500, -5*day, time.Minute)
		w.backend.rejects(boxtest.Pickiness{Bad: boxtest.Among(old)}, errInvalid)
		w.start()
		w.run(time.Minute)
		require.Empty(t, w.backend.order())
		w.config.Backfill = "6d"
		w.restart()
		w.run(3 * time.Hour)
		w.requireExactlyOnce(recent)
		w.requireUnbrokenRun(liveStart.Add(time.Hour-6*day).Truncate(time.Hour), recent)

		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.config.Backfill = "30d"
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(old, recent)
	})
}

func TestBackfillThatIsRemovedStopsAndGoesOnWhenItIsBack(t *testing.T) {
	backfilling(t, "30d", func(t *testing.T, w *world, _ time.Time) {
		events := w.add("e", 40*smallPage, -20*day, time.Minute)
		w.start()
		w.run(time.Second)
		w.config.Backfill = ""
		w.restart()
		w.run(2 * day)
		require.NotEmpty(t, w.backend.missing(events))
		w.config.Backfill = "30d"
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestBackfillEndsWhereReadingBeganHoweverThatWas(t *testing.T) {
	longRun(t)
	for _, startAt := range []boxreceiver.Moment{"end", "beginning", "5h", "15d", "2026-10-01T15:30:00Z"} {
		for _, addedAfter := range []time.Duration{0, 10 * time.Minute, 3 * day} {
			t.Run(fmt.Sprint(startAt, " ", addedAfter), func(t *testing.T) {
				backfilling(t, "", func(_ *testing.T, w *world, began time.Time) {
					w.config.StartAt, w.config.AuditAfter = startAt, 2*time.Hour
					events := w.add("e", 24*24*6, 5*time.Minute-20*day, 10*time.Minute)
					if addedAfter > 0 {
						w.start()
						w.run(addedAfter)
					}
					from := began.Add(-20 * day).Truncate(time.Hour)
					w.config.Backfill = boxreceiver.Moment(from.Format(time.RFC3339))
					w.restart()
					w.run(5 * day)
					w.requireExactlyOnce(events)
					// An audit that began without the backfill goes back only 12 days.
					if addedAfter == 0 || startAt != "beginning" && startAt != "15d" {
						w.requireUnbrokenRun(from, events)
					}
				})
			})
		}
	}
}

func TestBackfillSaysSoIfTheStateDoesNotTellTheLiveStart(t *testing.T) {
	backfilling(t, "30d", func(t *testing.T, w *world, now time.Time) {
		w.disk.values["state"] = fmt.Appendf(nil, `{"version":1,"identity":{"stream_type":"admin_logs_streaming"},`+
			`"state":{"watermark":%q,"position":"0"},"seen":{"first":0,"next":0}}`, now.Format(time.RFC3339))
		w.add("past", 10, -20*day, time.Second)
		w.start()
		w.run(time.Hour)
		assert.Len(t, w.logged("Use `reread`"), 1)
		assert.Empty(t, w.historyCalls())
		assert.Empty(t, w.logged("Backfill finished"))
	})
}

func TestBackfillFromTheFutureWarns(t *testing.T) {
	backfilling(t, "2027-09-01", func(t *testing.T, w *world, _ time.Time) {
		w.start()
		w.run(time.Hour)
		assert.Len(t, w.logged("`backfill` is in the future"), 1)
		assert.Empty(t, w.historyCalls())
	})
}

func TestBothKeysAreClampedToBoxsYear(t *testing.T) {
	backfilling(t, "400d", func(t *testing.T, w *world, now time.Time) {
		w.config.Reread = []boxreceiver.PeriodConfig{period(now.Add(-500*day), now.Add(-400*day))}
		events := w.add("e", 100, -364*day, day)
		w.start()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
		assert.Len(t, w.logged("is clamped"), 2)
		assert.Len(t, w.logged("finished"), 2)
		assert.Zero(t, w.gaps(false))
	})
}

func TestRereadGoesFirstAndOnlyOnceWhileItIsInTheConfig(t *testing.T) {
	backfilling(t, "30d", func(t *testing.T, w *world, _ time.Time) {
		events := w.add("e", 40*smallPage, -20*day, time.Minute)
		w.start()
		w.run(time.Second)
		w.stop()
		before, again := len(w.backend.order()), events[10:130]
		reread := []boxreceiver.PeriodConfig{period(events[10].At, events[130].At), period(events[10].At, events[130].At)}
		for _, step := range []struct {
			reread     []boxreceiver.PeriodConfig
			duplicates int
		}{{reread, len(again)}, {reread, len(again)}, {nil, len(again)}, {reread, 2 * len(again)}} {
			w.config.Reread = step.reread
			w.restart()
			w.run(time.Minute)
			assert.Equal(t, step.duplicates, w.backend.duplicates())
		}
		assert.Equal(t, idsOf(again), w.backend.order()[before:][:len(again)])
		assert.Empty(t, w.backend.missing(events))
		assert.Len(t, w.logged("Re-read finished"), 2)
	})
}

func TestRereadOfTheFutureWaitsForItAndHoldsUpNoBackfill(t *testing.T) {
	backfilling(t, "2d", func(t *testing.T, w *world, now time.Time) {
		w.config.Reread = []boxreceiver.PeriodConfig{period(now.Add(time.Hour), now.Add(3*time.Hour))}
		past, coming := w.add("past", 10, -day, time.Second), w.add("coming", 240, 2*time.Minute, time.Minute)
		w.start()
		w.run(time.Hour)
		assert.Empty(t, w.backend.missing(past))
		assert.Equal(t, 2*time.Hour, w.remaining())
		w.run(2*time.Hour - time.Minute)
		assert.Empty(t, w.logged("Re-read finished"))
		w.run(5 * time.Hour)
		assert.Len(t, w.logged("Re-read finished"), 1)
		assert.Empty(t, w.backend.missing(coming))
		assert.Equal(t, 120, w.backend.duplicates())
	})
}

func TestWhatHistorySetsAsideArrivesAfterItsKeyIsGone(t *testing.T) {
	backfilling(t, "2d", func(t *testing.T, w *world, _ time.Time) {
		w.config.OnPermanentError = boxreceiver.ErrorPolicySetAside
		past := w.add("past", 10, -day, time.Second)
		w.backend.rejects(boxtest.Pickiness{Bad: boxtest.Among(past)}, errInvalid)
		w.start()
		w.run(3 * time.Hour)
		assert.Equal(t, 10, w.setAside())
		w.config.Backfill = ""
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(past)
	})
}

func TestBackfillEndsAtTheLiveStartOfATenantThatIsNeverQuiet(t *testing.T) {
	backfilling(t, "10s", func(t *testing.T, w *world, _ time.Time) {
		w.add("e", 3000, -10*time.Second, 20*time.Millisecond)
		w.start()
		w.run(30 * time.Second)
		assert.Len(t, w.logged("Backfill finished"), 1)
		assert.Less(t, len(w.historyCalls()), 30)
	})
}

func TestRereadEndsThoughBoxGoesByThePositionAlone(t *testing.T) {
	backfilling(t, "", func(t *testing.T, w *world, _ time.Time) {
		events := w.add("e", 200*smallPage, -30*day, 4*time.Minute)
		w.box.Always(boxtest.RouteEvents, boxtest.InHistory(func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			if query := r.URL.Query(); query.Get("stream_position") != "0" {
				query.Del("created_before")
				r.URL.RawQuery = query.Encode()
			}
			box.ServeHTTP(rw, r)
		}))
		w.config.Reread = []boxreceiver.PeriodConfig{period(events[0].At, events[2*smallPage].At)}
		w.start()
		w.run(time.Minute)
		w.requireExactlyOnce(events[:2*smallPage])
		assert.Less(t, len(w.historyCalls()), 6)
	})
}

func TestBackfillOfAYearKeepsItsFirstDateFromPageToPage(t *testing.T) {
	backfilling(t, "365d", func(t *testing.T, w *world, _ time.Time) {
		w.add("e", 10*smallPage, time.Hour-365*day, 10*time.Minute)
		w.start()
		w.run(time.Minute)
		for _, call := range w.historyCalls() {
			assert.Equal(t, w.historyCalls()[0].Query.Get("created_after"), call.Query.Get("created_after"))
		}
	})
}
