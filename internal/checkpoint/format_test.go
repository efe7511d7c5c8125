package checkpoint

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// readVersion loads files that hold every field of a format version. They never change: a new format gets a new folder.
func readVersion(tb testing.TB, version int) *memory {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", "v"+strconv.Itoa(version), "*"))
	require.NoError(tb, err)
	m := newMemory()
	for _, path := range paths {
		key := strings.ReplaceAll(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), "-", "/")
		m.values[key], err = os.ReadFile(filepath.Clean(path))
		require.NoError(tb, err)
	}
	return m
}

func hour(n time.Duration) time.Time { return noon.Add(n * time.Hour) }

var stateOfVersion1 = stream.State{
	Watermark: noon, Position: "1152922976252290802", PositionTime: hour(-1), NotBefore: hour(-2),
	NewestEvent: hour(-3), KeepIDsUntil: hour(-4),
	Grace:  stream.Grace{Until: hour(1), Reach: 14 * 24 * time.Hour},
	Replay: stream.Replay{SkipBefore: hour(-5), Began: hour(-6), Doubted: "17", DoubtedAt: hour(-7)},
	History: stream.History{End: hour(4), Windows: []stream.Window{
		{To: hour(2), Position: "2305843009213693999", Reached: noon},
		{From: hour(3), To: hour(4), Position: "0", Reached: hour(3)},
	}},
}

func TestFormatVersion1OpensWholeAndMigratesOnItsFirstWrite(t *testing.T) {
	m := readVersion(t, 1)
	for range 2 {
		store, state, err := Open(t.Context(), m, Identity{Stream: "admin_logs_streaming"}, 100)
		require.NoError(t, err)
		assert.Equal(t, stateOfVersion1, state)
		assert.Equal(t, events(3, 4), unseen(store, events(0, 4)))
		assert.Equal(t, hour(-3).Add(time.Second), store.Floor(), "anything up to the newest event may have been forgotten")

		chain := RefreshTokens{Client: m, Configured: "first-token"}
		token, err := chain.Load(t.Context())
		require.NoError(t, err)
		assert.Equal(t, "latest-token", token)

		require.NoError(t, errors.Join(store.Save(t.Context(), state), chain.Save(t.Context(), token)))
		assert.Contains(t, string(m.values["state"]), `"version":2`)
	}

	// No bytes of its hashes are taken for a date.
	require.NoError(t, deliver(t, open(t, m, 100), dated(events(3, 4), hour(-1)), false))
	store := open(t, m, 1)
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, events(0, 3), unseen(store, events(0, 4)))
	assert.Equal(t, hour(-3).Add(time.Second), store.Floor())
}

func TestFormatVersion2OpensWholeAndIsWrittenBackTheSame(t *testing.T) {
	m := readVersion(t, 2)
	store, state, err := Open(t.Context(), m, identity, 100)
	require.NoError(t, err)
	want := stateOfVersion1
	want.Began, want.Audit = hour(-9), stream.Audit{Next: hour(-8), Recovered: 2}
	assert.Equal(t, want, state)
	assert.Equal(t, events(5, 6), unseen(store, events(0, 6)))
	assert.Equal(t, hour(-3).Add(time.Second), store.Floor())

	aside, err := OpenAside(t.Context(), m)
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
	assert.Equal(t, readVersion(t, 2).values, m.values)

	store = open(t, m, 0)
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, hour(-1).Add(time.Second), store.Floor(), "the date of seen/4")
}

func TestDamagedSetAsideIsUnreadable(t *testing.T) {
	good := string(readVersion(t, 2).values["set_aside"])
	for _, damaged := range []string{"", `{"version":2}`, `{"version":2,"records":[{}]}`, good[:len(good)-9], strings.Replace(good, "raw", "row", 1)} {
		_, err := OpenAside(t.Context(), &memory{values: map[string][]byte{"set_aside": []byte(damaged)}})
		require.ErrorIs(t, err, ErrUnreadable, damaged)
	}
}

func FuzzOpen(f *testing.F) {
	for version := range formatVersion {
		v := readVersion(f, version+1).values
		f.Add(v["state"], v["seen/3"], v["seen/4"], v["oauth2"], v["set_aside"])
	}
	f.Fuzz(func(t *testing.T, state, seen3, seen4, token, setAside []byte) {
		m := &memory{values: map[string][]byte{"state": state, "seen/3": seen3, "seen/4": seen4, "oauth2": token, "set_aside": setAside}}
		if latest, err := (RefreshTokens{Client: m, Configured: "first-token"}).Load(t.Context()); err == nil {
			require.NotEmpty(t, latest)
		}
		aside, asideErr := OpenAside(t.Context(), m)
		store, loaded, err := Open(t.Context(), m, identity, 2)
		require.Zero(t, m.written)

		// What opens can be read on from, stored, and opened again.
		if asideErr == nil {
			require.NoError(t, aside.Save(t.Context()))
			again, againErr := OpenAside(t.Context(), m)
			require.NoError(t, againErr)
			require.Len(t, again.Records(), len(aside.Records()))
		}
		if err != nil || state == nil {
			return
		}
		plan, empty := stream.Plan{Stream: identity.Stream, PageSize: 500, Concurrency: 2, AuditAfter: time.Hour}, stream.Reply{Date: noon}
		steps := plan.Apply(loaded, plan.Next(loaded, noon)[0], empty)
		step := steps[len(steps)-1]
		if request, due := plan.NextAudit(step.State, noon); due {
			step, _ = plan.ApplyAudit(step.State, request, empty)
		}
		store.Remember([]ID{{hash: Hash{1}}}, noon, plan.Keep(step.State))
		require.NoError(t, store.Save(t.Context(), step.State))
		open(t, m, 2)
	})
}
