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

// seam is twenty past noon, and the job is a backfill of the day before it.
var seam = time.Date(2026, time.October, 1, 12, 20, 0, 0, time.UTC)

func at(offset time.Duration) time.Time { return seam.Add(offset) }

func backfill(to time.Time, auditAfter time.Duration) Plan {
	live := live.Plan{Stream: box.StreamLive, PageSize: 500, Concurrency: 4, PollInterval: time.Minute, AuditAfter: auditAfter}
	return NewPlan(&Entry{Period: dates.Between(at(-dates.Day), to)}, live)
}

func page(now time.Time, position string, times ...time.Time) plan.Reply {
	reply := plan.Reply{Date: now, Position: position}
	for _, t := range times {
		reply.Events = append(reply.Events, event.Event{Time: t})
	}
	return reply
}

func apply(t *testing.T, p Plan, s State, reply plan.Reply) State {
	t.Helper()
	steps := p.Apply(s, p.Next(s, reply.Date)[0], reply)
	s = steps[len(steps)-1].State
	require.NoError(t, s.Validate())
	return s
}

// firstRead has found one event, and then the end.
func firstRead(t *testing.T, p Plan, newest time.Time) State {
	t.Helper()
	p.pager.Concurrency = 1
	return apply(t, p, apply(t, p, p.Resume(State{}, time.Time{}, seam), page(seam, "1", newest)), page(seam, "1"))
}

func TestEventAfterItsHoursReceiptHasThatHourReadAgain(t *testing.T) {
	p := backfill(seam, time.Hour)
	s := apply(t, p, p.Resume(State{}, time.Time{}, seam), page(seam, "1", at(-23*time.Hour), at(-10*time.Hour)))
	hour := dates.FloorHour(at(-20 * time.Hour))
	assert.Equal(t, s.Audit.Next, apply(t, p, s, page(seam, "2", hour)).Audit.Next, "its receipt is still to come")

	s.Audit.AwaitingReceipt = dates.Without(s.Audit.AwaitingReceipt, dates.Hour(hour))
	assert.Equal(t, hour, apply(t, p, s, page(seam, "2", hour)).Audit.Next)
}

func TestWindowThatEndedInAFreezeIsReadAgainWhenALaterOneShowsEvents(t *testing.T) {
	p := backfill(seam, time.Hour)
	s := p.Resume(State{}, time.Time{}, seam)
	p.pager.Concurrency, s.History = 1, plan.HistoryOf(plan.NewWindow(p.From, p.To))
	s.History.SplitAt(at(-10 * time.Hour))
	s = apply(t, p, apply(t, p, s, page(seam, "1", at(-11*time.Hour))), page(seam, "1"))
	s = apply(t, p, s, page(seam, "2", at(-9*time.Hour)))
	assert.Equal(t, dates.Between(at(time.Second-11*time.Hour), at(-10*time.Hour)), p.unread(s)[0])
}

func TestProbeThatFindsOnlyTheLiveStreamsPartHasTheSeamsHourCountedAgain(t *testing.T) {
	p := backfill(seam, time.Hour)
	s := firstRead(t, p, at(-time.Hour))
	s.Audit.Next = dates.CeilHour(seam) // it looked quiet, so that hour has had its receipt
	request, _ := p.probe(s, at(30*time.Hour))
	s = p.applyProbe(s, request, page(at(30*time.Hour), "9", at(10*time.Minute)))
	assert.Equal(t, dates.FloorHour(seam), s.Audit.Next)
	assert.True(t, p.ReadToItsEnd(s))
}

func TestWindowsPastASeamThatHasMovedBackAreGivenUp(t *testing.T) {
	p := backfill(seam, 0)
	s := apply(t, p, p.Resume(State{}, time.Time{}, seam), page(seam, "1", at(-23*time.Hour)))
	cut := backfill(at(-20*time.Hour), 0)
	assert.Equal(t, 3*time.Hour, cut.Remaining(cut.Resume(s, time.Time{}, seam)))
}

func TestJobThatOnlyLooksQuietIsNotDoneUntilHistoryIsAskedADayLater(t *testing.T) {
	p := backfill(seam, 0)
	s := firstRead(t, p, at(-5*time.Hour))
	s.Audit.Next = dates.CeilHour(seam)
	late := at(25 * time.Hour)
	assert.Equal(t, Settling, p.Stage(Settling, s, true, late), "time alone proves nothing")
	_, due := p.NextAudit(s, late.Add(-time.Second))
	assert.False(t, due)
	request, due := p.NextAudit(s, late)
	require.True(t, due)
	assert.Equal(t, Done, p.Stage(Settling, p.applyProbe(s, request, page(late, "")), true, late))
}

func TestOrdinaryDelayOfHistoryDoesNotHoldUpTheEndOfABackfill(t *testing.T) {
	p := backfill(seam, 0)
	s := firstRead(t, p, at(-2*time.Minute))
	s.LiveNewest = at(time.Minute)
	assert.Equal(t, []bool{true, false}, []bool{p.Finished(s, at(time.Minute)), p.Finished(s, at(10*time.Minute))})
}

func TestLastHourIsDueSoonerIfItGetsNoReceipt(t *testing.T) {
	for auditAfter, dueAt := range map[time.Duration]time.Time{0: at(time.Hour), time.Hour: at(100 * time.Minute)} {
		p := backfill(seam, auditAfter)
		s := firstRead(t, p, at(-time.Minute))
		s.Audit.Next = dates.FloorHour(seam)
		hour := p.auditedHour(s)
		assert.Equal(t, []bool{false, true}, []bool{p.isDue(s, hour, dueAt.Add(-time.Second)), p.isDue(s, hour, dueAt)}, auditAfter)
	}
}
