package scenario

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// errRejected is the only error that splunk_hec gives, whether the cause is the token, the batch's size or one event.
var errRejected = consumererror.NewPermanent(errors.New("HTTP 400"))

func (w *world) rejectEvents(bad []boxtest.Event) {
	w.backend.rejects(boxtest.Pickiness{Bad: boxtest.Among(bad)}, errInvalid)
}

func (w *world) setAside() int { return int(w.metric("otelcol_box_set_aside_events")) }

func settingAside(t *testing.T, test func(t *testing.T, w *world)) {
	t.Helper()
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.OnPermanentError = boxreceiver.ErrorPolicySetAside
		test(t, w)
	})
}

func TestBadEventsHoldUpNoOtherAndArriveOnceFixed(t *testing.T) {
	for name, bad := range map[string][2]int{"one": {777, 778}, "a run at the head": {500, 600}, "most of a page": {0, 499}} {
		for _, keeps := range []boxtest.Keeps{boxtest.KeepsNothing, boxtest.KeepsPrefix, boxtest.KeepsGood} {
			t.Run(fmt.Sprint(name, ", keeping ", keeps), func(t *testing.T) {
				settingAside(t, func(t *testing.T, w *world) {
					events := w.add("e", 1500, -time.Hour, time.Second)
					rejected := events[bad[0]:bad[1]]
					w.backend.rejects(boxtest.Pickiness{Bad: boxtest.Among(rejected), Keeps: keeps}, errRejected)
					w.start()
					w.run(time.Second)
					assert.Equal(t, idsOf(rejected), w.backend.missing(events))
					w.restart()
					w.run(time.Hour)
					assert.Equal(t, len(rejected), w.setAside())
					assert.Equal(t, rejected[0].ID, w.logged("still rejected")[0]["event_id"])

					w.rejectEvents(nil)
					w.run(w.config.Retry.MaxInterval)
					assert.Empty(t, w.backend.missing(events))
					assert.LessOrEqual(t, w.backend.duplicates(), 1000)
					assert.Zero(t, w.setAside())
					assert.NotContains(t, w.disk.contents(), "set_aside")
				})
			})
		}
	}
}

func TestRejectedEventsAreNamedUnderEveryPolicy(t *testing.T) {
	for policy, message := range map[boxreceiver.ErrorPolicy]string{
		boxreceiver.ErrorPolicyHold: "Holding events", boxreceiver.ErrorPolicySetAside: "Set aside", boxreceiver.ErrorPolicyDropInvalid: "Dropped",
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.OnPermanentError = policy
			events := w.add("e", 500, -time.Hour, time.Second)
			bad := slices.Concat(events[7:8], events[300:320])
			w.rejectEvents(bad)
			w.start()
			w.run(time.Hour)

			assert.Equal(t, idsOf(bad), w.backend.missing(events))
			assert.Zero(t, w.backend.duplicates())
			lines := w.logged(message)
			require.Len(t, lines, 2, policy)
			assert.Subset(t, lines[0], map[string]any{"event_id": "e-7", "event_type": "LOGIN", "from": events[7].At})
			assert.Subset(t, lines[1], map[string]any{"events": int64(20), "first_event_id": "e-300", "from": events[300].At, "to": events[319].At})
			for _, line := range w.logged("refused a page") {
				assert.NotContains(t, line["error"], "drop")
			}
		})
	}
}

func TestNoLineThatNamesEventsIsLostToSampling(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.logger = w.logger.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
			return zapcore.NewSamplerWithOptions(core, 10*time.Second, 10, 100)
		}))
		w.config.OnPermanentError, w.config.PageSize = boxreceiver.ErrorPolicyDrop, 1
		w.add("e", 40, -time.Hour, time.Second)
		w.backend.set(reject(errRejected))
		w.start()
		w.run(time.Minute)
		assert.Len(t, w.logged("Dropped a page"), 40)
		assert.Equal(t, 40, w.backend.requests(), "drop sends nothing twice")
	})
}

func TestRevokedTokenLosesNothingAndCostsFewRequests(t *testing.T) {
	longRun(t)
	for _, policy := range []boxreceiver.ErrorPolicy{boxreceiver.ErrorPolicyHold, boxreceiver.ErrorPolicySetAside} {
		for err, most := range map[error]int{errRejected: 40, errUnauthorised: 2} {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.config.OnPermanentError = policy
				events := w.add("e", 5000, -day, time.Second)
				tries := map[time.Time]int{}
				w.backend.set(func(context.Context, func()) error {
					tries[time.Now()]++
					return err
				})
				w.start()
				w.run(time.Hour)
				assert.LessOrEqual(t, w.setAside(), 1000)
				w.backend.set(nil)
				w.run(10 * time.Minute)

				assert.Equal(t, idsOf(events), w.backend.order(), "oldest first, which Loki needs")
				assert.Greater(t, len(tries), 10)
				for _, requests := range tries {
					assert.LessOrEqual(t, requests, most)
				}
			})
		}
	}
}

func TestEveryEventThatIsSetAsideGetsItsTurn(t *testing.T) {
	settingAside(t, func(t *testing.T, w *world) {
		events := w.add("e", 100, -time.Hour, time.Second)
		w.rejectEvents(events)
		w.start()
		w.run(time.Minute)
		w.rejectEvents(slices.Delete(slices.Clone(events), 57, 58))
		w.run(7 * w.config.Retry.MaxInterval)
		w.requireExactlyOnce(events[57:58])
		assert.Equal(t, 99, w.setAside())
	})
}

func TestLargeEventsAreHeldOnceSixteenMiBAreSetAside(t *testing.T) {
	longRun(t)
	settingAside(t, func(t *testing.T, w *world) {
		w.config.PageSize = 1
		events := boxtest.Series("e", 3, w.box.Now(), 0)
		for i, e := range events {
			events[i].Raw = fmt.Sprintf(`{"event_id":%q,"text":"%s"}`, e.ID, strings.Repeat("a", 6<<20))
		}
		w.box.Add(events...)
		w.backend.set(reject(errUnauthorised))
		w.start()
		w.run(time.Second)
		assert.Equal(t, 2, w.setAside())
		assert.Contains(t, w.logged("holding it")[0]["error"], "no room")
	})
}

func TestEventIsSetAsideBeforeThePositionPassesIt(t *testing.T) {
	for writes := range 4 {
		settingAside(t, func(t *testing.T, w *world) {
			raw := `{"event_id": "bad", "name":"見積書 <&> \u0000"}`
			events := []boxtest.Event{{ID: "bad", At: w.box.Now(), Raw: raw}}
			w.box.Add(events...)
			w.rejectEvents(events)
			w.disk.set(func() (uint64, error) {
				if writes--; writes < 0 {
					return 0, errDiskFull
				}
				return ^uint64(0), nil
			})
			w.start()
			w.run(time.Minute)
			w.stop()
			w.disk.set(nil)
			w.start()
			w.run(time.Minute)
			assert.Equal(t, 1, w.setAside())

			w.rejectEvents(nil)
			w.restart()
			w.run(time.Second)
			w.requireExactlyOnce(events)
			assert.Equal(t, raw, w.backend.records()[0].Body().Str())
		})
	}
}

func TestWhatIsSetAsideOutlivesAChangeOfPolicy(t *testing.T) {
	for policy, left := range map[boxreceiver.ErrorPolicy]int{
		boxreceiver.ErrorPolicyHold: 29, boxreceiver.ErrorPolicyDropInvalid: 0, boxreceiver.ErrorPolicyDrop: 0,
	} {
		settingAside(t, func(t *testing.T, w *world) {
			events := w.add("e", 30, -time.Hour, time.Second)
			w.rejectEvents(events)
			w.start()
			w.run(time.Minute)
			w.rejectEvents(slices.Delete(slices.Clone(events), 9, 10))
			w.config.OnPermanentError = policy
			w.restart()
			later := w.add("later", 3, 0, 0)
			w.run(2 * time.Minute)
			w.requireExactlyOnce(events[9:10], later)
			assert.Equal(t, left, w.setAside(), policy)
			assert.EqualValues(t, 29-left, w.metric("otelcol_box_dropped_events"))
		})
	}
}

func TestPeriodIsNotFinishedWhileEventsAreSetAside(t *testing.T) {
	settingAside(t, func(t *testing.T, w *world) {
		w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, "2026-09-01", "2026-10-01"
		events := w.add("e", 10, -5*day, time.Second)
		w.rejectEvents(events[:1])
		w.start()
		w.run(time.Hour)
		assert.Empty(t, w.logged("Finished"))
		w.rejectEvents(nil)
		w.run(time.Hour)
		w.requireExactlyOnce(events)
		assert.Len(t, w.logged("Finished"), 1)
	})
}

func TestRetryableErrorAboutSizeLeadsToSmallerBatches(t *testing.T) {
	for _, pageSize := range []int{500, 200} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.config.PageSize = pageSize
			events := w.add("e", 20_000, -day, time.Second)
			w.backend.rejects(boxtest.Pickiness{MaxBatch: 100}, errBackendDown)
			w.start()
			w.run(2 * time.Minute)
			w.requireExactlyOnce(events)
			assert.Equal(t, idsOf(events), w.backend.order())
			sent, accepted := w.backend.batches()
			assert.Less(t, len(sent)-len(accepted), 15, "it remembers the size")
		})
	}
}
