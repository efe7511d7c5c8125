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
	// oldestLiveDate is the longest that any live stream is said to keep events. An older event date is not trusted.
	oldestLiveDate = 60 * day
	// trustedAge is the age beyond which a stream position or watermark is treated as expired. It is a day short of the live
	// stream's retention, as a safety margin.
	trustedAge = liveRetention - day
)

// handoverAge is the age at which a read of history stops and the live stream takes over. It is a day less than trustedAge, which
// leaves a day to read history before the watermark would count as expired again.
const handoverAge = trustedAge - day

// checkAges makes every state change that depends on Box's time, and reports whether there is one to store at once. It sets up the
// state on the first reply, starts a repair if the watermark has expired, and gives up history that is over a year old. It runs on
// each reply before the reply's events are used, because a page fetched with an expired position must be ignored.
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

// expired reports whether the watermark is so old that the live stream may have dropped events that were never read. The limit is
// trustedAge, except while a read from the stream's oldest event is catching up (see CatchUp).
func (stream Stream) expired(s State, now time.Time) bool {
	switch age := now.Sub(s.Watermark); {
	case !now.Before(s.CatchUp.Until):
		return age > trustedAge
	case s.CatchUp.Reach > liveRetention, stream.Type != box.StreamLive:
		// How far back this stream goes was only measured from its first page. Add slack, so that the next page has time to
		// arrive.
		return age > s.CatchUp.Reach+plan.ClockSlack
	default:
		// The retention is known exactly, so allow no slack: a later page could skip events that have just aged out.
		return age >= liveRetention
	}
}

// turnToHistory handles an expired watermark on the enterprise live stream. It gives up the stream position, and plans to read
// Box's history (admin_logs) up to 12 days ago, and then to replay the live stream from its start.
func turnToHistory(step *plan.Step[State], now time.Time, justBegun bool) {
	state := &step.State
	// History is read from the date at which the replay would start to deliver. Each page of history moves that date forward.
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

// handoverTime returns the date at which a read of history stops and the live stream takes over: 12 days ago, rounded up to a
// whole hour so that the audit can compare every hour that the live stream delivered.
func handoverTime(now time.Time) time.Time { return dates.CeilHour(now.Add(-handoverAge)) }

// positionMayHaveExpired reports whether the stream position is over 13 days old, as happens on a quiet or filtered stream. Box
// answers an expired position with an empty page, so an empty page from so old a position does not prove that there are no new
// events.
func (s State) positionMayHaveExpired(now time.Time) bool {
	return s.Position != box.PositionOldest && now.Sub(s.PositionTime) > trustedAge
}

// replaySuspectPosition handles an empty page from a stream position that may have expired: it starts a replay of the live stream
// from its start, and remembers the position. The first replay starts at once, and further replays in a row wait a poll interval.
func (stream Stream) replaySuspectPosition(s State, now time.Time) plan.Step[State] {
	suspect, firstTime := s.Position, s.Replay.SuspectPosition == ""
	s.startReplay()
	s.Replay.SuspectPosition, s.Replay.SuspectedAt = suspect, now
	return plan.Step[State]{State: s, Wait: stream.waitIf(!firstTime)}
}

// CatchUp is a temporary exception to the 13-day expiry rule. A read from the stream's oldest event begins with a watermark that
// is already older than that, so it gets a day to catch up, during which the watermark may be as old as Reach.
type CatchUp struct {
	Until time.Time `json:"until"`
	// Reach is the age of the oldest events that the stream is taken to hold: 14 days, or more if its first page was older.
	Reach time.Duration `json:"reach_ns"`
}

// startCatchUp begins the day in which a read from the stream's oldest event may lag by over 13 days. It measures from the first
// page how far back the stream goes, and returns the oldest date on that page.
func (s *State) startCatchUp(firstPage plan.Reply) time.Time {
	start := dates.Earlier(cmp.Or(liveSpan(firstPage).Oldest, firstPage.Date), firstPage.Date)
	s.CatchUp = CatchUp{Until: firstPage.Date.Add(day), Reach: max(liveRetention, firstPage.Date.Sub(start))}
	return start
}
