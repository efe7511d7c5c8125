package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// This file says what happens when a stream position has expired. The live stream keeps 14 days of events, and Box
// answers an older position with an empty page, not an error. So expiry is judged by age, in two ways:
//
//   - The watermark is over 13 days old, as after a long outage (expired). The gap is read from Box's history, and the
//     live stream is then replayed from its start (turnToHistory). A user stream has no history, and is only replayed
//     (expiry_userstream.go).
//   - The watermark is recent but the position is over 13 days old, as on a quiet stream (positionMayHaveExpired). An
//     empty page then proves nothing, so the live stream is replayed (replaySuspectPosition).

const (
	day = dates.Day

	// liveRetention is how long Box keeps events in the live stream (admin_logs_streaming).
	liveRetention = 14 * day
	// maxLiveAge is an age, 60 days: the longest that any of Box's live streams is said to keep events. An event with an older
	// created_at is taken to have a wrong timestamp, which is then not used to judge how far reading has come.
	maxLiveAge = 60 * day
	// trustedAge is how old a stream position, or the date up to which all events were delivered, may be before Box is assumed to
	// have dropped the events that follow. It is a day short of the 14 days that the live stream keeps, as a safety margin.
	trustedAge = liveRetention - day
)

// handoverAge is the event age, 12 days, at which catching up after a long outage switches from Box's history to the live stream.
// The live stream is relied on only for the last 13 days, so this leaves a day to read history before newer events pass that age.
const handoverAge = trustedAge - day

// checkAges updates the state for Box's current time, and reports whether it must be stored at once. It sets up the first run,
// gives up a stream position that is too old, and drops unread dates that Box no longer keeps. It runs before a reply's events are
// used, because a page fetched with an expired position may have skipped events.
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

// expired reports whether reading is so far behind that the live stream may have dropped unread events. The limit is 13 days,
// except on the first day of a read from the stream's oldest event, which may be as far behind as the stream goes back.
func (stream Stream) expired(s State, now time.Time) bool {
	switch age := now.Sub(s.Watermark); {
	case !now.Before(s.CatchUp.Until):
		return age > trustedAge
	case s.CatchUp.Reach > liveRetention, stream.Type != box.StreamLive:
		// Reading may fall as far behind as this stream keeps events, which was estimated from the age of its oldest page. Add a
		// minute, or a read that starts at that page would be over the limit a moment later, and would lose its stream position.
		return age > s.CatchUp.Reach+plan.ClockSlack
	default:
		// admin_logs_streaming keeps exactly 14 days of events. Once reading is that far behind, give up the stream position at
		// once, because the next page could silently skip events that Box has just dropped.
		return age >= liveRetention
	}
}

// turnToHistory handles reading that is over 13 days behind, when the live stream (which keeps 14 days) may have dropped unread
// events. It plans to read the older events from Box's history, which keeps a year, and then the live stream from its oldest event.
func turnToHistory(step *plan.Step[State], now time.Time, justBegun bool) {
	state := &step.State
	// Give up the stream position, and go back to somewhat before the point that reading had reached, to catch events that Box
	// stored late. Box's history is then read from that earlier time.
	state.startReplay()
	from, handover := dates.Later(state.Replay.SkipBefore, state.NotBefore), handoverTime(now)
	state.CatchUp, state.Replay, state.History = CatchUp{}, Replay{SkipBefore: from}, plan.HistoryOf(plan.NewWindow(from, handover))
	if justBegun {
		state.KeepIDsUntil = time.Time{}
		step.AddNotice(plan.NoticeEarlyStart, state.Watermark, handover)
	} else {
		step.AddNotice(plan.NoticeGapRepaired, dates.Later(state.Watermark, plan.HistoryStart(now)), handover)
	}
}

// handoverTime returns the event time at which, after a long outage, reading switches from Box's history back to the live stream.
// That is 12 days ago, so that the live stream, which keeps 14 days, still has the later events once history has been read. It is
// rounded up to a whole hour, because events are checked and counted by the hour.
func handoverTime(now time.Time) time.Time { return dates.CeilHour(now.Add(-handoverAge)) }

// positionMayHaveExpired reports whether the stream position is over 13 days old, as happens on a quiet or filtered stream. Box
// answers an expired position with an empty page, so an empty page from so old a position does not prove that there are no new
// events.
func (s State) positionMayHaveExpired(now time.Time) bool {
	return s.Position != box.PositionOldest && now.Sub(s.PositionTime) > trustedAge
}

// replaySuspectPosition handles an empty page from a stream position so old that it may have expired. To be sure that no event is
// missed, it has the live stream read again from its start: at once the first time, and after a poll interval if this repeats.
func (stream Stream) replaySuspectPosition(s State, now time.Time) plan.Step[State] {
	suspect, firstTime := s.Position, s.Replay.SuspectPosition == ""
	s.startReplay()
	s.Replay.SuspectPosition, s.Replay.SuspectedAt = suspect, now
	return plan.Step[State]{State: s, Wait: stream.waitIf(!firstTime)}
}

// CatchUp lets a read that starts at the stream's oldest event run for a day, until Until, without counting as too far behind. Such
// a read starts about 14 days back, and being over 13 days behind would normally make the receiver give up its stream position.
type CatchUp struct {
	Until time.Time `json:"until"`
	// Reach is how far behind the present a read from the stream's oldest event may fall before its stream position is given up, as
	// Box may have dropped unread events. It is the 14 days that Box keeps, or more if the stream's first page had older events.
	Reach time.Duration `json:"reach_ns"`
}

// startCatchUp suspends, for one day, the rule that gives up the stream position when reading is over 13 days behind. A read from
// the stream's oldest event starts 14 days behind, and would break that rule at once. It returns the first page's oldest
// created_at.
func (s *State) startCatchUp(firstPage plan.Reply) time.Time {
	start := dates.Earlier(cmp.Or(liveSpan(firstPage).Oldest, firstPage.Date), firstPage.Date)
	s.CatchUp = CatchUp{Until: firstPage.Date.Add(day), Reach: max(liveRetention, firstPage.Date.Sub(start))}
	return start
}
