package stream

import (
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Plan is what the user asked to read.
type Plan struct {
	Stream string
	Start  Start
	// End is exclusive, and zero for none. Only admin_logs has one.
	End          time.Time
	EventTypes   []string
	PageSize     int
	PollInterval time.Duration
	Concurrency  int
}

// Start is where the first run begins. The zero Start is the end of the stream.
type Start struct {
	Beginning bool
	At        time.Time
	Ago       time.Duration
}

// Request is a call to make.
type Request struct {
	box.Query
	// ClockOnly marks a call that is made for its Date header. Its events are not used.
	ClockOnly bool

	window Window
}

// Lane is the same for requests that must follow one another.
func (r Request) Lane() int64 { return r.window.From.Unix() }

// Reply is a page that Box returned.
type Reply struct {
	Events []event.Event
	// Position is empty if Box gave no real one.
	Position string
	Date     time.Time
}

// Step is events to deliver, and the state to store once they are.
type Step struct {
	State  State
	Events []event.Event
	// Stream is where the events were read.
	Stream  string
	Notices []Notice
	// Wait is the time to let pass before the next request. It is zero while behind.
	Wait time.Duration
}

// Notice is something about a time range that an operator should hear of.
type Notice struct {
	Kind     NoticeKind
	From, To time.Time
}

// NoticeKind says what a Notice is about.
type NoticeKind int

const (
	// NoticeBackfill is a first read of history.
	NoticeBackfill NoticeKind = iota
	// NoticeStartClamped is the part of start_at that lies beyond Box's year.
	NoticeStartClamped
	// NoticeGapRepaired is a range that the position no longer leads to, and that is read another way.
	NoticeGapRepaired
	// NoticeGapLost is a range that Box may no longer hold.
	NoticeGapLost
)

// Resume fits a stored state to the plan, which may have changed. A start that
// lay in the future or past the end has yielded nothing, so it can still be corrected.
func (p Plan) Resume(s State) State {
	switch startAhead := s.Watermark.Before(s.NotBefore); {
	case startAhead && p.Start == Start{}:
		s.NotBefore = s.Watermark // not the present, which would skip the time since
	case startAhead && !p.Start.At.Equal(s.NotBefore), p.Finished(s) && s.Watermark.Equal(s.NotBefore) && p.Start != Start{}:
		return State{}
	}
	for i, w := range s.History.Windows {
		if w.Reached.Before(p.End) && p.End.Before(w.To) {
			head, tail := w.split(p.End)
			s.History.Windows = replace(s.History.Windows, i, head, tail)
		}
	}
	return s
}

// Next lists the requests that may be in flight together. None means that the plan is finished.
func (p Plan) Next(s State, now time.Time) []Request {
	switch {
	case p.Finished(s):
		return nil
	case s.clockSuspect:
		return []Request{p.clockRequest()}
	case s.inHistory():
		return p.historyRequests(s.History.Windows, now)
	case p.Stream == box.StreamHistory:
		if w, ok := p.nextWindow(s, now); ok {
			return p.historyRequests([]Window{w}, now)
		}
		return []Request{p.clockRequest()}
	case !s.begun() && p.Start == Start{}:
		return []Request{p.liveRequest(box.PositionNow)}
	case s.begun() && !s.expired(now):
		return []Request{p.liveRequest(s.Position)}
	case box.IsUserStream(p.Stream), !s.begun() && p.Start.Beginning:
		return []Request{p.liveRequest(box.PositionOldest)}
	default:
		return []Request{p.clockRequest()} // only Box's clock can say whether history is needed
	}
}

// Apply turns a reply into steps. What its date decides is a step of its own,
// so that it is stored even if the page then waits long for the pipeline.
func (p Plan) Apply(s State, request Request, reply Reply) []Step {
	var steps []Step
	s.clockSuspect = false
	step, changed := p.checkAges(s, request, reply)
	if changed {
		steps, step = append(steps, step), Step{State: step.State}
	}
	switch {
	case request.ClockOnly:
		next := p.Next(step.State, reply.Date)
		step.Wait = p.waitIf(len(next) > 0 && next[0].ClockOnly)
	case request.Stream == box.StreamHistory:
		step = p.takeHistoryPage(step.State, request, reply)
	default:
		step = p.takeLivePage(step.State, request, reply)
	}
	step.Stream = request.Stream
	return append(steps, step)
}

// Refused mends the state after Box answered 400, naming the position or not.
func (p Plan) Refused(s State, request Request, namesPosition bool, now time.Time) Step {
	step := Step{State: s}
	lostPosition := namesPosition && request.Position != box.PositionOldest && request.Position != box.PositionNow
	switch i := slices.Index(s.History.Windows, request.window); {
	case request.Stream == box.StreamHistory && !lostPosition:
		step.State.clockSuspect = !request.ClockOnly
	case lostPosition && i >= 0:
		w := request.window
		w.From, w.Position = later(w.From, w.Reached.Truncate(time.Second)), box.PositionOldest
		step.State.History.Windows = replace(s.History.Windows, i, w)
		step.notice(NoticeGapRepaired, w.From, w.To)
	case lostPosition && request.Stream != box.StreamHistory:
		step.State.rewind()
		step.notice(NoticeGapRepaired, s.Watermark, later(now, s.Watermark))
	}
	return step
}

// Finished reports whether everything before End has been read.
func (p Plan) Finished(s State) bool {
	return !p.End.IsZero() && !s.Watermark.Before(p.End)
}

// Progress tells the date that reading has reached, and how much event time is left to go through.
func (p Plan) Progress(s State, now time.Time) (reached time.Time, left time.Duration) {
	if !s.inHistory() {
		reached = s.Watermark
		if !s.PositionTime.IsZero() && s.replaying() {
			reached = s.PositionTime
		}
		return reached, max(0, now.Sub(reached))
	}
	for _, w := range s.History.Windows {
		left += w.To.Sub(w.Reached)
	}
	if p.Stream == box.StreamLive {
		left += liveRetention
	}
	return s.History.Windows[0].Reached, left
}

// clockRequest is the cheapest call that Box accepts whatever the date.
func (p Plan) clockRequest() Request {
	request := p.liveRequest(box.PositionOldest)
	request.Limit, request.ClockOnly = 1, true
	return request
}

func (p Plan) waitIf(caughtUp bool) time.Duration {
	if caughtUp {
		return p.PollInterval
	}
	return 0
}

func (s *Step) notice(kind NoticeKind, from, to time.Time) {
	s.Notices = append(s.Notices, Notice{Kind: kind, From: from, To: to})
}

// span is the oldest and newest date among some events. Both are zero if none has one.
type span struct{ oldest, newest time.Time }

func (s *span) add(t time.Time) {
	if s.oldest.IsZero() || t.Before(s.oldest) {
		s.oldest = t
	}
	s.newest = later(s.newest, t)
}

// DateRange returns the oldest and newest date of the events that have one.
func DateRange(events []event.Event) (oldest, newest time.Time) {
	var dates span
	for i := range events {
		if t := events[i].Time; !t.IsZero() {
			dates.add(t)
		}
	}
	return dates.oldest, dates.newest
}

// plausible reports whether a stream that holds maxAge could hold an event dated t.
// Any other date is not believed: it moves no watermark and passes no event over.
func plausible(t, now time.Time, maxAge time.Duration) bool {
	return !t.Before(now.Add(-maxAge)) && !t.After(now.Add(clockSlack))
}

func datedBefore(e *event.Event, t time.Time) bool {
	return !e.Time.IsZero() && e.Time.Before(t)
}
