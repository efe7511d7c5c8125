package scenario

import (
	"context"
	"flag"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver/receivertest"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

var allowanceDays = flag.Int("allowance-days", 3, "the days over which to count an example's calls; 30 takes minutes")

// useExample takes an example's settings, but for those that lead to Box and the disk.
func useExample(t *testing.T, w *world, name string) {
	t.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs:              []string{"file:../../examples/" + name},
		ProviderFactories: []confmap.ProviderFactory{fileprovider.NewFactory(), envprovider.NewFactory()},
	})
	require.NoError(t, err)
	conf, err := resolver.Resolve(t.Context())
	require.NoError(t, err)
	settings, err := conf.Sub("receivers::box")
	require.NoError(t, err)
	for _, key := range []string{"endpoint", "credentials", "storage"} {
		settings.Delete(key)
	}
	require.NoError(t, settings.Unmarshal(w.config))
}

func TestAnExampleTakesUnderHalfOfTheSmallestAllowance(t *testing.T) {
	assert.Less(t, callsAMonth(t, day), 25_000)
}

// A poll that finds a full page takes more calls, so the same events cost more when they come in a third of the day.
func TestAnExampleTakesMoreCallsWhenEventsComeInOfficeHours(t *testing.T) {
	assert.InEpsilon(t, 35_500, callsAMonth(t, 8*time.Hour), 0.02, "the figure in docs/operations.md")
}

// callsAMonth counts the calls of the Splunk example, for 100,000 events a day that are spread over the first part of each day.
func callsAMonth(t *testing.T, busy time.Duration) (perMonth int) {
	t.Helper()
	longRun(t)
	const eventsADay = 100_000
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		useExample(t, w, "splunk.yaml")
		var records atomic.Int64 // the world's backend would keep millions of them
		counter, err := consumer.NewLogs(func(_ context.Context, logs plog.Logs) error {
			records.Add(int64(logs.LogRecordCount()))
			return nil
		})
		require.NoError(t, err)
		receiver, err := boxreceiver.NewFactory().CreateLogs(t.Context(), receivertest.NewNopSettings(metadata.Type), w.config, counter)
		require.NoError(t, err)
		require.NoError(t, receiver.Start(t.Context(), w.host))
		defer func() { require.NoError(t, receiver.Shutdown(t.Context())) }()

		runADay := func(n int) (callsSoFar int) {
			w.add(fmt.Sprint("day", n), eventsADay, time.Second, busy/eventsADay)
			w.run(day)
			return len(w.eventCalls()) + len(w.box.Calls(boxtest.RouteToken))
		}
		first, last := runADay(0), 0 // the audit begins only during this day, so it is not counted
		for n := range *allowanceDays {
			last = runADay(n + 1)
		}
		perMonth = (last - first) * 30 / *allowanceDays
		t.Logf("%d calls in %d days, which is %d in 30", last-first, *allowanceDays, perMonth)
		assert.InDelta(t, (1+*allowanceDays)*(eventsADay+24), records.Load(), 250, "all but the last poll's events, and the receipts")
	})
	return perMonth
}
