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

	"github.com/boxreceiver/boxreceiver/internal/agenda"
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
		assert.Contains(t, string(m.values["state"]), `"version":3`)
	}

	// No bytes of its hashes are taken for a date.
	require.NoError(t, deliver(t, open(t, m, 100), dated(events(3, 4), hour(-1)), false))
	store := open(t, m, 1)
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, events(0, 3), unseen(store, events(0, 4)))
	assert.Equal(t, hour(-3).Add(time.Second), store.Floor())
}

func TestFormatVersion2OpensWholeAndMigratesOnItsFirstWrite(t *testing.T) {
	m := readVersion(t, 2)
	store, state, err := Open(t.Context(), m, identity, 100)
	require.NoError(t, err)
	want := stateOfVersion1
	want.Began, want.Audit = hour(-9), stream.Audit{Next: hour(-8), Recovered: 2}
	assert.Equal(t, want, state)
	assert.Equal(t, events(5, 6), unseen(store, events(0, 6)))
	assert.Equal(t, hour(-3).Add(time.Second), store.Floor())

	aside, err := OpenAside(t.Context(), m, LiveAside)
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
	for key, before := range readVersion(t, 2).values {
		after := regexp.MustCompile(`,"sum":\d+`).ReplaceAll(m.values[key], nil)
		assert.Equal(t, bytes.Replace(before, []byte(`"version":2`), []byte(`"version":3`), 1), after, key)
	}

	// It has no counts, so they are whole only after its newest id.
	store.Remember(nil, noon, stream.Keep{CountFrom: hour(-8)})
	_, wholeBefore := store.Count(hour(-1))
	_, wholeAfter := store.Count(noon)
	assert.Equal(t, []bool{false, true}, []bool{wholeBefore, wholeAfter})

	store = open(t, m, 0)
	require.NoError(t, deliver(t, store, nil, false))
	assert.Equal(t, hour(-1).Add(time.Second), store.Floor(), "the date of seen/4")
}

func TestFormatVersion3OpensWholeAndIsWrittenBackTheSame(t *testing.T) {
	m := readVersion(t, 3)
	store, state, err := Open(t.Context(), m, identity, 100)
	require.NoError(t, err)
	want := stateOfVersion1
	want.Began, want.Edge, want.Audit = hour(-9), hour(-10), stream.Audit{Next: hour(-8), Recovered: 2, Since: hour(-9)}
	assert.Equal(t, want, state)
	assert.Equal(t, events(5, 6), unseen(store, events(0, 6)))
	count, whole := store.Count(hour(-1))
	assert.Equal(t, []any{2, true, []time.Time{hour(-9)}}, []any{count, whole, store.Outgrown()})

	jobs, err := LoadAgenda(t.Context(), m)
	require.NoError(t, err)
	reread := stream.Period{From: hour(-30), To: hour(-20)}
	assert.Equal(t, agenda.Agenda{Backfill: stream.Start{Ago: 48 * time.Hour}, From: hour(-57), LastID: 2, Jobs: []*agenda.Job{
		{ID: 2, Period: reread, Reread: reread, Owed: reread, Stage: agenda.Done},
		{ID: 1, Period: stream.Period{From: hour(-57), To: hour(-9).Add(2 * time.Second)}, Seam: hour(-9), Stage: agenda.Settling},
	}}, jobs)
	job, jobState, err := OpenJob(t.Context(), m, identity, 1)
	require.NoError(t, err)
	assert.Equal(t, stream.Audit{
		Next: hour(-10), Since: hour(-57), Unvouched: []stream.Period{{From: hour(-12), To: hour(-10)}}, Frozen: true, ProbeAt: noon,
	}, jobState.Audit)
	assert.Equal(t, events(5, 6), unseen(job, events(3, 6)))

	require.NoError(t, errors.Join(store.Save(t.Context(), state), job.Save(t.Context(), jobState), SaveAgenda(t.Context(), m, jobs)))
	for _, key := range []string{LiveAside, HistoryAside} {
		aside, asideErr := OpenAside(t.Context(), m, key)
		require.NoError(t, asideErr)
		receipt := aside.Records()[1].Receipt
		assert.Equal(t, []any{hour(-57), 3}, []any{receipt.Since, receipt.Unconfirmed})
		require.NoError(t, aside.Save(t.Context()))
	}
	assert.Equal(t, readVersion(t, 3).values, m.values)
}

func TestCountsAreGivenUpWhenTheIDsAreNotThoseThatWereCounted(t *testing.T) {
	m := readVersion(t, 3)
	delete(m.values, "history/1/seen/0")
	job, state, err := OpenJob(t.Context(), m, identity, 1)
	require.NoError(t, err)
	count, whole := job.Count(hour(-11))
	assert.Equal(t, []any{0, false, hour(-12)}, []any{count, whole, state.Audit.Next})
	assert.Empty(t, state.Audit.Unvouched)
}

func TestDamagedAgendaOrCountsAreUnreadable(t *testing.T) {
	for _, c := range []struct{ key, good, damaged string }{
		{"history/agenda", `"last_id":2`, `"last_id":1`},
		{"history/agenda", `"jobs":[`, `"jobs":[null,`},
		{"history/agenda", `"done"`, `"dome"`},
		{"state", `"hours":[`, `"hours":[1,`},
		{"state", `"outgrown":[`, `"outgrown":[1,`},
		{"state", `"whole_from"`, `"whole"`},
	} {
		m := readVersion(t, 3)
		m.values[c.key] = bytes.Replace(m.values[c.key], []byte(c.good), []byte(c.damaged), 1)
		_, agendaErr := LoadAgenda(t.Context(), m)
		_, _, err := Open(t.Context(), m, identity, 100)
		require.ErrorIs(t, errors.Join(agendaErr, err), ErrUnreadable, c.damaged)
	}
}

func TestDamagedSetAsideIsUnreadable(t *testing.T) {
	good := string(readVersion(t, 2).values["set_aside"])
	for _, damaged := range []string{"", `{"version":2}`, `{"version":2,"records":[{}]}`, good[:len(good)-9], strings.Replace(good, "raw", "row", 1)} {
		_, err := OpenAside(t.Context(), &memory{values: map[string][]byte{"set_aside": []byte(damaged)}}, LiveAside)
		require.ErrorIs(t, err, ErrUnreadable, damaged)
	}
}

func FuzzOpen(f *testing.F) {
	for version := range formatVersion {
		v := readVersion(f, version+1).values
		f.Add(v["state"], v["seen/3"], v["seen/4"], v["oauth2"], v["set_aside"], v[agendaKey], v["history/1/state"])
	}
	f.Fuzz(func(t *testing.T, state, seen3, seen4, token, setAside, jobs, jobState []byte) {
		workThrough(t, &memory{values: map[string][]byte{agendaKey: jobs, "history/1/state": jobState, "history/1/seen/0": seen4}})
		m := &memory{values: map[string][]byte{"state": state, "seen/3": seen3, "seen/4": seen4, "oauth2": token, "set_aside": setAside}}
		if latest, err := (RefreshTokens{Client: m, Configured: "first-token"}).Load(t.Context()); err == nil {
			require.NotEmpty(t, latest)
		}
		aside, asideErr := OpenAside(t.Context(), m, LiveAside)
		store, loaded, err := Open(t.Context(), m, identity, 2)
		require.Zero(t, m.written)

		// What opens can be read on from, stored, and opened again.
		if asideErr == nil {
			require.NoError(t, aside.Save(t.Context()))
			again, againErr := OpenAside(t.Context(), m, LiveAside)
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

// workThrough takes the first step of each job of an agenda that opens, and stores and opens it again.
func workThrough(t *testing.T, m *memory) {
	jobs, err := LoadAgenda(t.Context(), m)
	if err != nil {
		return
	}
	live := stream.Plan{Stream: identity.Stream, PageSize: 500, Concurrency: 2, AuditAfter: time.Hour}
	for _, job := range jobs.Jobs {
		store, state, openErr := OpenJob(t.Context(), m, identity, job.ID)
		if openErr != nil {
			continue
		}
		plan := job.Plan(live, reading)
		state = plan.ResumeJob(state, store.Ceiling(), noon)
		state = state.Vouched(plan.CountedHours(state, noon))
		if requests := plan.Next(state, noon); len(requests) > 0 {
			steps := plan.Apply(state, requests[0], stream.Reply{Date: noon})
			state = steps[len(steps)-1].State
		}
		store.Remember([]ID{{hash: Hash{1}, date: dateOf(noon)}}, noon, plan.Keep(state))
		require.NoError(t, store.Save(t.Context(), state))
		_, _, err = OpenJob(t.Context(), m, identity, job.ID)
		require.NoError(t, err)
	}
}
