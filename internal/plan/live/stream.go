package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Stream is what the user asked to read.
type Stream struct {
	Type  string
	Start plan.Start
	// End is exclusive, and zero for none. Only admin_logs has one.
	End time.Time
	// AuditFrom, if set and before where reading begins, has the audit begin there too, however long ago that is.
	AuditFrom    plan.Start
	EventTypes   []string
	PageSize     int
	PollInterval time.Duration
	Concurrency  int
	// AuditAfter is zero without the audit.
	AuditAfter time.Duration
}

// Resume fits a stored state to the plan, which may have changed.
func (stream Stream) Resume(s State) State {
	s = stream.correctStart(s)
	s.History.SplitAt(stream.End)
	if stream.AuditAfter == 0 {
		s.Audit = plan.HourScan{}
	}
	s.Audit.Since = cmp.Or(s.Audit.Since, s.Audit.Next) // format version 2 did not store it
	return s
}

// Next lists the requests that may be in flight together. None means that the plan is finished.
func (stream Stream) Next(s State, now time.Time) []plan.Request {
	switch phase := stream.Phase(s); {
	case stream.Finished(s):
		return nil
	case s.History.ClockSuspect():
		return []plan.Request{stream.Pager().ClockRequest()}
	case phase == PhaseNotBegun:
		return []plan.Request{stream.firstRequest()}
	case phase == PhaseHistory:
		return stream.historyRequests(s, now)
	case !stream.expired(s, now), s.oldPosition.stillHeld:
		return []plan.Request{stream.liveRequest(s.Position)}
	case box.IsUserStream(stream.Type):
		return []plan.Request{stream.liveRequest(box.PositionOldest)}
	default:
		return []plan.Request{stream.Pager().ClockRequest()} // only Box's clock can say whether history is needed
	}
}

// Apply turns a reply into steps. What its date decides is a step of its own,
// so that it is stored even if the page then waits long for the pipeline.
func (stream Stream) Apply(s State, request plan.Request, reply plan.Reply) []plan.Step[State] {
	var steps []plan.Step[State]
	s.History.TrustClock()
	step, changed := stream.checkAges(s, request, reply)
	if changed {
		steps, step = append(steps, step), plan.Step[State]{State: step.State}
	}
	switch {
	case request.Kind == plan.KindClock:
		next := stream.Next(step.State, reply.Date)
		step.Wait = stream.waitIf(len(next) > 0 && next[0].Kind == plan.KindClock)
	case request.Stream == box.StreamHistory:
		step = stream.takeHistoryPage(step.State, request, reply)
	default:
		step = stream.takeLivePage(step.State, request, reply)
	}
	step.Stream, step.Advanced = request.Stream, step.State.Watermark.After(s.Watermark)
	return append(steps, step)
}

// ApplyRefusal mends the state after Box answered 400, naming the position or not.
func (stream Stream) ApplyRefusal(s State, request plan.Request, namesPosition bool, now time.Time) plan.Step[State] {
	step := plan.Step[State]{State: s}
	switch {
	case request.Kind == plan.KindAudit:
		step.State.Audit.RestartHour()
	case request.Stream == box.StreamHistory:
		step.Notices = step.State.History.ApplyRefusal(request, namesPosition)
	case namesPosition && request.Position != box.PositionOldest && request.Position != box.PositionNow:
		step.State.startReplay()
		step.AddNotice(plan.NoticeGapRepaired, s.Watermark, dates.Later(now, s.Watermark))
	}
	return step
}

// Finished reports whether everything before End has been read.
func (stream Stream) Finished(s State) bool {
	return !stream.End.IsZero() && !s.Watermark.Before(stream.End)
}

// Progress tells the date that reading has reached, and how much event time is left to go through.
func (stream Stream) Progress(s State, now time.Time) (reached time.Time, left time.Duration) {
	if len(s.History.Windows) == 0 {
		reached = s.Watermark
		if stream.Phase(s) == PhaseReplay && !s.PositionTime.IsZero() {
			reached = s.PositionTime
		}
		return reached, max(0, now.Sub(reached))
	}
	for _, w := range s.History.Windows {
		left += w.To.Sub(w.Reached)
	}
	if stream.Type == box.StreamLive {
		left += liveRetention
	}
	return s.History.Windows[0].Reached, left
}

// Pager returns how the plan asks for the pages of history.
func (stream Stream) Pager() plan.Pager {
	return plan.Pager{Page: stream.liveRequest(box.PositionOldest).Query, Concurrency: stream.Concurrency, PollInterval: stream.PollInterval}
}

func (stream Stream) waitIf(caughtUp bool) time.Duration {
	if caughtUp {
		return stream.PollInterval
	}
	return 0
}
