package scenario

import (
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const filterChanged = "The event filter has changed"

// addMixed publishes n events that begin at an offset from Box's present. Of every three, two are previews and one is a login.
func (w *world) addMixed(prefix string, n int, offset, step time.Duration) (logins, previews []boxtest.Event) {
	for i, e := range boxtest.Series(prefix, n, w.box.Now().Add(offset), step) {
		if e.User = string(w.config.AsUser); i%3 == 0 {
			logins = append(logins, e)
		} else {
			e.Type = "PREVIEW"
			previews = append(previews, e)
		}
	}
	w.box.Add(slices.Concat(logins, previews)...)
	return logins, previews
}

func TestExcludedTypesAreLeftOutOnEveryStreamAndCountedOnce(t *testing.T) {
	for stream, user := range map[boxreceiver.StreamType]boxreceiver.ID{
		boxreceiver.StreamTypeAdminLogsStreaming: "", boxreceiver.StreamTypeAdminLogs: "", boxreceiver.StreamTypeAll: "77",
	} {
		simulate(t, boxtest.Options{Duplicates: 3}, func(t *testing.T, w *world) {
			w.config.StreamType, w.config.AsUser, w.config.ExcludeEventTypes = stream, user, []string{" preview, content_access"}
			logins, previews := w.addMixed("e", 1500, -5*time.Hour, time.Second)
			w.start()
			w.run(time.Hour)
			w.requireExactlyOnce(logins)
			assert.EqualValues(t, len(previews), w.metric("otelcol_box_excluded_events"), stream)
			assert.Empty(t, w.eventCalls()[0].Query.Get("event_type"))
		})
	}
}

func TestReceiptsCountOnlyWhatIsSentAndExcludedEventsShowThatHistoryMoves(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.Backfill, w.config.AuditAfter = "end", "2d", time.Hour
		w.config.ExcludeEventTypes = []string{"PREVIEW"}
		past, _ := w.addMixed("past", 900, -40*time.Hour, 2*time.Minute)
		// From ten hours before the start until five hours after it, every event is excluded.
		onlyPreviews := boxtest.Series("preview", 90, w.box.Now().Add(-10*time.Hour+time.Minute), 10*time.Minute)
		for i := range onlyPreviews {
			onlyPreviews[i].Type, onlyPreviews[i].OffLive = "PREVIEW", i%2 == 0
		}
		w.box.Add(onlyPreviews...)
		fresh, _ := w.addMixed("fresh", 90, 5*time.Hour, time.Minute)
		w.start()
		w.run(time.Minute)
		assert.Len(t, w.logged("Backfill finished"), 1)
		w.run(9 * time.Hour)

		w.requireExactlyOnce(past, fresh)
		truth, receipts := countByHour(slices.Concat(past, fresh)), w.highestReceipts()
		assert.Len(t, receipts, 48+8)
		for hour, events := range receipts {
			assert.Equal(t, truth[hour], events, hour)
		}
		assert.Zero(t, w.metric("otelcol_box_recovered_events")+w.metric("otelcol_box_unconfirmed_events"))
		assert.Empty(t, w.logs.FilterLevelExact(zap.WarnLevel).All())
	})
}

func TestEventsThatWereDeliveredBeforeTheirTypeWasExcludedAreNotUnconfirmed(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.AuditAfter = "end", 6*time.Hour
		first := w.box.Now().Add(time.Hour)
		logins, previews := w.addMixed("e", 60, time.Hour, time.Minute)
		w.start()
		w.run(3 * time.Hour)
		w.config.ExcludeEventTypes = []string{"PREVIEW"}
		w.restart()
		w.run(8 * time.Hour)
		assert.Equal(t, len(logins)+len(previews), w.highestReceipts()[first])
		assert.Empty(t, w.logged("unconfirmed"))
	})
}

func TestBackfillThatRanBrieflyUnderANarrowerFilterIsCompletedByTheEntryInTheWarning(t *testing.T) {
	for key, narrow := range map[string]func(*boxreceiver.Config){
		"event_types":         func(c *boxreceiver.Config) { c.EventTypes = []string{"LOGIN"} },
		"exclude_event_types": func(c *boxreceiver.Config) { c.ExcludeEventTypes = []string{"PREVIEW"} },
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.StartAt, w.config.Backfill, w.config.AuditAfter, w.config.PageSize = "end", "30d", time.Hour, 20
			logins, previews := w.addMixed("e", 3000, -29*day, 13*time.Minute)
			events := slices.Concat(logins, previews)
			w.start()
			w.run(3 * time.Second)
			narrow(w.config)
			w.restart()
			w.run(3 * time.Second)
			require.Empty(t, w.logged(filterChanged), "a narrower filter skips nothing that was asked for")
			w.config.EventTypes, w.config.ExcludeEventTypes = nil, nil
			w.restart()
			w.run(time.Hour)
			require.NotEmpty(t, w.backend.missing(events), key)

			warning := w.logs.FilterMessageSnippet(filterChanged).All()[0]
			entry := regexp.MustCompile(`\{from: (\S+), to: (\S+)\}`).FindStringSubmatch(warning.Message)
			assert.Greater(t, warning.ContextMap()["from"], logins[0].At, "what was read before the narrower filter is left out")
			w.config.Reread = []boxreceiver.PeriodConfig{{From: boxreceiver.Moment(entry[1]), To: boxreceiver.Moment(entry[2])}}
			w.restart()
			w.run(3 * time.Hour)

			assert.Empty(t, w.backend.missing(events), key)
			assert.Subset(t, w.highestReceipts(), countByHour(events), key)
			assert.Len(t, w.logged(filterChanged), 1, key)
		})
	}
}

func TestEachTypeThatComesBackIsReportedFromWhenItWasFirstLeftOut(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt = "end"
		began := w.box.Now()
		for _, excluded := range []string{"PREVIEW", "PREVIEW,DOWNLOAD", "preview", ""} {
			w.config.ExcludeEventTypes = []string{excluded}
			w.restart()
			w.run(day + 30*time.Minute)
		}
		warnings := w.logged(filterChanged)
		require.Len(t, warnings, 2)
		assert.Equal(t, []any{began.Add(23 * time.Hour), began}, []any{warnings[0]["from"], warnings[1]["from"]})
	})
}

func TestFilterOfAReleaseThatStoredNoneIsTakenToHaveAppliedFromTheStart(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt, w.config.Backfill, w.config.EventTypes = "end", "3d", []string{"LOGIN"}
		began := w.box.Now()
		w.start()
		w.run(2 * day)
		w.stop()
		w.disk.forget(func(key string) bool { return key == "filters" })
		w.start()
		w.run(time.Hour)
		w.config.EventTypes = nil
		w.restart()
		w.run(time.Minute)
		assert.Equal(t, began.Add(-3*day), w.logged(filterChanged)[0]["from"])
	})
}

func TestWiderFilterOnAPastPeriodGetsAdviceThatThisStreamCanFollow(t *testing.T) {
	for read, lastEndAt := range map[string]boxreceiver.Moment{"all of it": "2026-09-05", "a part of it": "2026-09-03"} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, "2026-09-01", lastEndAt
			w.config.ExcludeEventTypes = []string{"PREVIEW"}
			w.start()
			w.run(time.Minute)
			w.config.ExcludeEventTypes, w.config.EndAt = nil, "2026-09-05"
			w.restart()
			w.run(time.Minute)
			september := func(day int) time.Time { return time.Date(2026, time.September, day, 0, 0, 0, 0, time.UTC) }
			assert.Equal(t, []map[string]any{{"from": september(1), "to": september(5)}},
				w.logged("run a second receiver with `start_at: 2026-09-01T00:00:00Z` and `end_at: 2026-09-05T00:00:00Z`"), read)
		})
	}
}

func TestFilterThatWidensBeforeStartAtHasComeIsNotReported(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.StartAt = boxreceiver.Moment(w.box.Now().Add(30 * day).Format(time.RFC3339))
		w.config.ExcludeEventTypes = []string{"PREVIEW"}
		w.start()
		w.run(time.Hour)
		w.config.ExcludeEventTypes = nil
		w.restart()
		w.run(time.Hour)
		assert.Empty(t, w.logged(filterChanged))
	})
}

func TestUnknownExcludedTypeOnlyWarns(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.ExcludeEventTypes = []string{"PREVIEW", "DOWNLOD"}
		w.start()
		assert.Equal(t, []map[string]any{{"event_type": "DOWNLOD", "nearest": "DOWNLOAD"}}, w.logged("`exclude_event_types` names an unknown type"))
	})
}
