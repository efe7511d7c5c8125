package live

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Stream is the plan.Plan of the receiver's main stream. Its fields are the user's settings, and its methods decide what to read
// next.
type Stream struct {
	Type  string
	Start plan.Start
	// End is end_at, the exclusive date at which reading stops, or zero for none. Only `stream_type: admin_logs` can have one.
	End time.Time
	// AuditFrom is the configured start of the backfill, or zero without one. It affects where the audit (the hourly check for
	// missed events) begins. If live reading began at 10:20, the audit normally begins at 11:00. With a backfill it begins at
	// 10:20, where the backfill ends, so that no time goes unchecked.
	AuditFrom plan.Start
	// Filter selects event types. Its include list is sent to Box where Box supports that. Its exclude list is applied only later,
	// by the poller, because the dates of excluded events still show how far reading has come.
	Filter       event.Filter
	PageSize     int
	PollInterval time.Duration
	Concurrency  int
	// AuditAfter is the audit_after setting: how long after an hour ends the receiver looks in Box's history for events of that
	// hour that the live stream missed. Zero turns this check off.
	AuditAfter time.Duration
}

// Resume updates a state loaded from storage after the user has changed the config. It applies a corrected start_at if nothing was
// read yet, stops the pending reads of history at a lowered end_at, and drops the audit's progress if audit_after was removed.
func (stream Stream) Resume(s State) State {
	s = stream.correctStart(s)
	s.History.SplitAt(stream.End)
	if stream.AuditAfter == 0 {
		s.Audit = plan.HourScan{}
	}
	// Audit.Since is the first hour for which the receiver reports an event count. Checkpoints of format version 2 lack it, so
	// default to the next hour that will be checked for missed events.
	s.Audit.Since = cmp.Or(s.Audit.Since, s.Audit.Next)
	return s
}

// Next returns the next requests for new events, which may be sent in parallel. It returns none once end_at has been reached.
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
		// Reading seems too far behind to continue on the live stream, but the clock may be wrong. Ask Box for the time before
		// giving up the stream position.
		return []plan.Request{stream.Pager().ClockRequest()}
	}
}

// Apply turns a reply from Box into steps, each with events to deliver and a state to store afterwards. If the reply's Date header
// alone changes the state, for example by showing that the stream position has expired, that change is a first step without events.
// It is then stored at once, even if delivering the events takes long.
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

// ApplyRefusal corrects the state after Box has answered a request with HTTP 400. namesPosition says that Box's error blames the
// stream position. A refused position of the live stream is given up, and the stream is replayed from its start.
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

// Finished reports whether end_at is set and every event before it has been read.
func (stream Stream) Finished(s State) bool {
	return !stream.End.IsZero() && !s.Watermark.Before(stream.End)
}

// Progress returns, for the log, the event date that reading has reached and the span of event dates that is still to be read.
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

// Pager returns a builder of requests to Box's history (admin_logs), with the stream's page size, event types, concurrency and poll
// interval.
func (stream Stream) Pager() plan.Pager {
	return plan.Pager{Page: stream.liveRequest(box.PositionOldest).Query, Concurrency: stream.Concurrency, PollInterval: stream.PollInterval}
}

func (stream Stream) waitIf(caughtUp bool) time.Duration {
	if caughtUp {
		return stream.PollInterval
	}
	return 0
}
