package stream

import (
	"errors"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Audit is how far the second reader has come. It runs beside every phase, and
// reads each UTC hour from history once the watermark is Plan.AuditAfter past its end.
type Audit struct {
	// Next is the start of the first hour that has no receipt. It is zero without the audit.
	Next time.Time `json:"next"`
	// Recovered counts the events of that hour that have been recovered so far.
	Recovered int `json:"recovered,omitempty"`

	// window is not stored: after a restart the hour is read from its start, so that its count is exact.
	window Window
}

// scheduleAudit picks the first hour after where reading stands, if there is none or it cannot be read.
func (p Plan) scheduleAudit(s *State, now time.Time) {
	switch next := s.Audit.Next; {
	case p.AuditAfter == 0:
	case next.IsZero(), next.After(ceilHour(now)): // start_at, or a clock that was wrong, lay in the future
		s.Audit = Audit{Next: later(ceilHour(later(s.Watermark, s.NotBefore)), historyCut(now))}
	case next.Before(historyStart(now)):
		s.Audit = Audit{Next: ceilHour(historyStart(now))}
	}
}

// NextAudit gives the request for the hour that is due, if one is.
func (p Plan) NextAudit(s State, now time.Time) (Request, bool) {
	w := s.Audit.window
	if w.To.IsZero() {
		w = newWindow(s.Audit.Next, s.Audit.Next.Add(time.Hour))
	}
	if w.From.Before(historyStart(now)) || earlier(s.Watermark, now).Before(w.To.Add(p.AuditAfter)) {
		return Request{}, false
	}
	return p.windowRequest(w, now), true
}

// ApplyAudit gives the events of a reply that are dated within the hour, delivered
// or not. It reports whether the hour is over, and then the state is at the next.
func (p Plan) ApplyAudit(s State, request Request, reply Reply) (step Step, over bool) {
	step = Step{State: s, Stream: request.Stream}
	if due, ok := p.NextAudit(s, reply.Date.Add(clockSlack)); !ok || due.window != request.window || request.skipsAhead() {
		return step, false // the request was made by a clock that has since been corrected
	}
	w := request.window
	page := w.take(reply)
	if page.last {
		step.State.Audit = Audit{Next: w.To}
		return step, true
	}
	step.State.Audit.window, step.Wait = w, p.waitIf(!page.moved)
	step.Events = keep(page.events, func(e *event.Event) bool { return inHistory(e.Time, reply.Date) })
	return step, false
}

// WithoutAuditPosition reads the hour from its start, after Box has rejected the position.
func (s State) WithoutAuditPosition() State {
	s.Audit.window = Window{}
	return s
}

// AuditGoesFirst reports whether reading on would pile up ids for an hour that is due.
// That takes a backlog: at the tail of the stream, nothing waits for the audit.
func (p Plan) AuditGoesFirst(s State, now time.Time) bool {
	_, due := p.NextAudit(s, now)
	return due && now.Sub(s.Watermark) > time.Hour && !p.Keep(s).From.IsZero()
}

// awaitsAudit reports whether a window has hours that are still to be audited.
// Read ahead of the others, every id that it delivered would have to be kept.
func (p Plan) awaitsAudit(s State, w Window) bool {
	from := p.Keep(s).From
	return !from.IsZero() && w.To.After(from)
}

func (a Audit) validate() error {
	if !a.Next.Equal(ceilHour(a.Next)) || a.Recovered < 0 {
		return errors.New("the audit is not at a whole hour")
	}
	return nil
}

func ceilHour(t time.Time) time.Time { return t.Add(time.Hour - time.Nanosecond).Truncate(time.Hour) }
