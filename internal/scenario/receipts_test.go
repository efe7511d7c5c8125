package scenario

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// requireUnbrokenRun checks for one true receipt for each hour that is due from first on, and that the newest reaches back to first.
func (w *world) requireUnbrokenRun(first time.Time, events ...[]boxtest.Event) {
	truth, got := countByHour(slices.Concat(events...)), map[time.Time][]int{}
	receipts := w.receipts()
	for _, r := range receipts {
		got[r.hour] = append(got[r.hour], r.events)
		require.False(w.t, r.since.After(r.hour))
	}
	for hour := first; hour.Add(time.Hour + w.config.AuditAfter + 2*w.config.PollInterval).Before(w.box.Now()); hour = hour.Add(time.Hour) {
		require.Equal(w.t, []int{truth[hour]}, got[hour], hour)
	}
	require.Equal(w.t, first, receipts[len(receipts)-1].since)
}

func TestStalledHistoryLowersNoReceipt(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.DedupeMaxIDs = 50
		began := w.box.Now()
		events := w.add("e", 300, time.Second, 6*time.Minute)
		w.box.StallHistory(began.Add(3*time.Hour), began.Add(24*time.Hour))
		for range 10 {
			w.restart()
			w.run(3*time.Hour + 2*time.Minute)
		}
		w.requireReceipts(began, events)
		for i, r := range w.receipts() {
			assert.Equal(t, began, r.since)
			assert.Equal(t, i >= 3 && i < 22, r.unconfirmed == 10, r.hour)
		}
		assert.Len(t, w.logged("unconfirmed events"), 19)
		assert.Empty(t, w.logged("boxctl check"))
	})
}

func TestReceiptCountsWhatEitherStreamHad(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		events, offLive := w.addWithOffLive(100, time.Second, 10*time.Second)
		w.box.StallHistory(events[95].At, events[95].At.Add(day))
		w.start()
		w.run(2*time.Hour + time.Minute)
		r := w.receipts()[0]
		assert.Equal(t, []any{100, strconv.Itoa(len(offLive)), 5}, []any{r.events, r.recovered, r.unconfirmed})
		assert.EqualValues(t, 5, w.metric("otelcol_box_unconfirmed_events"))
	})
}

func TestStreamsThatDisagreeAreNamedAndReceiptsMatchTheBackend(t *testing.T) {
	for name, options := range map[string]boxtest.Options{
		"ids": {HistoryIDs: "-other"}, "dates ahead": {HistoryDates: time.Hour}, "dates behind": {HistoryDates: -time.Hour},
	} {
		simulate(t, options, func(t *testing.T, w *world) {
			w.config.StartAt, w.config.AuditAfter = "end", 3*time.Hour
			w.add("e", 50, 2*time.Hour, time.Minute)
			w.start()
			w.run(8 * time.Hour)
			assert.NotEmpty(t, w.logged("boxctl check"), name)
			stored := map[time.Time]int{}
			for _, record := range w.backend.records() {
				stored[record.Timestamp().AsTime().Truncate(time.Hour)]++
			}
			for _, r := range w.receipts() {
				assert.Equal(t, stored[r.hour], r.events, name)
			}
		})
	}
}

func TestFollowedHistoryIsAuditedOnceItShowsALaterEventOrADayLate(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.StreamType, w.config.AuditAfter, w.config.PollInterval = boxreceiver.StreamTypeAdminLogs, 6*time.Hour, 10*time.Minute
		began := w.box.Now()
		events := w.add("e", 192, time.Second, 15*time.Minute)
		w.box.StallHistory(began.Add(150*time.Minute), began.Add(1410*time.Minute))
		w.start()
		w.run(23 * time.Hour)
		assert.Len(t, w.receipts(), 2)
		w.run(53 * time.Hour)
		w.requireExactlyOnce(events)
		assert.Len(t, w.receipts(), 47, "the last hour has no later event")
		w.run(150 * time.Minute)
		assert.Len(t, w.receipts(), 48)
		for _, r := range w.receipts() {
			assert.Equal(t, 4, r.events, r.hour)
		}
	})
}

func TestEventThatComesAfterItsReceiptGetsTheHourANewOne(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.add("e", 7, time.Minute, time.Second)
		w.addLate("late", 2, 130*time.Second, 5*time.Hour)
		w.addLate("late in an empty hour", 3, 70*time.Minute+time.Second, 5*time.Hour)
		w.start()
		w.run(4 * time.Hour)
		w.restart()
		w.run(150 * time.Minute)
		counts := map[string][]int{}
		for _, r := range w.receipts() {
			counts[r.id] = append(counts[r.id], r.events)
		}
		assert.Equal(t, []int{7, 9}, counts["receipt:box:81000123:2026-10-01T12Z"])
		assert.Equal(t, []int{0, 3}, counts["receipt:box:81000123:2026-10-01T13Z"])
		assert.Equal(t, []int{0}, counts["receipt:box:81000123:2026-10-01T14Z"])
	})
}

func TestBackfillIssuesReceiptsInBatchesAtNoExtraCall(t *testing.T) {
	longRun(t)
	var calls [2]int
	for i, auditAfter := range []time.Duration{0, time.Hour} {
		backfilling(t, "15d", func(t *testing.T, w *world, liveStart time.Time) {
			w.config.AuditAfter, w.config.PageSize, w.config.HistoryConcurrency = auditAfter, 200, 4
			events := slices.Concat(w.add("a", 20_000, -15*day, 20*time.Second), w.add("b", 20_000, -5*day, 5*day/20_000))
			w.start()
			w.run(time.Minute)
			calls[i] = len(w.historyCalls())
			if auditAfter > 0 {
				_, batches := w.backend.batches()
				assert.Len(t, w.receipts(), 15*24-2, "the last two are too young")
				assert.LessOrEqual(t, len(slices.DeleteFunc(batches, func(b plog.Logs) bool { return recordsOf(b)[0].EventName() != "box.receipt" })), 4)
				fresh := w.add("fresh", 100, time.Second, time.Minute)
				w.run(4 * time.Hour)
				w.requireExactlyOnce(events, fresh)
				w.requireUnbrokenRun(liveStart.Add(time.Hour-15*day).Truncate(time.Hour), events, fresh)
			}
		})
	}
	assert.InDelta(t, calls[0], calls[1], 6, "the order of replies varies how history is split")
}

func TestPageOfAYearsBackfillStoresLittle(t *testing.T) {
	longRun(t)
	for _, events := range []int{9000, 300_000} {
		backfilling(t, "364d", func(t *testing.T, w *world, _ time.Time) {
			w.config.AuditAfter, w.config.PageSize, w.config.HistoryConcurrency = 6*time.Hour, 500, 16
			w.add("e", events, -364*day, 364*day/time.Duration(events))
			w.box.Always(boxtest.RouteEvents, boxtest.Delay(2*time.Second))
			w.start()
			w.run(10 * time.Minute)
			require.Len(t, w.receipts(), 364*24-7)
			t.Logf("%d events: the largest write has %d bytes", events, w.disk.largestWrite)
			assert.LessOrEqual(t, w.disk.largestWrite, 16_000)
		})
	}
}

func TestBackfillComesBackForHistoryThatWasStalledAtTheLiveStart(t *testing.T) {
	for _, c := range []struct{ stallEnd, firstFresh time.Duration }{
		{30 * time.Minute, 5 * time.Minute}, {10 * time.Hour, 5 * time.Minute}, {10 * time.Hour, 3 * time.Hour},
	} {
		backfilling(t, "2d", func(t *testing.T, w *world, liveStart time.Time) {
			w.config.AuditAfter = time.Hour
			events := slices.Concat(w.add("past", 288, 5*time.Minute-2*day, 10*time.Minute), w.add("fresh", 90, c.firstFresh, 10*time.Minute))
			w.box.StallHistory(liveStart.Add(-11*time.Hour), liveStart.Add(c.stallEnd))
			w.start()
			w.run(day)
			w.requireExactlyOnce(events)
			highest := map[time.Time]int{}
			for _, r := range w.receipts() {
				highest[r.hour] = max(highest[r.hour], r.events)
			}
			for hour, events := range countByHour(events[4:]) {
				assert.Equal(t, events, highest[hour], hour)
			}
		})
	}
}

func TestRereadWaitsForHistoryThatIsBehindTheLiveStream(t *testing.T) {
	for name, c := range map[string]struct{ down, to time.Duration }{
		"of past hours": {0, 8 * time.Hour}, "up to now": {0, 12 * time.Hour}, "after an outage": {11 * time.Hour, 8 * time.Hour},
	} {
		auditing(t, func(t *testing.T, w *world) {
			w.config.PageSize = 5
			began := w.box.Now()
			events := w.add("e", 180, time.Second, 10*time.Minute)
			w.box.StallHistory(began.Add(2*time.Hour), began.Add(23*time.Hour))
			w.start()
			w.run(12*time.Hour - c.down)
			w.stop()
			w.run(c.down)
			w.config.Reread = []boxreceiver.PeriodConfig{period(began.Add(3*time.Hour), began.Add(c.to))}
			w.start()
			w.run(20*time.Hour + 2*time.Minute)
			hours := int(c.to.Hours()) - 3
			assert.Equal(t, 6*hours, w.backend.duplicates(), name)
			truth := countByHour(events)
			for _, r := range w.receipts() {
				assert.Equal(t, []any{truth[r.hour], began}, []any{r.events, r.since}, name)
			}
			assert.Len(t, w.receipts(), 31+hours, name)
		})
	}
}

func TestOrdinaryDelayOfHistoryCostsABackfillFewCallsAndNoSecondReceipt(t *testing.T) {
	simulate(t, boxtest.Options{HistoryLag: time.Minute}, func(t *testing.T, w *world) {
		w.run(55*time.Minute + 50*time.Second)
		w.config.StartAt, w.config.Backfill, w.config.AuditAfter, w.config.PollInterval = "end", "1d", time.Hour, 5*time.Second
		first := w.box.Now().Add(time.Hour - day).Truncate(time.Hour)
		events := slices.Concat(w.add("past", 10, -10*time.Hour, time.Second), w.add("fresh", 3, 2*time.Minute, 10*time.Minute))
		w.start()
		w.run(4 * time.Hour)
		w.requireUnbrokenRun(first, events)
		assert.Less(t, len(w.historyCalls()), 15)
	})
}

func TestReceiptCountsAnEventThatIsDatedHoursAhead(t *testing.T) {
	auditing(t, func(_ *testing.T, w *world) {
		began := w.box.Now()
		events := []boxtest.Event{{ID: "ahead", At: began.Add(150 * time.Minute), Late: -140 * time.Minute}}
		w.box.Add(events...)
		w.start()
		w.run(6 * time.Hour)
		w.requireReceipts(began, events)
	})
}

func TestAuditThatIsTurnedOnDuringABackfillVouchesOnlyForWhatItCounted(t *testing.T) {
	backfilling(t, "10d", func(t *testing.T, w *world, _ time.Time) {
		events := w.add("e", 100*smallPage, -10*day, 10*day/(100*smallPage))
		w.start()
		w.run(5 * time.Second)
		w.config.AuditAfter = time.Hour
		w.restart()
		w.run(3 * time.Hour)
		first := w.receipts()[0].hour
		assert.InDelta(t, 5*24, w.box.Now().Sub(first).Hours(), 24)
		w.requireUnbrokenRun(first, events)
	})
}
