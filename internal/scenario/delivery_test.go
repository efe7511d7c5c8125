package scenario

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

var (
	errInvalid      = consumererror.NewPermanent(status.Error(codes.InvalidArgument, "line too old"))
	errUnauthorised = consumererror.NewPermanent(status.Error(codes.Unauthenticated, "bad token"))
)

// takes returns the behaviour of a backend that needs d for a page, unless the call is cancelled.
func takes(d time.Duration) behaviour {
	return func(ctx context.Context, accept func()) error {
		select {
		case <-time.After(d):
			accept()
			return nil
		case <-ctx.Done():
			return consumererror.NewPermanent(ctx.Err())
		}
	}
}

func TestRejectedPageIsRetriedUnchanged(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := w.add("e", 10, -time.Hour, time.Second)
		w.backend.set(reject(errBackendDown))
		w.start()
		w.run(time.Hour)
		w.backend.set(nil)
		w.run(5 * time.Minute)

		w.requireExactlyOnce(events)
		sent, accepted := w.backend.batches()
		assert.Equal(t, sent[0], sent[2])
		assert.Equal(t, recordsOf(sent[0]), recordsOf(accepted...))
		assert.InDelta(t, 24, len(sent)-len(accepted), 6, "backoff")
		assert.Equal(t, failedThenOK, w.host.reported())
		assert.Less(t, len(w.logged("refused a page")), 13)
	})
}

func TestPermanentErrorIsHeldOrDroppedByPolicy(t *testing.T) {
	for _, c := range []struct {
		policy  boxreceiver.ErrorPolicy
		err     error
		dropped bool
	}{
		{boxreceiver.ErrorPolicyHold, errInvalid, false},
		{boxreceiver.ErrorPolicyDropInvalid, errInvalid, true},
		{boxreceiver.ErrorPolicyDropInvalid, fmt.Errorf("exporter: %w", errInvalid), true},
		{boxreceiver.ErrorPolicyDropInvalid, errUnauthorised, false},
		{boxreceiver.ErrorPolicyDropInvalid, errors.Join(errInvalid, errUnauthorised), false},
		{boxreceiver.ErrorPolicyDropInvalid, status.Error(codes.InvalidArgument, "not permanent"), false},
		{boxreceiver.ErrorPolicyDrop, errUnauthorised, true},
		{boxreceiver.ErrorPolicyDrop, errors.Join(errInvalid, errUnauthorised), true},
		{boxreceiver.ErrorPolicyDrop, errors.Join(errInvalid, errBackendDown), false},
		{boxreceiver.ErrorPolicyDrop, errBackendDown, false},
	} {
		t.Run(fmt.Sprint(c.policy, " ", c.err), func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.config.OnPermanentError = c.policy
				rejected := w.add("rejected", 10, -time.Hour, time.Second)
				w.backend.set(reject(c.err))
				w.start()
				w.run(time.Minute)
				w.backend.set(nil)
				later := w.add("later", 10, 0, time.Second)
				w.run(10 * time.Minute)

				if !c.dropped {
					w.requireExactlyOnce(rejected, later)
					assert.Zero(t, w.metric("otelcol_box_dropped_events"))
					return
				}
				w.requireExactlyOnce(later)
				assert.EqualValues(t, 10, w.metric("otelcol_box_dropped_events"))
				line := w.logged("Dropped a page")[0]
				assert.Equal(t, []any{"0", rejected[0].At, rejected[9].At}, []any{line["stream_position"], line["from"], line["to"]})
			})
		})
	}
}

func TestShutdownWaitsTwoSecondsAtMostAndDuplicatesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		set  func(w *world)
		took time.Duration
	}{
		"waiting for the next poll": {func(*world) {}, 0},
		"waiting for Box":           {func(w *world) { w.box.Always(boxtest.RouteEvents, boxtest.Hang()) }, 0},
		"waiting for a token":       {func(w *world) { w.box.Always(boxtest.RouteToken, boxtest.Hang()) }, 0},
		"obeying Retry-After": {func(w *world) {
			w.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable, "Retry-After", "600"))
		}, 0},
		"waiting to retry a page":      {func(w *world) { w.backend.set(reject(errBackendDown)) }, 0},
		"a delivery that ends in time": {func(w *world) { w.backend.set(takes(11 * time.Second)) }, time.Second},
		"a delivery that hangs":        {func(w *world) { w.backend.set(takes(time.Hour)) }, 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.config.DedupeMaxIDs, w.config.OnPermanentError = 0, boxreceiver.ErrorPolicyDrop // a cancelled page must not be dropped
				events := w.add("e", 1200, -time.Hour, time.Second)
				c.set(w)
				w.start()
				w.run(10 * time.Second)
				began := time.Now()
				w.stop()
				assert.Equal(t, c.took, time.Since(began))

				w.backend.set(nil)
				w.box.Always(boxtest.RouteEvents, nil)
				w.box.Always(boxtest.RouteToken, nil)
				w.start()
				w.run(time.Minute)
				w.requireExactlyOnce(events)
			})
		})
	}
}

func TestShutdownGivesUpWithItsContext(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.add("e", 1, -time.Hour, 0)
		w.backend.set(func(context.Context, func()) error {
			time.Sleep(time.Hour)
			return nil
		})
		w.start()
		w.run(time.Second)
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		assert.ErrorIs(t, w.receiver.Shutdown(ctx), context.DeadlineExceeded)
	})
}

func TestFailedWriteIsRetriedBeforeReadingOn(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.start()
		w.run(time.Second)
		events := w.add("e", 5000, 0, time.Millisecond)
		w.disk.fill()
		w.run(time.Hour)
		assert.Len(t, w.backend.order(), 500)
		assert.Contains(t, w.logged("Cannot store")[0]["error"], "disk is full")

		w.disk.set(nil)
		w.restart() // shutdown tries the write once more
		w.run(time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestUnusableStateStopsTheStartAndStaysUntouched(t *testing.T) {
	for name, c := range map[string]struct {
		change func(w *world)
		want   error
	}{
		"corrupt":            {func(w *world) { w.disk.values["state"] = []byte(`{"version":1,"ide`) }, checkpoint.ErrUnreadable},
		"newer":              {func(w *world) { w.disk.values["state"] = []byte(`{"version":5}`) }, checkpoint.ErrNewer},
		"another stream":     {func(w *world) { w.config.StreamType = boxreceiver.StreamTypeAdminLogs }, checkpoint.ErrForeign},
		"another enterprise": {func(w *world) { w.config.Credentials.ClientCredentials.Get().EnterpriseID = "5" }, checkpoint.ErrForeign},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.add("e", 10, -time.Hour, time.Second)
				w.start()
				w.run(time.Second)
				w.stop()
				c.change(w)
				stored, calls := w.disk.contents(), len(w.eventCalls())

				err := w.tryStart()
				require.ErrorIs(t, err, c.want)
				require.ErrorContains(t, err, "give the receiver a new name")
				w.run(time.Hour)
				w.stop()
				assert.Equal(t, stored, w.disk.contents())
				assert.Len(t, w.eventCalls(), calls)
			})
		})
	}
}

func TestMissingStorageExtensionStopsTheStart(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.Storage = new(component.MustNewID("db_storage"))
		assert.ErrorContains(t, w.tryStart(), "list it under service::extensions")
	})
}

func TestWithoutStorageItRunsAndWarnsOnce(t *testing.T) {
	simulate(t, boxtest.Options{Duplicates: 3}, func(t *testing.T, w *world) {
		w.config.Storage = nil
		events := w.add("e", 1200, -time.Hour, time.Second)
		w.start()
		w.run(time.Hour)
		w.requireExactlyOnce(events)
		assert.Len(t, w.logged("No `storage`"), 1)
	})
}

func TestLagGrowsDuringAStallAndFallsAfterIt(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.box.Advance(7 * time.Hour)
		w.add("e", 200, 0, time.Minute)
		w.start()
		w.run(10 * time.Minute)
		assert.Less(t, w.lag(), 2*time.Minute)
		w.backend.set(reject(errBackendDown))
		w.run(2 * time.Hour)
		assert.InDelta(t, 120, w.lag().Minutes(), 2)
		w.backend.set(nil)
		w.run(7 * time.Minute)
		assert.Less(t, w.lag(), 2*time.Minute)
	})
}

func TestFeedThatGoesQuietShowsInTheLastEventAge(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.start()
		w.run(time.Hour)
		assert.EqualValues(t, 3600, w.metric("otelcol_box_last_event_age"), "before any event")
		w.add("e", 1, 0, 0)
		w.run(time.Hour)
		w.restart()
		w.run(time.Hour)
		assert.InDelta(t, 7200, w.metric("otelcol_box_last_event_age"), 1)
		assert.LessOrEqual(t, w.lag(), time.Minute)
	})
}

func TestStorageErrorGetsAdviceOnlyIfItsCauseIsKnown(t *testing.T) {
	for err, want := range map[error]string{
		storage.ErrStorageFull: storage.ErrStorageFull.Error() + "; raise or remove the extension's `max_size`",
		errDiskFull:            errDiskFull.Error(),
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			w.disk.set(func() (uint64, error) { return 0, err })
			w.start()
			w.run(time.Minute)
			assert.Equal(t, want, w.logged("Cannot store the checkpoint")[0]["error"])
		})
	}
}
