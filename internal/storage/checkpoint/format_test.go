package checkpoint

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// readVersion returns a fake storage with the fixture of one format version, which uses every field of that version. Fixtures
// never change: a new format version gets a new folder in testdata.
func readVersion(tb testing.TB, version int) *memory {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", "v"+strconv.Itoa(version), "*"))
	require.NoError(tb, err)
	m := newMemory()
	for _, path := range paths {
		key := strings.ReplaceAll(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), "-", "/")
		m.Values[key], err = os.ReadFile(filepath.Clean(path))
		require.NoError(tb, err)
	}
	return m
}

func hour(n time.Duration) time.Time { return noon.Add(n * time.Hour) }

var stateOfVersion1 = live.State{
	Watermark: noon, Position: "1152922976252290802", PositionTime: hour(-1), NotBefore: hour(-2),
	NewestEvent: hour(-3), KeepIDsUntil: hour(-4),
	CatchUp: live.CatchUp{Until: hour(1), Reach: 14 * 24 * time.Hour},
	Replay:  live.Replay{SkipBefore: hour(-5), Began: hour(-6), SuspectPosition: "17", SuspectedAt: hour(-7)},
	History: plan.History{End: hour(4), Windows: []plan.Window{
		{To: hour(2), Position: "2305843009213693999", Reached: noon},
		{From: hour(3), To: hour(4), Position: "0", Reached: hour(3)},
	}},
}

func TestFormatVersion1OpensWholeAndMigratesOnItsFirstWrite(t *testing.T) {
	m := readVersion(t, 1)
	for range 2 {
		store, state, err := Open(t.Context(), m, Identity{Stream: "admin_logs_streaming"}, live.Stream{}, 100)
		require.NoError(t, err)
		assert.Equal(t, stateOfVersion1, state)
		assert.Equal(t, events(3, 4), unseen(store, events(0, 4)))
		assert.Equal(t, hour(-3).Add(time.Second), store.DedupeHorizon(), "anything up to the newest event may have been forgotten")

		chain := RefreshTokens{Client: m, Configured: "first-token"}
		token, err := chain.Load(t.Context())
		require.NoError(t, err)
		assert.Equal(t, "latest-token", token)

		require.NoError(t, errors.Join(store.Save(t.Context(), state), chain.Save(t.Context(), token)))
		assert.Contains(t, string(m.Values["state"]), `"version":4`)
	}

	// Segments of version 1 have no date. Forgetting one must not move the dedupe horizon, as it would if the first bytes of a
	// hash were read as a date.
	require.NoError(t, deliver(t, open(t, m, 100), dated(events(3, 4), hour(-1)), false))
	store := open(t, m, 1)
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, events(0, 3), unseen(store, events(0, 4)))
	assert.Equal(t, hour(-3).Add(time.Second), store.DedupeHorizon())
}

func TestFormatVersion2OpensWholeAndMigratesOnItsFirstWrite(t *testing.T) {
	m := readVersion(t, 2)
	store, state, err := openRoot(t, m, 100)
	require.NoError(t, err)
	want := stateOfVersion1
	want.Began, want.Audit = hour(-9), plan.HourScan{Next: hour(-8), Recovered: 2}
	assert.Equal(t, want, state)
	assert.Equal(t, events(5, 6), unseen(store, events(0, 6)))
	assert.Equal(t, hour(-3).Add(time.Second), store.DedupeHorizon())

	aside, err := store.OpenAside(t.Context(), LiveAside)
	require.NoError(t, err)
	assert.Equal(t, []record.Record{
		{Event: new(event.Parse(`{"event_id":"id-4"}`)), Stream: "admin_logs", Observed: noon, Recovered: true},
		record.Receipt{ID: "receipt:box:81000123:2026-10-01T03Z", Hour: hour(-9), Events: 7, Compared: true, Recovered: 1}.Record(noon),
	}, aside.Records())

	chain := RefreshTokens{Client: m, Configured: "first-token"}
	token, err := chain.Load(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "latest-token", token)
	require.NoError(t, errors.Join(store.Save(t.Context(), state), aside.Save(t.Context()), chain.Save(t.Context(), token)))
	for key, before := range readVersion(t, 2).Values {
		after := regexp.MustCompile(`,"(sum|last|follows)":\d+|,"revision":1,"set_aside":.*]}}`).ReplaceAll(m.Values[key], nil)
		assert.Equal(t, bytes.Replace(before, []byte(`"version":2`), []byte(`"version":4`), 1), after, key)
	}

	// Format version 2 stores no hourly counts, so only the hours after its newest event id can be counted completely.
	store.Remember(nil, noon, plan.Retention{CountFrom: hour(-8)})
	_, wholeBefore := store.Count(hour(-1))
	_, wholeAfter := store.Count(noon)
	assert.Equal(t, []bool{false, true}, []bool{wholeBefore, wholeAfter})

	store = open(t, m, 0)
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, hour(-1).Add(time.Second), store.DedupeHorizon(), "the date of seen/4")
}

func TestDamagedJobListOrCountsAreUnreadable(t *testing.T) {
	for _, c := range []struct{ key, good, damaged string }{
		{"history/agenda", `"last_id":2`, `"last_id":1`},
		{"history/agenda", `"jobs":[`, `"jobs":[null,`},
		{"history/agenda", `"done"`, `"dome"`},
		{"state", `"hours":[`, `"hours":[1,`},
		{"state", `"outgrown":[`, `"outgrown":[1,`},
		{"state", `"whole_from"`, `"whole"`},
	} {
		m := readVersion(t, 3)
		m.Values[c.key] = bytes.Replace(m.Values[c.key], []byte(c.good), []byte(c.damaged), 1)
		root, _, err := openRoot(t, m, 100)
		if err == nil {
			_, _, err = root.JobList()
		}
		require.ErrorIs(t, err, ErrUnreadable, c.damaged)
	}
}

func TestDamagedSetAsideIsUnreadable(t *testing.T) {
	good := string(readVersion(t, 2).Values["set_aside"])
	for _, damaged := range []string{"", `{"version":2}`, `{"version":2,"records":[{}]}`, good[:len(good)-9], strings.Replace(good, "raw", "row", 1)} {
		_, err := openAside(t, &memory{Values: map[string][]byte{"set_aside": []byte(damaged)}}, LiveAside)
		require.ErrorIs(t, err, ErrUnreadable, damaged)
	}
}

func TestFiltersOfFormatVersion4OpenWholeAndAreWrittenBackTheSame(t *testing.T) {
	for since, current := range map[time.Time]event.Filter{
		{}: {Only: []string{"LOGIN"}}, hour(-2): {Except: []string{"PREVIEW"}}, hour(-9): {},
	} {
		filters, err := OpenFilters(t.Context(), readVersion(t, 4), current, noon)
		require.NoError(t, err)
		assert.Equal(t, since, filters.SkippedSince)
	}

	m := newMemory()
	for i, current := range []event.Filter{{Except: []string{"PREVIEW"}}, {Only: []string{"LOGIN"}}} {
		filters, err := OpenFilters(t.Context(), m, current, time.Time{})
		require.NoError(t, err)
		require.NoError(t, filters.Record(t.Context(), []time.Time{hour(-9), hour(-2)}[i]))
	}
	assert.Equal(t, readVersion(t, 4).Values["filters"], m.Values["filters"])
}
