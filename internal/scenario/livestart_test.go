package scenario

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/configoptional"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// These tests cover how a backfill or re-read interacts with the live stream, an outage or a changed config.

func (w *world) highestReceipts() map[time.Time]int {
	highest := map[time.Time]int{}
	for _, r := range w.receipts() {
		highest[r.hour] = max(highest[r.hour], r.events)
	}
	return highest
}

// requireTrueReceipts checks the highest receipt of each whole hour in a period.
func (w *world) requireTrueReceipts(from, to time.Time, events ...[]boxtest.Event) {
	truth, highest := countByHour(slices.Concat(events...)), w.highestReceipts()
	for hour := from.Add(time.Hour - time.Second).Truncate(time.Hour); !hour.Add(time.Hour).After(to); hour = hour.Add(time.Hour) {
		require.Contains(w.t, highest, hour, "no receipt")
		require.Equal(w.t, truth[hour], highest[hour], hour)
	}
}

func (w *world) status() componentstatus.Status {
	reported := append([]componentstatus.Status{componentstatus.StatusOK}, w.host.reported()...)
	return reported[len(reported)-1]
}

func (w *world) boxIsDownFor(d time.Duration) {
	w.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
	w.run(d)
	w.box.Always(boxtest.RouteEvents, nil)
}

func TestBackfillThatBeganInAHistoryStallAsksAgainAfterAnOutage(t *testing.T) {
	for name, outage := range map[string]func(*world){
		"the collector stops": func(w *world) { w.stop(); w.run(2 * day); w.start() },
		"Box is unreachable":  func(w *world) { w.boxIsDownFor(2 * day) },
	} {
		for _, fresh := range []int{0, 20} {
			t.Run(fmt.Sprint(name, " ", fresh), func(t *testing.T) {
				backfilling(t, "2d", func(t *testing.T, w *world, liveStart time.Time) {
					w.config.AuditAfter, w.config.PollInterval = 6*time.Hour, 10*time.Minute
					events := slices.Concat(w.add("past", 144, time.Minute-day, 10*time.Minute), w.add("fresh", fresh, 10*time.Minute, time.Hour))
					w.box.StallHistory(liveStart.Add(-12*time.Hour), liveStart.Add(9*time.Hour))
					w.start()
					w.run(3 * time.Hour)
					outage(w)
					w.run(time.Hour)
					w.requireExactlyOnce(events)
					w.requireTrueReceipts(liveStart.Add(-2*day), liveStart.Add(day), events)
					assert.Empty(t, w.recovered())
				})
			})
		}
	}
}

func TestJobIssuesNoReceiptForStalledHoursOnceTheLiveStreamIsAhead(t *testing.T) {
	backfilling(t, "", func(t *testing.T, w *world, liveStart time.Time) {
		w.config.AuditAfter = time.Hour
		past := w.add("past", 144, time.Minute-day, 10*time.Minute)
		w.add("fresh", 1, time.Minute, 0)
		w.box.StallHistory(liveStart.Add(-12*time.Hour), liveStart.Add(9*time.Hour))
		w.start()
		w.run(2 * time.Minute)
		w.config.Backfill = "1d"
		w.restart()
		w.run(3 * time.Hour)
		assert.Empty(t, w.logged("Backfill finished"))
		assert.Len(t, w.logged("Backfill is waiting for history"), 1)
		assert.InDelta(t, 12, w.remaining().Hours(), 0.2)
		w.stop()
		w.run(2 * day)
		w.start()
		w.run(time.Hour)
		assert.Len(t, w.logged("Backfill finished"), 1)
		for _, r := range w.receipts() {
			if r.hour.Add(time.Hour).Before(liveStart) {
				assert.Equal(t, countByHour(past)[r.hour], r.events, r.hour)
			}
		}
	})
}

func TestBackfillTakesBackThatItFinishedWhenHistoryProvesStalled(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, liveStart time.Time) {
		events := slices.Concat(w.add("past", 144, time.Minute-day, 10*time.Minute), w.add("fresh", 1, time.Hour, 0))
		w.box.StallHistory(liveStart.Add(-12*time.Hour), liveStart.Add(9*time.Hour))
		w.start()
		w.run(70 * time.Minute)
		assert.Empty(t, w.logged("waiting for history"), "one probe may have seen only the ordinary delay")
		w.run(20 * time.Minute)
		assert.Len(t, w.logged("waiting for history"), 1)
		w.run(8 * time.Hour)
		assert.Len(t, w.logged("Backfill finished"), 2)
		w.requireExactlyOnce(events)
	})
}

func TestHistoryStallThatEndsWhileWindowsAreReadLosesNothing(t *testing.T) {
	backfilling(t, "", func(_ *testing.T, w *world, now time.Time) {
		w.config.AuditAfter, w.config.HistoryConcurrency = time.Hour, 8
		events := w.add("e", 40*smallPage, -20*time.Hour, 18*time.Hour/(40*smallPage))
		w.box.StallHistory(now.Add(-18*time.Hour), now.Add(time.Hour))
		w.box.Always(boxtest.RouteEvents, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			if after, _ := time.Parse(time.RFC3339, r.URL.Query().Get("created_after")); now.Sub(after) < 12*time.Hour && w.box.Now().Before(now.Add(time.Hour)) {
				boxtest.Status(http.StatusBadGateway)(rw, r, box)
				return
			}
			box.ServeHTTP(rw, r)
		})
		w.config.Backfill = "20h"
		w.start()
		w.run(4 * time.Hour)
		w.requireExactlyOnce(events)
		w.requireTrueReceipts(now.Add(-20*time.Hour), now, events)
	})
}

func TestOnlyEventsMissingFromTheLiveStreamAreCalledRecovered(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, liveStart time.Time) {
		w.config.AuditAfter = 6 * time.Hour
		w.run(700 * time.Millisecond)
		offLive := boxtest.Event{ID: "off-live", At: liveStart.Add(10 * time.Minute), OffLive: true}
		w.box.Add(offLive)
		events := slices.Concat(w.add("around the start", 200, -2*time.Second, 300*time.Millisecond), w.addLate("late", 3, -time.Hour, 2*time.Hour))
		w.start()
		w.run(8 * time.Hour)
		assert.Empty(t, w.backend.missing(events))
		assert.Equal(t, []string{"off-live"}, w.recovered())
		assert.EqualValues(t, 1, w.metric("otelcol_box_recovered_events"))
		assert.Empty(t, w.logged("has recovered events"))
		w.requireTrueReceipts(liveStart.Add(-day), liveStart.Add(time.Hour), events, []boxtest.Event{offLive})
	})
}

func TestCorrectedStartEndsTheBackfillThatWasToReachIt(t *testing.T) {
	for _, corrected := range []boxreceiver.Moment{"end", "2h", "beginning", "2026-10-01T18:30:00Z"} {
		t.Run(string(corrected), func(t *testing.T) {
			backfilling(t, "7d", func(t *testing.T, w *world, began time.Time) {
				w.config.StartAt, w.config.AuditAfter = "2027-10-01", time.Hour
				past := w.add("past", 100, -6*day, time.Hour)
				w.start()
				w.run(3 * time.Hour)
				w.config.StartAt = corrected
				w.restart()
				w.run(time.Minute)
				duplicates, fresh := w.backend.duplicates(), w.add("fresh", 50, time.Minute, 10*time.Minute)
				w.run(2 * day)
				assert.Empty(t, w.backend.missing(slices.Concat(past, fresh)))
				assert.Equal(t, duplicates, w.backend.duplicates())
				assert.Zero(t, w.remaining())
				w.requireTrueReceipts(began.Add(-7*day), began.Add(day), past, fresh)
			})
		})
	}
}

func TestHourOfTheLiveStartGetsOneReceiptThatWaitsForHistory(t *testing.T) {
	backfilling(t, "2d", func(t *testing.T, w *world, began time.Time) {
		w.config.StartAt, w.config.AuditAfter = "1m", 6*time.Hour
		events := w.add("e", 30*20, -4*time.Hour, 2*time.Minute)
		w.box.StallHistory(began.Add(-2*time.Hour), began.Add(10*time.Hour))
		w.start()
		w.run(day)
		w.requireExactlyOnce(events)
		ofLiveStart := slices.DeleteFunc(w.receipts(), func(r receipt) bool { return !r.hour.Equal(began.Truncate(time.Hour)) })
		require.Len(t, ofLiveStart, 1)
		assert.Equal(t, 30, ofLiveStart[0].events)
	})
}

func TestRereadOfStalledHoursSaysThatItWaitsAndFinishesWhenItHasThem(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.AuditAfter = 12 * time.Hour
		began := w.box.Now()
		w.add("e", 144, time.Second, 10*time.Minute)
		w.box.StallHistory(began.Add(time.Hour), began.Add(10*time.Hour))
		w.start()
		w.run(6 * time.Hour)
		w.config.Reread = []boxreceiver.PeriodConfig{period(began.Add(2*time.Hour), began.Add(4*time.Hour))}
		w.restart()
		w.run(4*time.Hour - time.Minute)
		assert.Len(t, w.logged("Re-read is waiting for history"), 1)
		assert.Empty(t, w.logged("Re-read finished"))
		w.run(17 * time.Minute)
		assert.Len(t, w.logged("Re-read finished"), 1)
		assert.Equal(t, 12, w.backend.duplicates())
	})
}

func TestBackfillThatAsksForNothingBeforeTheLiveStartSaysSo(t *testing.T) {
	for startAt, ranFor := range map[boxreceiver.Moment]time.Duration{"end": 10 * day, "90d": time.Second} {
		backfilling(t, "", func(t *testing.T, w *world, _ time.Time) {
			w.config.StartAt, w.config.PollInterval = startAt, time.Hour
			w.add("e", 2000, -89*day, time.Hour)
			w.start()
			w.run(ranFor)
			w.config.StartAt, w.config.Backfill = "end", "7d"
			w.restart()
			w.run(time.Minute)
			assert.Len(t, w.logged("nothing before where reading began"), 1)
			assert.Len(t, w.logged("use `reread`"), 1)
			assert.Empty(t, w.logged("Backfill finished"))
		})
	}
}

func TestFinishedSaysHowManyEventsAreStillSetAside(t *testing.T) {
	backfilling(t, "5h", func(t *testing.T, w *world, _ time.Time) {
		w.config.OnPermanentError, w.config.AuditAfter = boxreceiver.ErrorPolicySetAside, time.Hour
		w.add("past", 10, -4*time.Hour, time.Second)
		w.backend.set(reject(errInvalid))
		w.start()
		w.run(time.Minute)
		assert.Len(t, w.logged("Backfill finished"), 1)
		assert.Len(t, w.logged("10 events and 3 receipts of history are still set aside"), 1)
	})
}

func TestStatusIsOKOnceBoxAnswersThoughAJobHasNothingMoreToAsk(t *testing.T) {
	for minutes := range 6 {
		backfilling(t, "2d", func(t *testing.T, w *world, _ time.Time) {
			w.config.AuditAfter = 6 * time.Hour
			w.add("past", 10, -day, time.Second)
			w.start()
			w.run(8 * time.Hour)
			w.boxIsDownFor(2*time.Hour + time.Duration(minutes)*time.Minute)
			w.run(20 * time.Minute)
			assert.Equal(t, componentstatus.StatusOK, w.status(), minutes)
		})
	}
}

// docs/delivery.md lists this case among the limits of the guarantee.
func TestEventThatIsLaterThanItsBackfilledHoursReceiptArrivesAndARereadCountsIt(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, liveStart time.Time) {
		w.config.AuditAfter = 6 * time.Hour
		late, hour := w.addLate("late", 1, -time.Hour, 9*time.Hour), liveStart.Add(-time.Hour).Truncate(time.Hour)
		w.add("fresh", 20, time.Hour, time.Hour)
		w.start()
		w.run(10 * time.Hour)
		assert.Empty(t, w.backend.missing(late))
		w.config.Reread = []boxreceiver.PeriodConfig{period(hour, hour.Add(time.Hour))}
		w.restart()
		w.run(time.Minute)
		assert.Equal(t, 1, w.highestReceipts()[hour])
	})
}

// emptyPages gives so many empty pages of history, each with a new position, before each true answer.
func emptyPages(n int64) boxtest.Fault {
	var calls atomic.Int64
	return boxtest.InHistory(func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
		if call := calls.Add(1); call <= n {
			boxtest.Body(http.StatusOK, fmt.Sprintf(`{"entries":[],"next_stream_position":"%d"}`, 1<<61+call))(rw, r, box)
			return
		}
		box.ServeHTTP(rw, r)
	})
}

func TestEmptyPagesOfHistoryThatNeverEndAreReadSlowlyWithAWarning(t *testing.T) {
	for name, configure := range map[string]func(*boxreceiver.Config){
		"a backfill":     func(c *boxreceiver.Config) { c.Backfill = "2d" },
		"an early start": func(c *boxreceiver.Config) { c.StartAt = "20d" },
		"the audit":      func(c *boxreceiver.Config) { c.StartAt, c.AuditAfter = "5h", time.Hour },
	} {
		backfilling(t, "", func(t *testing.T, w *world, _ time.Time) {
			configure(w.config)
			w.box.Always(boxtest.RouteEvents, emptyPages(1<<40))
			w.start()
			w.run(10 * time.Second)
			assert.Less(t, len(w.historyCalls()), 20, name)
			assert.Len(t, w.logged("keeps giving empty pages"), 1, name)
			w.run(day)
			assert.Less(t, len(w.historyCalls()), 900, name)
		})
	}
}

func TestProbeFollowsEmptyPagesThatMoveOn(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, liveStart time.Time) {
		past := w.add("past", 10, -5*time.Hour, time.Second)
		w.box.StallHistory(liveStart.Add(-6*time.Hour), liveStart.Add(6*time.Hour))
		w.start()
		w.run(20 * time.Hour)
		w.box.Always(boxtest.RouteEvents, emptyPages(3))
		w.run(6 * time.Hour)
		w.requireExactlyOnce(past)
		assert.Empty(t, w.logged("empty pages"))
	})
}

func (w *world) useOAuth2() {
	w.config.Credentials = boxreceiver.CredentialsConfig{OAuth2: configoptional.Some(boxreceiver.OAuth2Config{
		ClientID: boxtest.ClientID, ClientSecret: boxtest.ClientSecret, RefreshToken: boxtest.RefreshToken,
	})}
}

func TestEnterpriseIDIsKeptWhateverTheCredentialsAndAnnouncedWhereItFirstAppears(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		server, enterprises := w.config.Credentials, []string{}
		for i, useOAuth2 := range []bool{true, false, true, false} {
			if w.config.Credentials = server; useOAuth2 {
				w.useOAuth2()
			}
			w.restart()
			w.add(strconv.Itoa(i), 1, time.Minute, 0)
			w.run(3 * time.Hour)
			_, batches := w.backend.batches()
			id, _ := batches[len(batches)-1].ResourceLogs().At(0).Resource().Attributes().AsRaw()["box.enterprise.id"].(string)
			enterprises = append(enterprises, id)
			assert.Len(t, w.logged("records gain `box.enterprise.id`"), min(i, 1))
		}
		assert.Equal(t, []string{"", boxtest.EnterpriseID, boxtest.EnterpriseID, boxtest.EnterpriseID}, enterprises)
		assert.Contains(t, w.receipts()[len(w.receipts())-1].id, boxtest.EnterpriseID)
	})
}

func TestResetAsTheManualSaysLeavesNoHourWithoutAReceipt(t *testing.T) {
	auditing(t, func(_ *testing.T, w *world) {
		w.config.AuditAfter = 6 * time.Hour
		began := w.box.Now()
		events, _ := w.addWithOffLive(1500, time.Minute, time.Minute)
		w.start()
		w.run(12*time.Hour + 59*time.Minute)
		w.stop()
		clear(w.disk.values)
		w.config.Backfill = boxreceiver.Moment(w.box.Now().Add(-w.config.AuditAfter - 2*time.Hour).Format(time.RFC3339))
		w.start()
		w.run(day)
		require.Empty(w.t, w.backend.missing(events))
		w.requireTrueReceipts(began, began.Add(day), events)
	})
}

func TestAuditThatIsTurnedOffDuringABackfillNamesAllHoursWithoutAReceiptOnce(t *testing.T) {
	backfilling(t, "10d", func(t *testing.T, w *world, liveStart time.Time) {
		w.config.AuditAfter = 6 * time.Hour
		w.add("e", 100*smallPage, -10*day, 10*day/(100*smallPage))
		w.start()
		w.run(5 * time.Second)
		w.stop()
		issued := w.highestReceipts()
		w.config.AuditAfter = 0
		w.start()
		w.run(time.Minute)
		w.restart()
		warnings := w.logged("is not audited")
		require.Len(t, warnings, 1)
		named := span{warnings[0]["from"].(time.Time), warnings[0]["to"].(time.Time)}
		for hour := liveStart.Add(time.Hour - 10*day).Truncate(time.Hour); hour.Before(liveStart); hour = hour.Add(time.Hour) {
			_, has := issued[hour]
			assert.NotEqual(t, has, named.holds(hour), hour)
		}
	})
}

func TestCrashBeforeTheKeysOfAJobAreDeletedLeavesNoneBehind(t *testing.T) {
	backfilling(t, "2d", func(t *testing.T, w *world, _ time.Time) {
		w.add("e", 200, -day, 10*time.Minute)
		w.start()
		w.run(time.Minute)
		before := w.disk.contents()
		require.Contains(t, before, "history/1/state")
		w.run(3 * time.Hour)
		w.stop()
		require.NotContains(t, w.disk.contents(), "history/1/state")
		w.disk.values["history/1/state"] = before["history/1/state"]
		w.start()
		w.run(time.Minute)
		assert.NotContains(t, w.disk.contents(), "history/1/state")
	})
}

func TestHourThatLeavesBoxsYearUnreadGetsNoReceiptAndCostsTheRestNoSecondPass(t *testing.T) {
	backfilling(t, "365d", func(t *testing.T, w *world, _ time.Time) {
		w.config.AuditAfter, w.config.PageSize = time.Hour, 500
		events := w.add("e", 300, time.Hour-365*day, 5*time.Minute)
		w.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(http.StatusBadGateway)))
		w.start()
		w.run(3 * time.Hour)
		w.box.Always(boxtest.RouteEvents, nil)
		calls := len(w.historyCalls())
		w.run(time.Hour)
		assert.Len(t, w.logged("Unrepaired gap"), 1)
		assert.Less(t, len(w.historyCalls())-calls, 20)
		for _, r := range w.receipts() {
			assert.Equal(t, countByHour(events)[r.hour], r.events, r.hour)
		}
	})
}

func TestRestartDoesNotSayAgainThatABackfillHasFinishedWhileHistoryMayBeStalled(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, liveStart time.Time) {
		past := w.add("past", 10, -time.Hour, time.Second)
		w.add("fresh", 1, time.Hour, 0)
		w.box.StallHistory(liveStart.Add(-2*time.Hour), liveStart.Add(9*time.Hour))
		w.start()
		w.run(time.Minute)
		w.stop()
		w.run(2 * day)
		w.start()
		w.run(time.Minute)
		finished := w.logs.FilterMessageSnippet("Backfill finished").All()
		require.Len(t, finished, 2)
		assert.True(t, w.backend.arrivedIn(past[9].ID, time.Time{}, finished[1].Time))
	})
}

func TestEventOfTheFirstSecondsCostsNoDuplicateAndAtFirstNoCall(t *testing.T) {
	backfilling(t, "1d", func(t *testing.T, w *world, _ time.Time) {
		events := slices.Concat(w.add("past", 10, -10*time.Hour, time.Second), w.add("fresh", 1, 1500*time.Millisecond, 0))
		w.start()
		w.run(time.Second)
		calls := len(w.historyCalls())
		w.run(4 * time.Minute)
		assert.Len(t, w.historyCalls(), calls)
		w.run(30 * time.Minute)
		w.requireExactlyOnce(events)
	})
}
