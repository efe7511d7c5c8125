package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

var (
	now        = time.Date(2026, time.October, 1, 12, 0, 0, 0, time.UTC)
	liveStream = Stream{Type: box.StreamLive, PageSize: 500, PollInterval: time.Minute, Concurrency: 1}
)

func ago(d time.Duration) time.Time { return now.Add(-d) }

func at(position string, watermarkAge, positionAge time.Duration) State {
	return State{Position: position, Watermark: ago(watermarkAge), PositionTime: ago(positionAge), DedupeHorizon: ago(positionAge - time.Second)}
}

func page(position string, dates ...time.Time) plan.Reply {
	reply := plan.Reply{Position: position, Date: now}
	for _, date := range dates {
		reply.Events = append(reply.Events, event.Event{Time: date})
	}
	return reply
}

// answer applies a reply to the stream's next request, and returns the last of the resulting steps.
func answer(t *testing.T, stream Stream, s State, reply plan.Reply) plan.Step[State] {
	t.Helper()
	steps := stream.Apply(s, stream.Next(s, reply.Date)[0], reply)
	last := steps[len(steps)-1]
	require.NoError(t, last.State.Validate())
	return last
}

func TestLivePageMovesPositionAndTimes(t *testing.T) {
	const hour = time.Hour
	for name, c := range map[string]struct {
		before State
		reply  plan.Reply
		after  State
	}{
		"behind, both follow the newest event":  {at("1", 9*hour, 9*hour), page("2", ago(5*hour), ago(7*hour)), at("2", 5*hour, 5*hour)},
		"a late event moves neither back":       {at("1", hour, hour), page("2", ago(2*hour)), at("2", hour, hour)},
		"a future date is not trusted":          {at("1", 9*hour, 9*hour), page("2", ago(-day)), at("2", 9*hour, 9*hour)},
		"an ancient date is not trusted":        {at("1", 9*hour, 9*hour), page("2", ago(61*day)), at("2", 9*hour, 9*hour)},
		"caught up, the watermark is the reply": {at("1", hour, hour), page("1"), at("1", 0, hour)},
		"an empty page may move the position":   {at("1", hour, hour), page("2"), at("2", 0, 0)},
		"no position replaces a real one":       {at("1", hour, hour), page(""), at("1", 0, hour)},
		"a watermark in the future comes back":  {at("1", -day, -day), page("1", ago(hour)), at("1", 0, 0)},
	} {
		got := answer(t, liveStream, c.before, c.reply).State
		got = State{Position: got.Position, Watermark: got.Watermark, PositionTime: got.PositionTime}
		c.after.DedupeHorizon = time.Time{}
		assert.Equal(t, c.after, got, name)
	}
}

func TestEmptyPageFromAnOldPositionProvesNothing(t *testing.T) {
	step := answer(t, liveStream, at("7", time.Minute, trustedAge+time.Second), page("99"))
	assert.Equal(t, box.PositionOldest, step.State.Position)
	assert.Equal(t, ago(time.Minute), step.State.Watermark)
	assert.True(t, step.State.expectsDuplicates())

	// The replay arrives at the same position again, which shows that the position had not expired.
	step = answer(t, liveStream, step.State, page("7", ago(trustedAge+time.Second)))
	assert.Empty(t, step.Events)
	assert.Equal(t, now, step.State.Watermark)
}

func TestReplaySkipsAllButTheLastHour(t *testing.T) {
	s := at("7", time.Minute, time.Minute)
	s = liveStream.ApplyRefusal(s, liveStream.Next(s, now)[0], true, now).State
	inside := ago(time.Minute + minRepair)
	step := answer(t, liveStream, s, page("5", inside.Add(-time.Second), inside, time.Time{}))
	assert.Equal(t, page("", inside, time.Time{}).Events, step.Events)
	assert.True(t, step.State.expectsDuplicates())
	assert.False(t, answer(t, liveStream, step.State, page("8", ago(time.Second))).State.expectsDuplicates())
}

func TestEmptyPageThatMovesOnDoesNotEndAReplay(t *testing.T) {
	s := at("7", time.Minute, time.Minute)
	s = liveStream.ApplyRefusal(s, liveStream.Next(s, now)[0], true, now).State
	// An empty page with a new position: Box skipped only events that the filter excludes.
	s = answer(t, liveStream, s, page("3")).State
	assert.Empty(t, answer(t, liveStream, s, page("5", ago(day))).Events)

	s = answer(t, liveStream, s, page("3")).State
	assert.Len(t, answer(t, liveStream, s, page("5", ago(day))).Events, 1, "a late event after the replay")
}

func TestClockRequestKeepsTheFilter(t *testing.T) {
	filtered := liveStream
	filtered.Start, filtered.Filter.Only = plan.Start{Ago: day}, []string{"LOGIN"}
	request := filtered.Next(State{}, now)[0]
	assert.Equal(t, plan.KindClock, request.Kind)
	assert.Equal(t, filtered.Filter.Only, request.EventTypes)
}

func TestReplyToAnExpiredPositionIsNotUsed(t *testing.T) {
	s := at("7", 30*day, 30*day)
	// The request is made with an outdated estimate of Box's time, by which the position has not yet expired.
	request := liveStream.Next(s, ago(29*day))[0]
	require.Equal(t, "7", request.Position)

	steps := liveStream.Apply(s, request, page("99", ago(time.Hour)))
	assert.Equal(t, []plan.Notice{{Kind: plan.NoticeGapRepaired, From: ago(30 * day), To: ago(handoverAge)}}, steps[0].Notices)
	assert.Empty(t, steps[1].Events)
	assert.Equal(t, box.Query{
		Stream: box.StreamHistory, Position: box.PositionOldest, Limit: 500,
		After: ago(30*day + minRepair + time.Second), Before: ago(handoverAge - time.Second),
	}, liveStream.Next(steps[1].State, now)[0].Query)
}

func TestWindowEndsOnlyOnAnEmptyPageThatDoesNotMove(t *testing.T) {
	s := answer(t, liveStream, at("7", 30*day, 30*day), page("")).State
	last := ago(20 * day)
	for _, reply := range []plan.Reply{page("1", last, ago(handoverAge)), page("2"), page("", last)} {
		s = answer(t, liveStream, s, reply).State
		require.Equal(t, PhaseHistory, liveStream.Phase(s))
	}
	for _, position := range []string{"", "2"} {
		ended := answer(t, liveStream, s, page(position)).State
		assert.Equal(t, ago(handoverAge), ended.Watermark)
		assert.Equal(t, liveStream.liveRequest(box.PositionOldest), liveStream.Next(ended, now)[0])
		// The replay delivers everything after the last event that history returned, even events before the planned handover time.
		assert.Equal(t, page("", last.Add(time.Second)).Events, answer(t, liveStream, ended, page("5", last, last.Add(time.Second))).Events)
	}
}

func TestWatermarkFollowsTheOldestUnfinishedWindow(t *testing.T) {
	stream := liveStream
	stream.Concurrency = 2
	s := answer(t, stream, at("7", 60*day, 60*day), page("")).State
	s = answer(t, stream, s, page("1", ago(59*day), ago(58*day))).State
	requests := stream.Next(s, now)
	require.Len(t, requests, 2)

	before := s.History.Windows[1]
	after := stream.Apply(s, requests[1], page(""))[0].State
	assert.Equal(t, ago(58*day), after.Watermark)
	assert.Equal(t, before, s.History.Windows[1], "a state that waits to be stored must not change")
	assert.Equal(t, ago(handoverAge), answer(t, stream, after, page("")).State.Watermark)
}

func TestRefusedDatesLeadToAClockRequest(t *testing.T) {
	s := answer(t, liveStream, at("7", 30*day, 30*day), page("")).State
	s = liveStream.ApplyRefusal(s, liveStream.Next(s, now)[0], false, now).State
	require.Equal(t, plan.KindClock, liveStream.Next(s, now)[0].Kind)

	muchLater := now.Add(400 * day)
	steps := liveStream.Apply(s, liveStream.Next(s, now)[0], plan.Reply{Date: muchLater})
	assert.Equal(t, []plan.Notice{{Kind: plan.NoticeGapLost, From: ago(30 * day), To: plan.HistoryStart(muchLater)}}, steps[0].Notices)
}
