package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// This file says what happens when a stream position has expired. The live stream keeps 14 days of events, and Box
// answers an older position with an empty page, not an error. So checkAges judges expiry by age, in two ways:
//
//   - Reading is over 13 days behind, as after a long outage (expired). The gap is read from Box's history, and the live
//     stream is then read again from its start (turnToHistory). A single user's stream has no history, so it is only read
//     again (expiry_userstream.go).
//   - Reading is up to date but the position is over 13 days old, as on a quiet stream (positionMayHaveExpired). An empty
//     page then proves nothing, so the live stream is read again from its start (replaySuspectPosition).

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

// checkAges runs on each reply, before its events are used, and compares the state with Box's current time. It sets up the first
// run, abandons an expired stream position (whose page may have skipped events), and drops unread dates that Box no longer keeps.
// The bool says that one of these happened, so that the state must be stored at once.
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

// expired reports whether reading is so far behind that the live stream may have dropped unread events: normally over 13 days, as
// Box keeps 14. A read that starts at the stream's oldest event begins further behind than that, so it gets a higher limit for its
// first day.
func (stream Stream) expired(s State, now time.Time) bool {
	switch age := now.Sub(s.Watermark); {
	case !now.Before(s.CatchUp.Until):
		return age > trustedAge
	case s.CatchUp.Reach > liveRetention, stream.Type != box.StreamLive:
		// Here it is not known how long the stream keeps events, so the limit is an estimate from the age of its oldest event. The
		// extra minute keeps a read that starts at that event from counting as expired a moment later.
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
	// Box no longer holds the unread events in its live stream, so the stream position is useless. Read Box's history instead, from
	// at least an hour before the point that reading had reached, to catch events that Box stored late.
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

// replaySuspectPosition handles an empty page from a stream position so old that it may have expired, in which case Box hides any
// new events. To be safe, the live stream is read again from its start. If this happens again, the new read waits for a poll
// interval, so that a quiet stream does not cause a busy loop.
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
	// Reach is how far back the live stream seems to go: the 14 days that Box documents, or more if its first page had older
	// events. While catching up, reading may be this far behind the present before its stream position counts as expired.
	Reach time.Duration `json:"reach_ns"`
}

// startCatchUp prepares a read from the live stream's oldest event, and returns that event's date. Such a read starts about 14 days
// behind, and being over 13 days behind normally means that the stream position has expired. So the read is given one day to catch
// up before that limit applies.
func (s *State) startCatchUp(firstPage plan.Reply) time.Time {
	start := dates.Earlier(cmp.Or(liveSpan(firstPage).Oldest, firstPage.Date), firstPage.Date)
	s.CatchUp = CatchUp{Until: firstPage.Date.Add(day), Reach: max(liveRetention, firstPage.Date.Sub(start))}
	return start
}
