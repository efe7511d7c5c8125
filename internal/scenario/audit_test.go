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
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

type receipt struct {
	id     string
	hour   time.Time
	events int
	// recovered is empty for an hour that was only counted.
	recovered   string
	unconfirmed int
	since       time.Time
}

func receiptOf(record plog.LogRecord) receipt {
	number := func(key string) int {
		n, _ := strconv.Atoi(attributeOf(record, key)) // zero if it is absent
		return n
	}
	return receipt{
		id:          uidOf(record),
		hour:        record.Timestamp().AsTime().Add(time.Second - time.Hour),
		events:      number("box.receipt.events"),
		unconfirmed: number("box.receipt.unconfirmed"),
		since:       time.Unix(int64(number("box.receipt.since")), 0).UTC(),
		recovered:   attributeOf(record, "box.receipt.recovered"),
	}
}

func (w *world) receipts() []receipt {
	w.backend.mu.Lock()
	defer w.backend.mu.Unlock()
	return slices.Clone(w.backend.receipts)
}

func (w *world) recovered() []string {
	var ids []string
	for _, record := range w.backend.records() {
		if attributeOf(record, "box.event.recovered") == "true" {
			ids = append(ids, uidOf(record))
		}
	}
	return ids
}

func countByHour(events []boxtest.Event) map[time.Time]int {
	counts := map[time.Time]int{}
	for _, e := range events {
		counts[e.At.Truncate(time.Hour)]++
	}
	return counts
}

// requireReceipts checks for one true receipt for each hour that is due from first on, in order, and no other.
func (w *world) requireReceipts(first time.Time, events ...[]boxtest.Event) {
	truth := countByHour(slices.Concat(events...))
	var want, got []string
	for hour := first; !hour.Add(time.Hour + w.config.AuditAfter).After(w.box.Now().Add(-w.lag())); hour = hour.Add(time.Hour) {
		want = append(want, fmt.Sprint(hour, truth[hour]))
	}
	for _, r := range w.receipts() {
		got = append(got, fmt.Sprint(r.hour, r.events))
	}
	require.NotEmpty(w.t, want)
	require.Equal(w.t, want, got)
}

// addWithOffLive keeps every fiftieth event off the live stream.
func (w *world) addWithOffLive(n int, offset, step time.Duration) (all, offLive []boxtest.Event) {
	all = boxtest.Series("e", n, w.box.Now().Add(offset), step)
	for i := 7; i < n; i += 50 {
		all[i].OffLive = true
		offLive = append(offLive, all[i])
	}
	w.box.Add(all...)
	return all, offLive
}

func (w *world) addLate(prefix string, n int, offset, late time.Duration) []boxtest.Event {
	events := boxtest.Series(prefix, n, w.box.Now().Add(offset), time.Second)
	for i := range events {
		events[i].Late = late
	}
	w.box.Add(events...)
	return events
}

func auditing(t *testing.T, test func(t *testing.T, w *world)) {
	t.Helper()
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.AuditAfter = "end", time.Hour
		test(t, w)
	})
}

func TestAuditRecoversExactlyWhatTheLiveStreamLacks(t *testing.T) {
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.AuditAfter, w.config.DedupeMaxIDs, w.config.PageSize = "48h", 2*time.Hour, 50, 40
		w.config.PollInterval = 10 * time.Minute
		first := w.box.Now().Add(-2 * day)
		events, offLive := w.addWithOffLive(3000, -2*day, time.Minute)
		for _, d := range []time.Duration{time.Second, 3 * time.Second, 700 * time.Millisecond, time.Hour, 5*time.Hour + time.Minute} {
			w.restart()
			w.run(d)
		}
		w.requireExactlyOnce(events)
		assert.Equal(t, idsOf(offLive), w.recovered())
		w.requireReceipts(first, events)
		perHour := countByHour(offLive)
		for _, r := range w.receipts() {
			assert.Equal(t, strconv.Itoa(perHour[r.hour]), r.recovered)
		}
		assert.Equal(t, "receipt:box:81000123:2026-09-29T12Z", w.receipts()[0].id)
	})
}

func TestAuditBeginsAtAWholeHourAtMostTwelveDaysBack(t *testing.T) {
	longRun(t)
	for _, stream := range []boxreceiver.StreamType{boxreceiver.StreamTypeAdminLogsStreaming, boxreceiver.StreamTypeAdminLogs} {
		for start, back := range map[boxreceiver.Moment]time.Duration{"end": -time.Hour, "5h": 4 * time.Hour, "40d": 12*day - time.Hour} {
			auditing(t, func(t *testing.T, w *world) {
				w.config.StreamType, w.config.StartAt, w.config.DedupeMaxIDs = stream, start, 50
				w.config.HistoryConcurrency, w.config.PageSize = 8, 20
				first := w.box.Now().Add(-back)
				w.run(20 * time.Minute)
				events := w.add("e", 4100, -39*day, 14*time.Minute)
				w.start()
				w.run(4 * time.Hour)
				w.requireReceipts(first, events)
				assert.Empty(t, w.recovered())
				assert.Empty(t, w.logged("only counted"))
				assert.Zero(t, w.backend.duplicates())
			})
		}
	}
}

func TestAuditThatIsTurnedOnBeginsWhereReadingStood(t *testing.T) {
	auditing(t, func(_ *testing.T, w *world) {
		w.config.AuditAfter = 0
		began := w.box.Now()
		events := w.add("e", 600, time.Second, time.Minute)
		w.start()
		w.run(150 * time.Minute)
		w.stop()
		w.run(5 * time.Hour)
		w.config.AuditAfter = time.Hour
		w.start()
		w.run(time.Hour)
		w.requireReceipts(began.Add(3*time.Hour), events)
	})
}

func TestAuditThatIsTurnedOffNamesTheHoursThatItLeavesOnce(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.AuditAfter = 6 * time.Hour
		began := w.box.Now()
		w.start()
		w.run(5 * time.Hour)
		w.restart()
		w.stop()
		w.config.AuditAfter = 0
		w.start()
		w.run(time.Minute)
		w.restart()
		warnings := w.logged("is not audited")
		require.Len(t, warnings, 1)
		assert.WithinRange(t, warnings[0]["from"].(time.Time), began, began.Add(time.Hour))
	})
}

func TestEveryHourOfALongOutageGetsItsReceipt(t *testing.T) {
	longRun(t)
	forEachReading(t, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.AuditAfter, w.config.DedupeMaxIDs = "end", 6*time.Hour, 50
		began := w.box.Now()
		events, _ := w.addWithOffLive(2000, time.Second, 13*time.Minute)
		w.start()
		w.run(10*time.Hour + time.Minute)
		w.stop()
		w.run(20 * day)
		w.start()
		w.run(10 * time.Minute)
		w.requireExactlyOnce(events)
		w.requireReceipts(began, events)
		assert.NotEmpty(t, w.logged("only counted"))
		for _, r := range w.receipts() {
			assert.True(t, r.recovered != "" || w.box.Now().Sub(r.hour) > 12*day, "%v is the live stream's, and was only counted", r.hour)
		}
	})
}

func TestLateEventsSurviveARepairAndNothingBeforeTheStartIsEmitted(t *testing.T) {
	forEachReading(t, func(_ *testing.T, w *world) {
		w.config.StartAt = "end"
		w.add("before", 10, -10*time.Minute, time.Second)
		onTime := w.add("e", 200, time.Second, time.Minute)
		late := w.addLate("late", 10, 30*time.Minute, 3*time.Hour)
		w.start()
		w.run(3 * time.Hour)
		w.stop()
		w.run(20 * day)
		w.start()
		w.run(10 * time.Minute)
		w.requireExactlyOnce(onTime, late)
	})
}

func TestFollowedHistoryGetsLateEventsFromTheAudit(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.StreamType, w.config.AuditAfter = boxreceiver.StreamTypeAdminLogs, 6*time.Hour
		late, next := w.addLate("late", 5, time.Minute, 4*time.Hour), w.add("next", 1, time.Hour, 0)
		w.start()
		w.run(8 * time.Hour)
		w.requireExactlyOnce(late, next)
		assert.EqualValues(t, 5, w.metric("otelcol_box_recovered_events"))
		assert.Zero(t, w.metric("otelcol_box_duplicate_events"))
	})
}

func TestHistoryThatFailsHoldsUpOnlyTheAudit(t *testing.T) {
	for name, fault := range map[string]boxtest.Fault{
		"500":              boxtest.Status(http.StatusInternalServerError),
		"503 with a wait":  boxtest.Status(http.StatusServiceUnavailable, "Retry-After", "200"),
		"hang":             boxtest.Hang(),
		"refused position": boxtest.RefusePosition(),
	} {
		t.Run(name, func(t *testing.T) {
			auditing(t, func(t *testing.T, w *world) {
				w.config.StartAt, w.config.DedupeMaxIDs, w.config.PageSize = "10h", 50, 20
				first := w.box.Now().Add(-10 * time.Hour)
				events, offLive := w.addWithOffLive(500, -10*time.Hour, time.Minute)
				w.box.Always(boxtest.RouteEvents, boxtest.InHistory(fault))
				w.start()
				w.run(10 * time.Second)
				assert.Equal(t, idsOf(offLive), w.backend.missing(events), "the backlog")
				for range 20 {
					fresh := w.add(w.box.Now().String(), 1, 0, 0)
					w.run(w.config.PollInterval + time.Second)
					require.Empty(t, w.backend.missing(fresh))
					events = append(events, fresh...)
				}
				assert.InDelta(t, (10*time.Hour + 20*time.Minute).Seconds(), w.metric("otelcol_box_audit_lag"), 60)

				w.box.Always(boxtest.RouteEvents, nil)
				w.run(2 * time.Hour)
				w.requireExactlyOnce(events)
				w.requireReceipts(first, events)
				assert.Less(t, w.metric("otelcol_box_audit_lag"), int64(2*3600))
			})
		})
	}
}

func TestBacklogWaitsForDueHoursSoThatFewIDsAreKept(t *testing.T) {
	longRun(t)
	auditing(t, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.DedupeMaxIDs = "5d", 50
		w.add("e", 60_000, -5*day, 6*time.Second)
		most := 0
		w.backend.set(func(_ context.Context, accept func()) error {
			size := 0
			for _, value := range w.disk.contents() {
				size += len(value)
			}
			most = max(most, size)
			accept()
			return nil
		})
		w.start()
		w.run(5 * time.Minute)
		assert.Len(t, w.receipts(), 5*24-1)
		assert.Less(t, most, 30_000, "bytes, at 10 for an id and 600 events an hour")
	})
}

func TestReceiptCountsEachIDWithATrustedDateOnce(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.PageSize = 2
		at := w.box.Now().Add(time.Minute)
		twice := boxtest.Event{ID: "twice", At: at, OffLive: true}
		w.box.Add(twice,
			boxtest.Event{At: at, OffLive: true},
			boxtest.Event{ID: "future", At: at, OffLive: true}.Dated("2099-01-01T00:00:00Z"),
			boxtest.Event{ID: "undated", At: at, OffLive: true}.Dated(""),
			twice)
		w.start()
		w.run(2*time.Hour + time.Minute)
		assert.Equal(t, []string{"twice"}, w.backend.order())
		assert.Equal(t, 1, w.receipts()[0].events)
	})
}

func TestRejectedReceiptIsSetAsideLikeAnyRecord(t *testing.T) {
	auditing(t, func(_ *testing.T, w *world) {
		w.config.OnPermanentError = boxreceiver.ErrorPolicySetAside
		began := w.box.Now()
		events, offLive := w.addWithOffLive(100, time.Second, time.Minute)
		w.backend.set(reject(errInvalid))
		w.start()
		w.run(4*time.Hour + 30*time.Minute)
		w.backend.set(nil)
		w.restart()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
		w.requireReceipts(began, events)
		require.Equal(w.t, idsOf(offLive), w.recovered())
	})
}

func TestRestartInTheMiddleOfARecoveryKeepsItsCount(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		events, offLive := w.addWithOffLive(500, time.Second, time.Second)
		w.backend.rejects(boxtest.Pickiness{Bad: boxtest.Among(offLive[9:])}, errInvalid)
		w.start()
		w.run(130 * time.Minute)
		w.backend.rejects(boxtest.Pickiness{}, nil)
		w.restart()
		w.run(5 * time.Minute)
		w.requireExactlyOnce(events)
		assert.Equal(t, "10", w.receipts()[0].recovered)
	})
}

func TestEventThatIsDatedMinutesAheadIsNotRecoveredInTheNextHour(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.config.DedupeMaxIDs = 50
		events := w.add("e", 1200, time.Second, 10*time.Second)
		ahead := boxtest.Event{ID: "ahead", At: w.box.Now().Add(61 * time.Minute), Late: -5 * time.Minute}
		w.box.Add(ahead)
		w.start()
		w.run(201 * time.Minute)
		w.requireExactlyOnce(append(events, ahead))
		assert.Empty(t, w.recovered())
	})
}

func TestAuditBacksOffWhileBoxRefusesEachPositionThatItGives(t *testing.T) {
	auditing(t, func(t *testing.T, w *world) {
		w.add("e", 10, time.Second, time.Second)
		w.box.Always(boxtest.RouteEvents, boxtest.InHistory(func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			if r.URL.Query().Get("stream_position") == "0" {
				box.ServeHTTP(rw, r)
			} else {
				boxtest.RefusePosition()(rw, r, box)
			}
		}))
		w.start()
		w.run(2 * time.Hour)
		before := len(w.eventCalls())
		w.run(time.Hour)
		assert.Less(t, len(w.eventCalls())-before, 120, "60 of them are polls")
	})
}
