package delivery_test

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/record/recordtest"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/storage/storagetest"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// These tests show how a Deliverer is used. internal/scenario tests delivery as part of the whole receiver.

const pageSize = 500

var (
	errRetryable = errors.New("backend is down")
	errPermanent = consumererror.NewPermanent(errors.New("HTTP 400"))
)

func TestSizeLimitIsFoundByBisectingInOrderWithoutDuplicates(t *testing.T) {
	for _, limit := range []int{1, 20, 499} {
		synctest.Test(t, func(t *testing.T) {
			backend := &backend{answer: above(limit, errPermanent)}
			deliverer, errorLog := newDeliverer(t, delivery.Hold, backend)

			ids := deliverPages(t.Context(), deliverer, 1200)

			assert.Equal(t, ids, backend.stored)
			assert.Empty(t, errorLog.All(), "nothing was held")
		})
	}
}

func TestBackendsRetryAfterIsObeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		backend := &backend{answer: above(0, errors.New("Throttle (10m0s), error: HTTP 429"))}
		deliverer, _ := newDeliverer(t, delivery.Hold, backend)
		ctx, cancel := context.WithTimeout(t.Context(), 19*time.Minute)
		defer cancel()

		deliverPages(ctx, deliverer, 1)

		assert.Len(t, backend.failed, 2)
	})
}

func TestBackendThatIsDownGetsNoMoreRequestsAndThenFullPagesAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		upAt := time.Now().Add(time.Hour)
		backend := &backend{answer: func(int) error {
			if time.Now().Before(upAt) {
				return errRetryable
			}
			return nil
		}}
		deliverer, _ := newDeliverer(t, delivery.Hold, backend)

		ids := deliverPages(t.Context(), deliverer, 1500)

		assert.LessOrEqual(t, len(backend.failed), 8+20, "eight doublings, and then at most one in three minutes")
		assert.Equal(t, []int{500, 500, 500, 250, 125, 62, 31, 15, 7, 3, 1, 1}, backend.failed[:12])
		assert.LessOrEqual(t, time.Since(upAt), 5*time.Minute)
		assert.Equal(t, ids, backend.stored)
		assert.Equal(t, []int{1, 2, 4, 8, 16, 32, 64, 128, 245, 500, 500}, backend.accepted)
	})
}

func TestWhatIsSetAsideGetsPastARetryableErrorAboutSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		backend := &backend{answer: above(0, errPermanent)}
		deliverer, _ := newDeliverer(t, delivery.SetAside, backend)
		ids := deliverPages(t.Context(), deliverer, 500)
		require.Len(t, deliverer.Aside.Records(), 500)

		backend.answer = above(100, errRetryable)
		time.Sleep(5 * time.Minute)
		deliverer.RedeliverIfReady(t.Context())

		assert.Equal(t, ids, backend.stored)
	})
}

// newDeliverer returns a Deliverer that sends to the backend, and the errors that the Deliverer logs.
func newDeliverer(t *testing.T, policy delivery.Policy, backend *backend) (*delivery.Deliverer, *observer.ObservedLogs) {
	t.Helper()
	root, _, err := checkpoint.Open(t.Context(), new(storagetest.Memory), checkpoint.Identity{}, live.Stream{}, 0)
	require.NoError(t, err)
	aside, err := root.OpenAside(t.Context(), checkpoint.LiveAside)
	require.NoError(t, err)

	core, errorLog := observer.New(zap.ErrorLevel)
	settings := receivertest.NewNopSettings(metadata.Type)
	settings.Logger = zap.New(core)
	receiverTelemetry, err := telemetry.New(t.Context(), settings, componenttest.NewNopHost())
	require.NoError(t, err)
	liveTelemetry, _, err := receiverTelemetry.StartReading(t.Context(), live.Stream{}, live.State{}, time.Now)
	require.NoError(t, err)

	return delivery.New(delivery.Settings{
		Next:      backend,
		Convert:   recordtest.Convert,
		Policy:    policy,
		PageSize:  pageSize,
		Aside:     aside,
		Retry:     retry.Settings{Initial: time.Second, Max: 5 * time.Minute},
		Telemetry: liveTelemetry.Poller,
	}), errorLog
}

// deliverPages delivers n new events a page at a time, as a poller does, until ctx ends. It returns the ids of the events.
func deliverPages(ctx context.Context, deliverer *delivery.Deliverer, n int) (ids []string) {
	var events []event.Event
	for i := range n {
		id := strconv.Itoa(i)
		ids, events = append(ids, id), append(events, event.Parse(`{"event_id":"`+id+`"}`))
	}
	for page := range slices.Chunk(record.Of(events, "admin_logs_streaming", time.Now()), pageSize) {
		if _, err := deliverer.Deliver(ctx, page, "0"); err != nil {
			break
		}
	}
	return ids
}

// backend stands in for the pipeline.
type backend struct {
	// answer returns the error for a batch of that size, or nil to accept the batch.
	answer func(size int) error
	// accepted and failed are the sizes of the batches, in order.
	accepted, failed []int
	stored           []string
}

// above answers err to a batch of more than limit records.
func above(limit int, err error) func(int) error {
	return func(size int) error {
		if size > limit {
			return err
		}
		return nil
	}
}

func (*backend) Capabilities() consumer.Capabilities { return consumer.Capabilities{} }

func (b *backend) ConsumeLogs(_ context.Context, logs plog.Logs) error {
	size := logs.LogRecordCount()
	if err := b.answer(size); err != nil {
		b.failed = append(b.failed, size)
		return err
	}
	b.accepted = append(b.accepted, size)
	b.stored = append(b.stored, recordtest.IDs(logs)...)
	return nil
}
