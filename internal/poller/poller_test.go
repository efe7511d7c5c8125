package poller_test

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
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
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/poller"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/record/recordtest"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/storage/storagetest"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// These tests show how a Group is built and run. internal/scenario tests the pollers as part of the whole receiver.

func TestRejectedPageIsNeitherCheckpointedNorMarkedSeen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		events := r.publish(1200)
		r.answer = func([]string) error { return errors.New("backend is down") }
		r.run(t, time.Minute)

		r.answer = nil
		r.run(t, time.Minute)

		assert.Equal(t, idsOf(events), r.stored)
	})
}

func TestDuplicatesAreRemovedWithinAPageAcrossPagesAndAfterARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		events := r.publish(600)
		r.box.Add(events[0], events[599])
		assert.EqualValues(t, 2, duplicatesIn(t, r.run(t, time.Minute)))

		r.box.Add(events[:50]...)
		assert.EqualValues(t, 50, duplicatesIn(t, r.run(t, 2*time.Minute)))

		assert.Equal(t, idsOf(events), r.stored)
	})
}

func TestRestartDuplicatesNothingOfAPageThatWasPartlyAccepted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		events := r.publish(700)
		r.answer = func(ids []string) error {
			if slices.Contains(ids, events[99].ID) {
				return consumererror.NewPermanent(errors.New("line too old"))
			}
			return nil
		}
		r.run(t, time.Minute)

		r.answer = nil
		r.run(t, time.Minute)

		assert.ElementsMatch(t, idsOf(events), r.stored)
	})
}

// rig is what outlives a restart of the pollers: a simulated Box, the storage and the backend.
type rig struct {
	box     *boxtest.Box
	storage storagetest.Memory
	// answer, if not nil, returns the backend's error for a batch with these event ids.
	answer func(ids []string) error
	stored []string
}

func newRig() *rig { return &rig{box: boxtest.New(boxtest.Options{})} }

// publish adds n events to the simulator, dated in the last hour.
func (r *rig) publish(n int) []boxtest.Event {
	events := boxtest.Series("e", n, r.box.Now().Add(-time.Hour), time.Second)
	r.box.Add(events...)
	return events
}

// run opens a Group from the storage, lets it read for a while, and stops it. It returns the metrics of that run.
func (r *rig) run(t *testing.T, d time.Duration) *componenttest.Telemetry {
	t.Helper()
	metrics, settings := componenttest.NewTelemetry(), receivertest.NewNopSettings(metadata.Type)
	settings.TelemetrySettings = metrics.NewTelemetrySettings()
	receiverTelemetry, err := telemetry.New(t.Context(), settings, componenttest.NewNopHost())
	require.NoError(t, err)

	group, err := poller.Open(t.Context(), poller.Settings{
		Receiver: "box",
		Session: &session.Session{
			Identity: checkpoint.Identity{Stream: box.StreamLive},
			Client: box.NewClient(box.Settings{
				Endpoint: &url.URL{Scheme: "http", Host: "127.0.0.1:1"}, // never dialled, since the simulator is the transport
				HTTP:     &http.Client{Transport: r.box},
				Tokens:   auth.Static(boxtest.DeveloperToken),
				OnCall:   receiverTelemetry.Called,
			}),
		},
		Stream:       live.Stream{Type: box.StreamLive, Start: plan.Start{Beginning: true}, PageSize: 500, PollInterval: time.Minute, Concurrency: 1},
		DedupeMaxIDs: 100_000,
		Convert:      func(_ string, records []record.Record) plog.Logs { return recordtest.Convert(records) },
		Next:         r,
		Policy:       delivery.Hold,
		Retry:        retry.Settings{Initial: time.Second, Max: 5 * time.Minute},
		Telemetry:    receiverTelemetry,
	}, &r.storage)
	require.NoError(t, err)

	ctx, stop := context.WithCancel(t.Context())
	time.AfterFunc(d, stop)
	group.Run(ctx)
	return metrics
}

func (*rig) Capabilities() consumer.Capabilities { return consumer.Capabilities{} }

func (r *rig) ConsumeLogs(_ context.Context, logs plog.Logs) error {
	ids := recordtest.IDs(logs)
	if r.answer != nil {
		if err := r.answer(ids); err != nil {
			return err
		}
	}
	r.stored = append(r.stored, ids...)
	return nil
}

func idsOf(events []boxtest.Event) (ids []string) {
	for _, e := range events {
		ids = append(ids, e.ID)
	}
	return ids
}

func duplicatesIn(t *testing.T, metrics *componenttest.Telemetry) int64 {
	t.Helper()
	metric, err := metrics.GetMetric("otelcol_box_duplicate_events")
	require.NoError(t, err)
	return metric.Data.(metricdata.Sum[int64]).DataPoints[0].Value
}
