package checkpoint_test

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/poller"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// The tests in this file need package poller, which imports checkpoint, so they are in an external test package. These variables
// give them the helpers of the internal tests.
var (
	readVersion, openRoot, unseen = checkpoint.ReadVersion, checkpoint.OpenRoot, checkpoint.Unseen
	events, dated, hour           = checkpoint.Events, checkpoint.Dated, checkpoint.Hour
	identity, noon                = checkpoint.TestIdentity, checkpoint.Hour(0)
	stateOfVersion1               = checkpoint.StateOfVersion1
)

// rewrite loads a stored fixture, checks the fields that format versions 3 and 4 have in common, and stores everything again.
func rewrite(t *testing.T, m *checkpoint.Memory) (job.List, []dates.Period, job.State) {
	root, state, err := openRoot(t, m, 100)
	require.NoError(t, err)
	want := stateOfVersion1
	want.Began, want.OldestHeld, want.Audit = hour(-9), hour(-10), plan.HourScan{Next: hour(-8), Recovered: 2, Since: hour(-9)}
	assert.Equal(t, want, state)
	assert.Equal(t, events(5, 6), unseen(root, events(0, 6)))
	count, whole := root.Count(hour(-1))
	assert.Equal(t, []any{2, true, []time.Time{hour(-9)}}, []any{count, whole, root.Outgrown()})

	jobs, lost, err := root.JobList()
	require.NoError(t, err)
	reread := dates.Between(hour(-30), hour(-20))
	assert.Equal(t, []any{plan.Start{Ago: 48 * time.Hour}, hour(-57)}, []any{jobs.Backfill, jobs.From})
	assert.Equal(t, []*job.Entry{
		{ID: 2, Period: reread, Reread: reread, Due: reread, Stage: job.Done},
		{ID: 1, Period: dates.Between(hour(-57), hour(-9).Add(2*time.Second)), LiveStart: hour(-9), Stage: job.Settling},
	}, jobs.Jobs[:2])
	jobStore, jobState, missing, err := poller.LoadJob(t.Context(), root, 1)
	require.NoError(t, err)
	assert.Empty(t, missing)
	assert.Equal(t, job.SecondPass{
		HourScan: plan.HourScan{Next: hour(-10), Since: hour(-57)}, AwaitingReceipt: []dates.Period{{From: hour(-12), To: hour(-10)}},
		Stalled: true, ProbeAt: noon, AskedAt: jobState.SecondPass.AskedAt,
	}, jobState.SecondPass)
	assert.Equal(t, events(5, 6), unseen(jobStore, events(3, 6)))

	require.NoError(t, errors.Join(root.Save(t.Context(), state), jobStore.Save(t.Context(), jobState)))
	for _, key := range []string{checkpoint.LiveAside, checkpoint.HistoryAside} {
		aside, asideErr := root.OpenAside(t.Context(), key)
		require.NoError(t, asideErr)
		receipt := aside.Records()[1].Receipt
		assert.Equal(t, []any{hour(-57), 3}, []any{receipt.Since, receipt.Unconfirmed})
		require.NoError(t, aside.Save(t.Context()))
	}
	assert.Empty(t, root.Losses)
	return jobs, lost, jobState
}

func TestFormatVersion3OpensWholeAndMigratesOnItsFirstWrite(t *testing.T) {
	m := readVersion(t, 3)
	for range 2 {
		jobs, lost, jobState := rewrite(t, m)
		assert.Equal(t, []any{2, 2, true}, []any{jobs.LastID, len(jobs.Jobs), jobState.SecondPass.AskedAt.IsZero()})
		assert.Empty(t, lost)
		assert.Contains(t, string(m.Values["state"]), `"version":4`)
		assert.NotContains(t, m.Values, "history/agenda")
	}
}

func TestFormatVersion4OpensWholeAndIsWrittenBackTheSame(t *testing.T) {
	m := readVersion(t, 4)
	jobs, lost, jobState := rewrite(t, m)
	afterLoss := dates.Between(hour(-40), hour(-39))
	assert.Equal(t, &job.Entry{ID: 3, Period: afterLoss, Reread: afterLoss, AfterLoss: true, Stage: job.Done}, jobs.Jobs[2])
	assert.Equal(t, []any{3, []int{3}, hour(-1)}, []any{jobs.LastID, jobs.Ended, jobState.SecondPass.AskedAt})
	assert.Equal(t, []dates.Period{dates.Hour(hour(-50))}, lost)
	// Saving the two lists of set-aside records raised the revision by two. Undo that before comparing the bytes.
	m.Values["state"] = bytes.Replace(m.Values["state"], []byte(`"revision":9`), []byte(`"revision":7`), 1)
	assert.Equal(t, readVersion(t, 4).Values, m.Values)
}

func TestCountsAreGivenUpWhenTheIDsAreNotThoseThatWereCounted(t *testing.T) {
	m := readVersion(t, 3)
	delete(m.Values, "history/1/seen/0")
	root, _, err := openRoot(t, m, 100)
	require.NoError(t, err)
	store, state, missing, err := poller.LoadJob(t.Context(), root, 1)
	require.NoError(t, err)
	count, whole := store.Count(hour(-11))
	assert.Equal(t, []any{0, false, hour(-12), "history/1/seen/"}, []any{count, whole, state.SecondPass.Next, missing})
	assert.Empty(t, state.SecondPass.AwaitingReceipt)
}

func FuzzOpen(f *testing.F) {
	for version := range checkpoint.FormatVersion {
		v := readVersion(f, version+1).Values
		f.Add(v["state"], v["seen/3"], v["seen/4"], v["oauth2"], v["set_aside"], v["history/agenda"], v["history/1/state"])
	}
	f.Fuzz(func(t *testing.T, state, seen3, seen4, token, setAside, jobs, jobState []byte) {
		m := &checkpoint.Memory{Values: map[string][]byte{
			"state": state, "seen/3": seen3, "seen/4": seen4, "oauth2": token, "set_aside": setAside,
			"history/agenda": jobs, "history/1/state": jobState, "history/1/seen/0": seen4,
		}}
		if latest, err := (checkpoint.RefreshTokens{Client: m, Configured: "first-token"}).Load(t.Context()); err == nil {
			require.NotEmpty(t, latest)
		}
		store, loaded, err := openRoot(t, m, 2)
		if err != nil {
			return
		}
		aside, asideErr := store.OpenAside(t.Context(), checkpoint.LiveAside)
		require.Zero(t, m.Written)

		// Any state that opens without an error must also survive reading a page, being stored, and being opened again.
		workThrough(t, store)
		if asideErr == nil {
			require.NoError(t, aside.Save(t.Context()))
			again, againErr := store.OpenAside(t.Context(), checkpoint.LiveAside)
			require.NoError(t, againErr)
			require.Len(t, again.Records(), len(aside.Records()))
		}
		if state == nil {
			return
		}
		stream, empty := live.Stream{Type: identity.Stream, PageSize: 500, Concurrency: 2, AuditAfter: time.Hour}, plan.Reply{Date: noon}
		steps := stream.Apply(loaded, stream.Next(loaded, noon)[0], empty)
		step := steps[len(steps)-1]
		if request, ready := stream.NextVerification(step.State, noon); ready {
			step, _ = stream.ApplyVerification(step.State, request, empty, poller.NewTally(store.Seen, "box", "", event.Filter{}))
		}
		_, ids := store.Dedupe(events(9, 10))
		store.Remember(ids, noon, stream.Retention(step.State))
		require.NoError(t, store.Save(t.Context(), step.State))
		_, _, err = openRoot(t, m, 2)
		require.NoError(t, err)
	})
}

// workThrough runs one step of each job in the stored job list, and checks that the job's state can be stored and loaded again.
// It skips a list or a job that does not load.
func workThrough(t *testing.T, root *checkpoint.Root) {
	jobs, _, err := root.JobList()
	if err != nil {
		return
	}
	stream := live.Stream{Type: identity.Stream, PageSize: 500, Concurrency: 2, AuditAfter: time.Hour}
	for _, entry := range jobs.Jobs {
		store, state, _, openErr := poller.LoadJob(t.Context(), root, entry.ID)
		if openErr != nil {
			continue
		}
		j := job.New(entry, stream)
		state = j.Resume(state, store.DeliveredBefore(), noon)
		state, _ = j.Receipts(state, noon, true, poller.NewTally(store.Seen, "box", "", event.Filter{}))
		if requests := j.Next(state, noon); len(requests) > 0 {
			steps := j.Apply(state, requests[0], plan.Reply{Date: noon})
			state = steps[len(steps)-1].State
		}
		_, ids := store.Dedupe(dated(events(9, 10), noon))
		store.Remember(ids, noon, j.Retention(state))
		require.NoError(t, store.Save(t.Context(), state))
		_, _, _, err = poller.LoadJob(t.Context(), root, entry.ID)
		require.NoError(t, err)
	}
}
