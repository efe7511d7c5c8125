package checkpoint

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

var (
	identity = Identity{Stream: "admin_logs_streaming", EnterpriseID: "81000123"}
	noon     = time.Date(2026, time.October, 1, 12, 0, 0, 0, time.UTC)
	reading  = live.State{Watermark: noon, Position: "1152922976252290802"}
)

// memory is a fake storage client that can skip chosen operations of a batch, to simulate a partly applied write.
type memory struct {
	storage.Client
	Values map[string][]byte
	// lose is a bit mask. If bit i is set, Batch skips operation i and returns an error.
	lose    uint
	Written int
	// lastBatch is the number of operations in the most recent batch.
	lastBatch int
}

func newMemory() *memory { return &memory{Values: map[string][]byte{}} }

func (m *memory) Get(_ context.Context, key string) ([]byte, error) { return m.Values[key], nil }

func (m *memory) Batch(_ context.Context, operations ...*storage.Operation) error {
	m.lastBatch = len(operations)
	for i, operation := range operations {
		switch {
		case m.lose>>i&1 == 1:
		case operation.Type == storage.Delete:
			delete(m.Values, operation.Key)
		default:
			m.Values[operation.Key] = operation.Value
			m.Written += len(operation.Value)
		}
	}
	if m.lose != 0 {
		return errors.New("half applied")
	}
	return nil
}

func openRoot(tb testing.TB, m *memory, maxIDs int) (*Root, live.State, error) {
	tb.Helper()
	return Open(tb.Context(), m, identity, live.Stream{AuditAfter: time.Hour}, maxIDs)
}

func open(tb testing.TB, m *memory, maxIDs int) *Root {
	tb.Helper()
	root, _, err := openRoot(tb, m, maxIDs)
	require.NoError(tb, err)
	return root
}

func openAside(tb testing.TB, m *memory, key string) (*Aside, error) {
	tb.Helper()
	return open(tb, m, 100).OpenAside(tb.Context(), key)
}

func events(from, to int) []event.Event {
	var list []event.Event
	for n := from; n < to; n++ {
		list = append(list, event.Event{ID: fmt.Sprint("id-", n)})
	}
	return list
}

func dated(page []event.Event, date time.Time) []event.Event {
	for i := range page {
		page[i].Time = date
	}
	return page
}

func deliver(tb testing.TB, store *Root, page []event.Event, keepAll bool) error {
	tb.Helper()
	_, hashes := store.Dedupe(page)
	store.Remember(hashes, noon, plan.Retention{All: keepAll})
	return store.Save(tb.Context(), reading)
}

type deduper interface {
	Dedupe([]event.Event) ([]event.Event, []ID)
}

func unseen(store deduper, page []event.Event) []event.Event {
	page, _ = store.Dedupe(page)
	return page
}

func TestIDsOfAnInterruptedWriteAreNotLaterTakenForALossOfStorage(t *testing.T) {
	for name, maxIDs := range map[string]int{"the next ids begin a new block": 50, "the next ids take their place": 100_000} {
		t.Run(name, func(t *testing.T) {
			m := newMemory()
			store := open(t, m, 100_000)
			require.NoError(t, deliver(t, store, events(0, 10), false))
			m.lose = 0b10 // the block of ids is written, and the checkpoint is not
			require.Error(t, deliver(t, store, events(10, 15), false))
			m.lose = 0
			require.NoError(t, deliver(t, open(t, m, maxIDs), events(20, 25), false))

			store = open(t, m, maxIDs)
			assert.Empty(t, store.Losses)
			assert.Equal(t, events(10, 20), unseen(store, events(0, 25)))
		})
	}
}

func TestDamagedValueIsUnreadable(t *testing.T) {
	state := string(readVersion(t, 1).Values["state"])
	for _, damaged := range []string{
		"", "\x00\x01", "null", "{}", `{"version":1}`, `{"version":"1"}`, state[:len(state)-1],
		strings.Replace(state, `"history"`, `"histor"`, 1),
		strings.Replace(state, `"position":"1152922976252290802"`, `"position":1152922976252290802`, 1),
		strings.Replace(state, `"to":"2026-10-01T14`, `"to":"2026-10-01T19`, 1),
		strings.Replace(state, `"next":4`, `"next":4000000000000`, 1),
	} {
		m := readVersion(t, 1)
		m.Values["state"] = []byte(damaged)
		_, _, err := openRoot(t, m, 100)
		require.ErrorIs(t, err, ErrUnreadable, damaged)
	}

	m := readVersion(t, 1)
	m.Values["seen/3"], m.Values["oauth2"] = []byte("short"), []byte(`{"version":1,"refresh_token":["secret"]}`)
	_, _, err := openRoot(t, m, 100)
	require.ErrorIs(t, err, ErrUnreadable)
	_, err = RefreshTokens{Client: m}.Load(t.Context())
	require.ErrorIs(t, err, ErrUnreadable)
	assert.NotContains(t, err.Error(), "secret")
}

func TestIdentityIsComparedWhereBothSidesKnowIt(t *testing.T) {
	for _, c := range []struct {
		stored, configured Identity
		foreign            bool
	}{
		{Identity{"all", "1", ""}, Identity{"all", "", "7"}, false},
		{Identity{"all", "1", "7"}, Identity{"all", "1", "8"}, true},
		{Identity{"all", "", ""}, Identity{"sync", "", ""}, true},
		{Identity{"admin_logs", "1", ""}, Identity{"admin_logs", "2", ""}, true},
		{Identity{"admin_logs", "1", "7"}, Identity{"admin_logs", "1", "8"}, false},
		{Identity{"admin_logs", "", "7"}, Identity{"admin_logs", "", "8"}, true},
	} {
		_, err := c.configured.merge(c.stored)
		assert.Equal(t, c.foreign, errors.Is(err, ErrForeign), c)
	}
}

func TestNewestIDsSurviveARestartAndOlderOnesAreDeleted(t *testing.T) {
	for _, pageSize := range []int{1, 100, 500} {
		m := newMemory()
		for from := 0; from < 3000; from += pageSize {
			require.NoError(t, deliver(t, open(t, m, 700), events(from, from+pageSize), false))
		}
		assert.Empty(t, unseen(open(t, m, 700), events(2300, 3000)))
		assert.Len(t, unseen(open(t, m, 700), events(0, 2000)), 2000)
		assert.Len(t, m.Values, 1+open(t, m, 700).saved.Next-open(t, m, 700).saved.First, "no key is left behind")

		require.NoError(t, deliver(t, open(t, m, 0), events(0, 1), false))
		assert.Len(t, m.Values, 1, "turning deduplication off frees the ids")
	}
}

func TestTheNewestIDsAreKnownAndFewMoreHoweverManyHavePassed(t *testing.T) {
	store := open(t, newMemory(), 300)
	for end := 100; end <= 2000; end += 100 {
		require.NoError(t, deliver(t, store, events(end-100, end), false))
		assert.Empty(t, unseen(store, events(max(0, end-300), end)))
		assert.Len(t, unseen(store, events(0, end-320)), max(0, end-320))
	}
}

func TestNoIDIsForgottenWhileAllAreKept(t *testing.T) {
	store := open(t, newMemory(), 10)
	require.NoError(t, deliver(t, store, events(0, 600), true))
	assert.Empty(t, unseen(store, events(0, 600)))
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, events(0, 590), unseen(store, events(0, 600)))
}

func TestDedupeHorizonRisesWithThePlausibleDatesOfWhatIsForgotten(t *testing.T) {
	for _, limit := range []int{0, 1} {
		m := newMemory()
		for n, date := range []time.Time{hour(-5), hour(-3), hour(-4), hour(2), {}, {}} {
			require.NoError(t, deliver(t, open(t, m, limit), dated(events(n, n+1), date), false))
		}
		assert.Equal(t, hour(-3).Add(time.Second), open(t, m, limit).DedupeHorizon())
	}
}

func TestIDsAreKeptUntilTheirHourIsAuditedUnlessFarTooManyAreOverdue(t *testing.T) {
	seen := NewSeen(10)
	seen.maxOverdue = 20_000
	remember := func(n int, date time.Time, retention plan.Retention) {
		ids := make([]ID, n)
		for i := range ids {
			ids[i] = ID{date: dateOf(date)}
			binary.LittleEndian.PutUint64(ids[i].hash[:], rand.Uint64())
		}
		seen.Remember(ids, noon, retention)
	}
	remember(10, hour(-60), plan.Retention{From: hour(-60), Overdue: hour(-30)})
	remember(1000, hour(-59), plan.Retention{From: hour(-59), Overdue: hour(-30)})
	assert.Equal(t, 1000, seen.ids.length)
	assert.Equal(t, hour(-60).Add(time.Second), seen.DedupeHorizon())
	remember(seen.maxOverdue+1, hour(-1), plan.Retention{From: hour(-59), Overdue: hour(-30)})
	assert.InDelta(t, seen.maxOverdue, seen.ids.length, fullSegment, "the overdue ones are forgotten")
	assert.Equal(t, hour(-59).Add(time.Second), seen.DedupeHorizon(), "and no others")
}

func TestCountOfAnHourIsKeptForTwoWeeksAfterItsReceipt(t *testing.T) {
	for age, amended := range map[time.Duration]bool{amendWithin: true, amendWithin + time.Second: false} {
		seen, retention := NewSeen(10), plan.Retention{CountFrom: hour(1), MayDuplicate: true}
		seen.Remember(nil, noon, retention)
		seen.ReceiptsIssued([]record.Receipt{{Hour: noon, Amendable: true}})
		_, late := seen.Dedupe(dated(events(0, 1), noon))
		seen.Remember(late, noon.Add(age), retention)
		assert.Equal(t, amended, len(seen.Outgrown()) == 1, age)
	}
}

func TestIDsThatMayBeTheSameOnlyByAccidentAreNotDuplicates(t *testing.T) {
	page := []event.Event{{}, {}, event.Parse("{\"event_id\":\"a\xfe\"}"), event.Parse("{\"event_id\":\"a\xff\"}")}
	assert.Len(t, unseen(open(t, newMemory(), 10), page), 4)
}

func TestAnySubsetOfAWriteIsSafe(t *testing.T) {
	// The batch under test sets four segments of ids, then sets the state, and then deletes three segments.
	const operations = 8
	for lose := uint(1); lose < 1<<operations; lose++ {
		m := newMemory()
		store := open(t, m, 64)
		require.NoError(t, deliver(t, store, events(0, 72), false))
		m.lose = lose
		require.Error(t, deliver(t, store, events(72, 87), false))
		require.Equal(t, operations, m.lastBatch)

		afterCrash := open(t, &memory{Values: maps.Clone(m.Values)}, 64)
		assert.Len(t, unseen(afterCrash, events(87, 100)), 13)
		if len(afterCrash.Losses) == 0 {
			assert.Empty(t, unseen(afterCrash, events(23, 72)))
		}
		if onlyTheEndIsLost := lose+lose&-lose == 1<<operations; onlyTheEndIsLost {
			assert.Empty(t, afterCrash.Losses, "a batch that is cut short leaves all that the state names")
		}

		m.lose = 0
		require.NoError(t, store.Save(t.Context(), reading))
		assert.Empty(t, unseen(open(t, m, 64), events(23, 87)), "the retry writes it all")
	}
}

// bytesPerPage returns the average number of bytes stored for a page of 500 events, once maxIDs event ids are remembered.
func bytesPerPage(tb testing.TB, maxIDs int) int {
	tb.Helper()
	m := newMemory()
	store := open(tb, m, maxIDs)
	require.NoError(tb, deliver(tb, store, events(-maxIDs, 0), false))
	const pages = 64
	m.Written = 0
	for n := range pages {
		require.NoError(tb, deliver(tb, store, events(n*500, n*500+500), false))
	}
	return m.Written / pages
}

func TestCostOfAPageDoesNotGrowWithTheLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("it remembers a million ids")
	}
	small, large := bytesPerPage(t, 10_000), bytesPerPage(t, 1_000_000)
	t.Logf("bytes stored for a page: %d and %d", small, large)
	assert.InDelta(t, small, large, 8, "only the digits of the segment numbers differ")
}

func BenchmarkDedupeAndCheckpointPage(b *testing.B) {
	for _, maxIDs := range []int{10_000, 1_000_000} {
		b.Run(strconv.Itoa(maxIDs), func(b *testing.B) {
			m := newMemory()
			store, all := open(b, m, maxIDs), events(0, 2*maxIDs)
			require.NoError(b, deliver(b, store, all[maxIDs:], false))
			m.Written = 0
			for from := 0; b.Loop(); from = (from + 500) % len(all) {
				require.NoError(b, deliver(b, store, all[from:from+500], false))
			}
			b.ReportMetric(float64(m.Written)/float64(b.N), "stored-B/op")
		})
	}
}
