package checkpoint_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/audit"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/job"
	"github.com/boxreceiver/boxreceiver/internal/job/agenda"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// The tests that need a job's state are outside the package, which package job imports.
var (
	readVersion, open, unseen = checkpoint.ReadVersion, checkpoint.OpenMemory, checkpoint.Unseen
	events, dated, hour       = checkpoint.Events, checkpoint.Dated, checkpoint.Hour
	identity, noon            = checkpoint.TestIdentity, checkpoint.Hour(0)
	stateOfVersion1           = checkpoint.StateOfVersion1
)

func TestFormatVersion3OpensWholeAndIsWrittenBackTheSame(t *testing.T) {
	m := readVersion(t, 3)
	store, state, err := checkpoint.Open(t.Context(), m, identity, 100)
	require.NoError(t, err)
	want := stateOfVersion1
	want.Began, want.Edge, want.Audit = hour(-9), hour(-10), stream.Audit{Next: hour(-8), Recovered: 2, Since: hour(-9)}
	assert.Equal(t, want, state)
	assert.Equal(t, events(5, 6), unseen(store, events(0, 6)))
	count, whole := store.Count(hour(-1))
	assert.Equal(t, []any{2, true, []time.Time{hour(-9)}}, []any{count, whole, store.Outgrown()})

	jobs, err := checkpoint.LoadAgenda(t.Context(), m)
	require.NoError(t, err)
	reread := dates.Period{From: hour(-30), To: hour(-20)}
	assert.Equal(t, agenda.Agenda{Backfill: stream.Start{Ago: 48 * time.Hour}, From: hour(-57), LastID: 2, Jobs: []*agenda.Entry{
		{ID: 2, Period: reread, Reread: reread, Owed: reread, Stage: agenda.Done},
		{ID: 1, Period: dates.Period{From: hour(-57), To: hour(-9).Add(2 * time.Second)}, Seam: hour(-9), Stage: agenda.Settling},
	}}, jobs)
	jobStore, jobState, err := job.Load(t.Context(), m, identity, 1)
	require.NoError(t, err)
	assert.Equal(t, job.Audit{
		Audit: stream.Audit{Next: hour(-10), Since: hour(-57)}, AwaitingReceipt: []dates.Period{{From: hour(-12), To: hour(-10)}}, Frozen: true, ProbeAt: noon,
	}, jobState.Audit)
	assert.Equal(t, events(5, 6), unseen(jobStore, events(3, 6)))

	require.NoError(t, errors.Join(store.Save(t.Context(), state), jobStore.Save(t.Context(), jobState), checkpoint.SaveAgenda(t.Context(), m, jobs)))
	for _, key := range []string{checkpoint.LiveAside, checkpoint.HistoryAside} {
		aside, asideErr := checkpoint.OpenAside(t.Context(), m, key)
		require.NoError(t, asideErr)
		receipt := aside.Records()[1].Receipt
		assert.Equal(t, []any{hour(-57), 3}, []any{receipt.Since, receipt.Unconfirmed})
		require.NoError(t, aside.Save(t.Context()))
	}
	assert.Equal(t, readVersion(t, 3).Values, m.Values)
}

func TestCountsAreGivenUpWhenTheIDsAreNotThoseThatWereCounted(t *testing.T) {
	m := readVersion(t, 3)
	delete(m.Values, "history/1/seen/0")
	store, state, err := job.Load(t.Context(), m, identity, 1)
	require.NoError(t, err)
	count, whole := store.Count(hour(-11))
	assert.Equal(t, []any{0, false, hour(-12)}, []any{count, whole, state.Audit.Next})
	assert.Empty(t, state.Audit.AwaitingReceipt)
}

func FuzzOpen(f *testing.F) {
	for version := range checkpoint.FormatVersion {
		v := readVersion(f, version+1).Values
		f.Add(v["state"], v["seen/3"], v["seen/4"], v["oauth2"], v["set_aside"], v["history/agenda"], v["history/1/state"])
	}
	f.Fuzz(func(t *testing.T, state, seen3, seen4, token, setAside, jobs, jobState []byte) {
		workThrough(t, &checkpoint.Memory{Values: map[string][]byte{"history/agenda": jobs, "history/1/state": jobState, "history/1/seen/0": seen4}})
		m := &checkpoint.Memory{Values: map[string][]byte{"state": state, "seen/3": seen3, "seen/4": seen4, "oauth2": token, "set_aside": setAside}}
		if latest, err := (checkpoint.RefreshTokens{Client: m, Configured: "first-token"}).Load(t.Context()); err == nil {
			require.NotEmpty(t, latest)
		}
		aside, asideErr := checkpoint.OpenAside(t.Context(), m, checkpoint.LiveAside)
		store, loaded, err := checkpoint.Open(t.Context(), m, identity, 2)
		require.Zero(t, m.Written)

		// What opens can be read on from, stored, and opened again.
		if asideErr == nil {
			require.NoError(t, aside.Save(t.Context()))
			again, againErr := checkpoint.OpenAside(t.Context(), m, checkpoint.LiveAside)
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
			step, _ = plan.ApplyAudit(step.State, request, empty, audit.NewTally(store.Seen, "box", ""))
		}
		_, ids := store.DropRepeats(events(9, 10))
		store.Remember(ids, noon, plan.Keep(step.State))
		require.NoError(t, store.Save(t.Context(), step.State))
		open(t, m, 2)
	})
}

// workThrough takes the first step of each job of an agenda that opens, and stores and opens it again.
func workThrough(t *testing.T, m *checkpoint.Memory) {
	jobs, err := checkpoint.LoadAgenda(t.Context(), m)
	if err != nil {
		return
	}
	live := stream.Plan{Stream: identity.Stream, PageSize: 500, Concurrency: 2, AuditAfter: time.Hour}
	for _, entry := range jobs.Jobs {
		store, state, openErr := job.Load(t.Context(), m, identity, entry.ID)
		if openErr != nil {
			continue
		}
		plan := job.NewPlan(entry, live)
		state = plan.Resume(state, store.Ceiling(), noon)
		state, _ = plan.Receipts(state, noon, true, audit.NewTally(store.Seen, "box", ""))
		if requests := plan.Next(state, noon); len(requests) > 0 {
			steps := plan.Apply(state, requests[0], stream.Reply{Date: noon})
			state = steps[len(steps)-1].State
		}
		_, ids := store.DropRepeats(dated(events(9, 10), noon))
		store.Remember(ids, noon, plan.Keep(state))
		require.NoError(t, store.Save(t.Context(), state))
		_, _, err = job.Load(t.Context(), m, identity, entry.ID)
		require.NoError(t, err)
	}
}
