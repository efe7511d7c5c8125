package job

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// liveStart is when live reading began in these tests, at twenty past noon. The job under test backfills the day before it.
var liveStart = time.Date(2026, time.October, 1, 12, 20, 0, 0, time.UTC)

func at(offset time.Duration) time.Time { return liveStart.Add(offset) }

func backfill(to time.Time, auditAfter time.Duration) Job {
	stream := live.Stream{Type: box.StreamLive, PageSize: 500, Concurrency: 4, PollInterval: time.Minute, AuditAfter: auditAfter}
	return New(&Entry{Period: dates.Between(at(-dates.Day), to)}, stream)
}

func page(now time.Time, position string, times ...time.Time) plan.Reply {
	reply := plan.Reply{Date: now, Position: position}
	for _, t := range times {
		reply.Events = append(reply.Events, event.Event{Time: t})
	}
	return reply
}

func apply(t *testing.T, j Job, s State, reply plan.Reply) State {
	t.Helper()
	steps := j.Apply(s, j.Next(s, reply.Date)[0], reply)
	s = steps[len(steps)-1].State
	require.NoError(t, s.Validate())
	return s
}

// firstPass returns the state of a job whose first pass has found one event, dated newest, and then reached the end of its period.
func firstPass(t *testing.T, j Job, newest time.Time) State {
	t.Helper()
	j.pager.Concurrency = 1
	return apply(t, j, apply(t, j, j.Resume(State{}, time.Time{}, liveStart), page(liveStart, "1", newest)), page(liveStart, "1"))
}

func TestEventAfterItsHoursReceiptHasThatHourReadAgain(t *testing.T) {
	j := backfill(liveStart, time.Hour)
	s := apply(t, j, j.Resume(State{}, time.Time{}, liveStart), page(liveStart, "1", at(-23*time.Hour), at(-10*time.Hour)))
	hour := dates.FloorHour(at(-20 * time.Hour))
	assert.Equal(t, s.SecondPass.Next, apply(t, j, s, page(liveStart, "2", hour)).SecondPass.Next, "its receipt is still to come")

	s.SecondPass.AwaitingReceipt = dates.Without(s.SecondPass.AwaitingReceipt, dates.Hour(hour))
	assert.Equal(t, hour, apply(t, j, s, page(liveStart, "2", hour)).SecondPass.Next)
}

func TestWindowThatEndedInAStallIsReadAgainWhenALaterOneShowsEvents(t *testing.T) {
	j := backfill(liveStart, time.Hour)
	s := j.Resume(State{}, time.Time{}, liveStart)
	j.pager.Concurrency, s.History = 1, plan.HistoryOf(plan.NewWindow(j.From, j.To))
	s.History.SplitAt(at(-10 * time.Hour))
	s = apply(t, j, apply(t, j, s, page(liveStart, "1", at(-11*time.Hour))), page(liveStart, "1"))
	s = apply(t, j, s, page(liveStart, "2", at(-9*time.Hour)))
	assert.Equal(t, dates.Between(at(time.Second-11*time.Hour), at(-10*time.Hour)), j.unread(s)[0])
}

func TestProbeThatFindsOnlyTheLiveStreamsPartHasTheHourOfTheLiveStartCountedAgain(t *testing.T) {
	j := backfill(liveStart, time.Hour)
	s := firstPass(t, j, at(-time.Hour))
	// The tenant looked quiet, so the hour in which live reading began has already had its receipt.
	s.SecondPass.Next = dates.CeilHour(liveStart)
	request, _ := j.probe(s, at(30*time.Hour))
	s = j.applyProbe(s, request, page(at(30*time.Hour), "9", at(10*time.Minute)))
	assert.Equal(t, dates.FloorHour(liveStart), s.SecondPass.Next)
	assert.True(t, j.FirstPassDone(s))
}

func TestWindowsPastALiveStartThatHasMovedBackAreGivenUp(t *testing.T) {
	j := backfill(liveStart, 0)
	s := apply(t, j, j.Resume(State{}, time.Time{}, liveStart), page(liveStart, "1", at(-23*time.Hour)))
	cut := backfill(at(-20*time.Hour), 0)
	assert.Equal(t, 3*time.Hour, cut.Remaining(cut.Resume(s, time.Time{}, liveStart)))
}

func TestJobThatOnlyLooksQuietIsNotDoneUntilHistoryIsAskedADayLater(t *testing.T) {
	j := backfill(liveStart, 0)
	s := firstPass(t, j, at(-5*time.Hour))
	s.SecondPass.Next = dates.CeilHour(liveStart)
	late := at(25 * time.Hour)
	assert.Equal(t, Settling, j.Stage(Settling, s, true, late), "time alone proves nothing")
	_, ready := j.NextVerification(s, late.Add(-time.Second))
	assert.False(t, ready)
	request, ready := j.NextVerification(s, late)
	require.True(t, ready)
	assert.Equal(t, Done, j.Stage(Settling, j.applyProbe(s, request, page(late, "")), true, late))
}

func TestOrdinaryDelayOfHistoryDoesNotHoldUpTheEndOfABackfill(t *testing.T) {
	j := backfill(liveStart, 0)
	s := firstPass(t, j, at(-2*time.Minute))
	s.LiveNewest = at(time.Minute)
	assert.Equal(t, []bool{true, false}, []bool{j.Finished(s, at(time.Minute)), j.Finished(s, at(10*time.Minute))})
}

func TestLastHourIsReadySoonerIfItGetsNoReceipt(t *testing.T) {
	for auditAfter, readyAt := range map[time.Duration]time.Time{0: at(time.Hour), time.Hour: at(100 * time.Minute)} {
		j := backfill(liveStart, auditAfter)
		s := firstPass(t, j, at(-time.Minute))
		s.SecondPass.Next = dates.FloorHour(liveStart)
		hour := j.secondPassHour(s)
		assert.Equal(t, []bool{false, true}, []bool{j.isReady(s, hour, readyAt.Add(-time.Second)), j.isReady(s, hour, readyAt)}, auditAfter)
	}
}
