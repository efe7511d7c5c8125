package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

const (
	day = dates.Day

	liveRetention = 14 * day
	// oldestLiveDate is the most that any live stream is said to hold.
	oldestLiveDate = 60 * day
	// trustedAge is the oldest that a position or watermark may be: a day short of expiry.
	trustedAge = liveRetention - day
)

// handoverAge is how long ago history hands over to the live stream, which leaves a day to get there.
const handoverAge = trustedAge - day

// checkAges makes the transitions that depend on Box's clock, and reports whether there were any.
// It runs on every reply before its page is used: a page that an expired position fetched must not count.
func (stream Stream) checkAges(s State, request plan.Request, reply plan.Reply) (plan.Step[State], bool) {
	step, now := plan.Step[State]{State: s}, reply.Date
	justBegun := stream.Phase(s) == PhaseNotBegun
	if justBegun {
		stream.begin(&step, reply)
	}
	step.State.clampToNow(now)
	stream.scheduleAudit(&step.State, now, justBegun)

	expired := stream.Phase(step.State) != PhaseHistory && stream.expired(step.State, now)
	switch {
	case expired && box.IsUserStream(stream.Type):
		restartUserStream(&step, request, reply, justBegun)
	case expired:
		turnToHistory(&step, now, justBegun)
	}
	agedOut := stream.Phase(step.State) == PhaseHistory && step.State.History.HasExpired(step.State.Watermark, now)
	if agedOut {
		step.Notices = append(step.Notices, step.State.History.DropExpired(&step.State.Watermark, now)...)
	}
	return step, justBegun || expired || agedOut
}

// expired reports whether the live stream may have dropped events that are newer than the watermark.
func (stream Stream) expired(s State, now time.Time) bool {
	switch age := now.Sub(s.Watermark); {
	case !now.Before(s.CatchUp.Until):
		return age > trustedAge
	case s.CatchUp.Reach > liveRetention, stream.Type != box.StreamLive:
		return age > s.CatchUp.Reach+plan.ClockSlack // the reach was only measured, and the next page needs time to come
	default:
		return age >= liveRetention // with any slack, a page could pass over what has just aged out
	}
}

// turnToHistory plans to read admin_logs up to a cut, and then to replay the live stream.
func turnToHistory(step *plan.Step[State], now time.Time, justBegun bool) {
	state := &step.State
	state.startReplay() // its start is where history begins, and each page of history moves it on
	from, handover := dates.Later(state.Replay.SkipBefore, state.NotBefore), handoverTime(now)
	state.CatchUp, state.Replay, state.History = CatchUp{}, Replay{SkipBefore: from}, plan.HistoryOf(plan.NewWindow(from, handover))
	if justBegun {
		state.KeepIDsUntil = time.Time{}
		step.AddNotice(plan.NoticeEarlyStart, state.Watermark, handover)
	} else {
		step.AddNotice(plan.NoticeGapRepaired, dates.Later(state.Watermark, plan.HistoryStart(now)), handover)
	}
}

// handoverTime is a whole hour, so that the audit can compare every hour that the live stream gave.
func handoverTime(now time.Time) time.Time { return dates.CeilHour(now.Add(-handoverAge)) }

// positionMayHaveExpired reports whether the position is too old to trust.
func (s State) positionMayHaveExpired(now time.Time) bool {
	return s.Position != box.PositionOldest && now.Sub(s.PositionTime) > trustedAge
}

// replaySuspectPosition answers an empty page from an old position. It looks at once the first time, then once a poll.
func (stream Stream) replaySuspectPosition(s State, now time.Time) plan.Step[State] {
	suspect, firstTime := s.Position, s.Replay.SuspectPosition == ""
	s.startReplay()
	s.Replay.SuspectPosition, s.Replay.SuspectedAt = suspect, now
	return plan.Step[State]{State: s, Wait: stream.waitIf(!firstTime)}
}

// CatchUp lets a read from the stream's oldest event, which is older than trustedAge, catch up.
type CatchUp struct {
	Until time.Time `json:"until"`
	// Reach is how far back the stream was seen to go.
	Reach time.Duration `json:"reach_ns"`
}

// startCatchUp measures the stream by its first page, and returns the date where it starts.
func (s *State) startCatchUp(firstPage plan.Reply) time.Time {
	start := dates.Earlier(cmp.Or(liveSpan(firstPage).Oldest, firstPage.Date), firstPage.Date)
	s.CatchUp = CatchUp{Until: firstPage.Date.Add(day), Reach: max(liveRetention, firstPage.Date.Sub(start))}
	return start
}
