package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

var (
	identity = Identity{Stream: "admin_logs_streaming", EnterpriseID: "81000123"}
	noon     = time.Date(2026, time.October, 1, 12, 0, 0, 0, time.UTC)
	reading  = stream.State{Watermark: noon, Position: "1152922976252290802"}
)

// memory is a storage client that can lose chosen operations of a batch.
type memory struct {
	storage.Client
	values  map[string][]byte
	lose    uint // bit i loses the i-th operation, and fails the batch
	written int
}

func newMemory() *memory { return &memory{values: map[string][]byte{}} }

func (m *memory) Get(_ context.Context, key string) ([]byte, error) { return m.values[key], nil }

func (m *memory) Batch(_ context.Context, operations ...*storage.Operation) error {
	for i, operation := range operations {
		switch {
		case m.lose>>i&1 == 1:
		case operation.Type == storage.Delete:
			delete(m.values, operation.Key)
		default:
			m.values[operation.Key] = operation.Value
			m.written += len(operation.Value)
		}
	}
	if m.lose != 0 {
		return errors.New("half applied")
	}
	return nil
}

func open(tb testing.TB, m *memory, maxIDs int) *Store {
	tb.Helper()
	store, _, err := Open(tb.Context(), m, identity, maxIDs)
	require.NoError(tb, err)
	return store
}

func events(from, to int) []event.Event {
	var list []event.Event
	for n := from; n < to; n++ {
		list = append(list, event.Event{ID: fmt.Sprint("id-", n)})
	}
	return list
}

func deliver(tb testing.TB, store *Store, page []event.Event, keepAll bool) error {
	tb.Helper()
	_, hashes := store.DropRepeats(page)
	store.Remember(hashes, keepAll)
	return store.Save(tb.Context(), reading)
}

func unseen(store *Store, page []event.Event) []event.Event {
	page, _ = store.DropRepeats(page)
	return page
}

// The files hold every field of format version 1. They never change: a new format gets a new folder.
func readVersion1(tb testing.TB) *memory {
	tb.Helper()
	m := newMemory()
	for key, file := range map[string]string{"state": "state.json", "seen/3": "seen-3.bin", "oauth2": "oauth2.json"} {
		value, err := os.ReadFile(filepath.Join("testdata", "v1", filepath.Base(file)))
		require.NoError(tb, err)
		m.values[key] = value
	}
	return m
}

func TestFormatVersion1OpensWholeAndMigrates(t *testing.T) {
	m := readVersion1(t)
	store, state, err := Open(t.Context(), m, Identity{Stream: "admin_logs_streaming"}, 100)
	require.NoError(t, err)
	hour := func(n time.Duration) time.Time { return noon.Add(n * time.Hour) }
	assert.Equal(t, stream.State{
		Watermark: noon, Position: "1152922976252290802", PositionTime: hour(-1), NotBefore: hour(-2),
		NewestEvent: hour(-3), KeepIDsUntil: hour(-4),
		Grace:  stream.Grace{Until: hour(1), Reach: 14 * 24 * time.Hour},
		Replay: stream.Replay{SkipBefore: hour(-5), Began: hour(-6), Doubted: "17", DoubtedAt: hour(-7)},
		History: stream.History{End: hour(4), Windows: []stream.Window{
			{To: hour(2), Position: "2305843009213693999", Reached: noon},
			{From: hour(3), To: hour(4), Position: "0", Reached: hour(3)},
		}},
	}, state)
	assert.Equal(t, events(3, 4), unseen(store, events(0, 4)))

	chain := RefreshTokens{Client: m, Configured: "first-token"}
	token, err := chain.Load(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "latest-token", token)

	require.NoError(t, errors.Join(store.Save(t.Context(), state), chain.Save(t.Context(), token)))
	for key, value := range readVersion1(t).values {
		assert.Equal(t, strings.Replace(string(value), `"version":1`, `"version":2`, 1), string(m.values[key]))
	}
}

func TestDamagedValueIsUnreadable(t *testing.T) {
	state := string(readVersion1(t).values["state"])
	for _, damaged := range []string{
		"", "\x00\x01", "null", "{}", `{"version":1}`, `{"version":"1"}`, state[:len(state)-1],
		strings.Replace(state, `"history"`, `"histor"`, 1),
		strings.Replace(state, `"position":"1152922976252290802"`, `"position":1152922976252290802`, 1),
		strings.Replace(state, `"to":"2026-10-01T14`, `"to":"2026-10-01T19`, 1),
		strings.Replace(state, `"next":4`, `"next":4000000000000`, 1),
	} {
		m := readVersion1(t)
		m.values["state"] = []byte(damaged)
		_, _, err := Open(t.Context(), m, identity, 100)
		require.ErrorIs(t, err, ErrUnreadable, damaged)
	}

	m := readVersion1(t)
	m.values["seen/3"], m.values["oauth2"] = []byte("short"), []byte(`{"version":1,"refresh_token":["secret"]}`)
	_, _, err := Open(t.Context(), m, identity, 100)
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
		assert.LessOrEqual(t, len(m.values), 5)

		require.NoError(t, deliver(t, open(t, m, 0), events(0, 1), false))
		assert.Len(t, m.values, 1, "turning deduplication off frees the ids")
	}
}

func TestExactlyTheNewestIDsAreKnownHoweverManyHavePassed(t *testing.T) {
	store := open(t, newMemory(), 300)
	for end := 100; end <= 2000; end += 100 {
		require.NoError(t, deliver(t, store, events(end-100, end), false))
		assert.Len(t, unseen(store, events(0, end)), max(0, end-300))
	}
}

func TestNoIDIsForgottenWhileAllAreKept(t *testing.T) {
	store := open(t, newMemory(), 10)
	require.NoError(t, deliver(t, store, events(0, 600), true))
	assert.Empty(t, unseen(store, events(0, 600)))
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, events(0, 590), unseen(store, events(0, 600)))
}

func TestIDsThatMayBeTheSameOnlyByAccidentAreNotRepeats(t *testing.T) {
	page := []event.Event{{}, {}, event.Parse("{\"event_id\":\"a\xfe\"}"), event.Parse("{\"event_id\":\"a\xff\"}")}
	assert.Len(t, unseen(open(t, newMemory(), 10), page), 4)
}

func TestAnySubsetOfAWriteIsSafe(t *testing.T) {
	for lose := uint(1); lose < 1<<7; lose++ {
		m := newMemory()
		store := open(t, m, 600)
		require.NoError(t, deliver(t, store, events(0, 700), false))
		m.lose = lose
		require.Error(t, deliver(t, store, events(700, 1200), false))

		afterCrash := open(t, &memory{values: maps.Clone(m.values)}, 600)
		assert.Len(t, unseen(afterCrash, events(1200, 2000)), 800)
		assert.Empty(t, unseen(afterCrash, events(600, 700)))

		m.lose = 0
		require.NoError(t, store.Save(t.Context(), reading))
		assert.Empty(t, unseen(open(t, m, 600), events(600, 1200)), "the retry writes it all")
	}
}

// bytesPerPage is measured once the limit has been reached.
func bytesPerPage(tb testing.TB, maxIDs int) int {
	tb.Helper()
	m := newMemory()
	store := open(tb, m, maxIDs)
	require.NoError(tb, deliver(tb, store, events(-maxIDs, 0), false))
	const pages = 64
	m.written = 0
	for n := range pages {
		require.NoError(tb, deliver(tb, store, events(n*500, n*500+500), false))
	}
	return m.written / pages
}

func TestCostOfAPageDoesNotGrowWithTheLimit(t *testing.T) {
	small, large := bytesPerPage(t, 10_000), bytesPerPage(t, 1_000_000)
	t.Logf("bytes stored for a page: %d and %d", small, large)
	assert.InDelta(t, small, large, 8, "only the digits of the segment numbers differ")
}

func FuzzOpen(f *testing.F) {
	v1 := readVersion1(f).values
	f.Add(v1["state"], v1["seen/3"], v1["oauth2"])
	f.Add([]byte(`{"version":3}`), []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, state, seen, token []byte) {
		m := &memory{values: map[string][]byte{"state": state, "seen/3": seen, "oauth2": token}}
		if latest, err := (RefreshTokens{Client: m, Configured: "first-token"}).Load(t.Context()); err == nil {
			require.NotEmpty(t, latest)
		}
		store, loaded, err := Open(t.Context(), m, identity, 2)
		require.Zero(t, m.written)
		if err != nil || state == nil {
			return
		}
		// What opens can be read on from, stored, and opened again.
		plan := stream.Plan{Stream: identity.Stream, PageSize: 500, Concurrency: 2}
		steps := plan.Apply(loaded, plan.Next(loaded, noon)[0], stream.Reply{Date: noon})
		store.Remember([]Hash{{1}}, false)
		require.NoError(t, store.Save(t.Context(), steps[len(steps)-1].State))
		open(t, m, 2)
	})
}

func BenchmarkDedupeAndCheckpointPage(b *testing.B) {
	for _, maxIDs := range []int{10_000, 1_000_000} {
		b.Run(strconv.Itoa(maxIDs), func(b *testing.B) {
			m := newMemory()
			store, all := open(b, m, maxIDs), events(0, 2*maxIDs)
			require.NoError(b, deliver(b, store, all[maxIDs:], false))
			m.written = 0
			for from := 0; b.Loop(); from = (from + 500) % len(all) {
				require.NoError(b, deliver(b, store, all[from:from+500], false))
			}
			b.ReportMetric(float64(m.written)/float64(b.N), "stored-B/op")
		})
	}
}
