package stream

import (
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Audit is how far the second reader has come. It runs beside every phase, and
// reads each UTC hour from history once the watermark is Plan.AuditAfter past its end.
type Audit struct {
	// Next is the start of the first hour that is still to be read. It is zero without the audit.
	Next time.Time `json:"next"`
	// Recovered counts the events of that hour that have been recovered so far.
	Recovered int `json:"recovered,omitempty"`
	// Since is the first hour that this reader owes a receipt. It is zero for a job that gives none.
	Since time.Time `json:"since,omitzero"`

	// Only a job has the rest. Unvouched are the hours before Next that await a receipt from the count.
	Unvouched []Period `json:"unvouched,omitempty"`
	// Frozen is set once history has been found behind the live stream. It is not asked again before ProbeAt.
	Frozen  bool      `json:"frozen,omitempty"`
	ProbeAt time.Time `json:"probe_at,omitzero"`

	// window is not stored: after a restart the hour is read from its start, so that its count is exact.
	window Window
}

// Hour describes the one that the audit is reading.
type Hour struct {
	Start time.Time
	// Own is what this reader delivers of it. The rest is another's, and is only counted.
	Own Period
	// Owed is set if it gets a receipt.
	Owed bool
	// Live is set if the live stream gave its events, and Job if a backfill or re-read did.
	Live, Job bool
}

// AuditedHour describes the hour at Audit.Next.
func (p Plan) AuditedHour(s State) Hour {
	start, end := s.Audit.Next, s.Audit.Next.Add(time.Hour)
	if p.Job == nil {
		return Hour{Start: start, Own: Period{later(start, s.Seam().At), end}, Owed: true, Live: p.Stream == box.StreamLive}
	}
	until := p.Job.ReceiptsUntil
	if s.Audit.Frozen && !p.Job.Seam.IsZero() {
		until = ceilHour(p.Job.Seam) // the live stream's receipt for that hour may lack the part before the seam
	}
	owed := !s.Audit.Since.IsZero() && Period{s.Audit.Since, until}.Holds(start)
	return Hour{Start: start, Own: Period{later(start, s.NotBefore), earlier(end, p.reach())}, Owed: owed, Job: true}
}

// scheduleAudit picks the first hour, if there is none or it cannot be read.
func (p Plan) scheduleAudit(s *State, now time.Time, justBegun bool) {
	switch next := s.Audit.Next; {
	case p.AuditAfter == 0:
	case p.Job == nil && (next.IsZero() || next.After(ceilHour(now))): // start_at, or a clock that was wrong, lay in the future
		first := p.firstAuditedHour(*s, now, justBegun)
		s.Audit = Audit{Next: first, Since: first}
	case next.Before(HistoryStart(now)):
		s.Audit.turnTo(ceilHour(HistoryStart(now)))
	}
}

func (a *Audit) turnTo(hour time.Time) { a.Next, a.Recovered, a.window = hour, 0, Window{} }

// rewind has every hour from one on read again, and so counted again.
func (a *Audit) rewind(hour time.Time) {
	if hour.Before(a.Next) {
		a.Unvouched = Without(a.Unvouched, Period{hour, a.Next})
		a.turnTo(hour)
	}
}

// NextAudit gives the request for the hour that is due, if one is. For a job it may be a probe, which goes first.
func (p Plan) NextAudit(s State, now time.Time) (Request, bool) {
	if s.Audit.Next.IsZero() {
		return Request{}, false
	}
	hour, w := p.AuditedHour(s), s.Audit.window
	switch {
	case !w.To.IsZero():
	case hour.Owed:
		w = newWindow(hour.Start, hour.Start.Add(time.Hour))
	default:
		w = newWindow(hour.Own.From, hour.Own.To)
	}
	switch due := p.isDue(s, hour, now) && !w.From.Before(HistoryStart(now)); {
	case due && p.historyHolds(s, w.To, now):
		return p.windowRequest(w, now), true
	case due, p.Finished(s) && !p.historyHolds(s, earlier(hour.Start, p.End), now):
		return p.probeRequest(s, now)
	default:
		return Request{}, false
	}
}

func (p Plan) isDue(s State, hour Hour, now time.Time) bool {
	end := hour.Start.Add(time.Hour)
	if p.Job == nil {
		return earlier(s.Watermark, now).Sub(end) >= p.AuditAfter
	}
	firstReadEnd := earlier(end, p.End)
	if !hour.Owed {
		end = firstReadEnd
	}
	return !hour.Own.Empty() && !s.Watermark.Before(firstReadEnd) && now.Sub(end) >= p.AuditAfter
}

// ApplyAudit gives the events of a reply that are dated within the hour, delivered
// or not. It reports whether the hour is over, and then the state is at the next.
func (p Plan) ApplyAudit(s State, request Request, reply Reply) (step Step, over bool) {
	step = Step{State: s, Stream: request.Stream}
	if due, ok := p.NextAudit(s, reply.Date.Add(clockSlack)); !ok || due.window != request.window || request.skipsAhead() {
		step.Wait = time.Second // the request was made by a clock or a witness that has since been corrected
		return step, false
	}
	w := request.window
	page := w.take(reply)
	if page.last {
		step.State.Audit.turnTo(s.Audit.Next.Add(time.Hour))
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
	odd := func(p Period) bool { return !p.Equal(p.touchedHours()) }
	if odd(Period{a.Since, a.Next}) || slices.ContainsFunc(a.Unvouched, odd) || a.Recovered < 0 {
		return errors.New("the audit is not at a whole hour")
	}
	return nil
}
