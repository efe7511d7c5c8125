// Package job reads periods of Box's history beside the live stream: backfills and re-reads.
//
// A job's first read takes its whole period at once, up to the present. Its second read takes
// each hour again that was then too young to be whole. The older hours get their receipts from
// the count alone. Plan decides all of that as pure functions, and Runner runs one job after another.
package job

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/job/agenda"
	"github.com/boxreceiver/boxreceiver/internal/receipt"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// defaultSettleTime is how late history is taken to store an event, if the user has not said so with audit_after.
const defaultSettleTime = time.Hour

type step = stream.Step[State]

// Plan is what one job reads.
type Plan struct {
	// Period is that of the first read.
	dates.Period
	// seam is set if the period ends at an inexact one. The second read goes stream.ClockSlack past it.
	seam  time.Time
	giver receipt.Giver
	// owedUntil is the end of the last hour that gets a receipt, and zero without the audit.
	owedUntil time.Time
	// settleTime is how old an hour has to be before history is taken to have all of it.
	settleTime time.Duration
	pager      stream.Pager
}

// NewPlan returns the plan for an entry of the agenda, with the live stream's settings.
func NewPlan(entry *agenda.Entry, live stream.Plan, liveState stream.State) Plan {
	p := Plan{Period: entry.Period, seam: entry.Seam, giver: entry.Giver(), settleTime: cmp.Or(live.AuditAfter, defaultSettleTime), pager: live.Pager()}
	p.pager.Page.Stream = box.StreamHistory
	if live.AuditAfter > 0 {
		p.owedUntil = receipt.OwedUntil(p.giver, entry.Until(), liveState.Audit.Since)
	}
	return p
}

// Resume fits a stored state to the plan, or begins one. No event that the job has delivered is dated at or after untouched.
func (p Plan) Resume(s State, untouched, now time.Time) State {
	if s.Watermark.IsZero() {
		s = State{Watermark: p.From, Position: box.PositionOldest}
		s.Audit.Next = dates.CeilHour(p.secondReadEnd())
		if settled := now.Add(-p.settleTime); settled.Before(p.To) {
			s.Audit.Next = dates.FloorHour(dates.Later(p.From, settled))
		}
	}
	s.NotBefore = p.From // a backfill may have been shortened
	s.Audit.giveUp(dates.Between(s.Watermark, p.From))
	s.History.SkipTo(&s.Watermark, p.From)
	if s.Audit.Next.Before(dates.FloorHour(p.From)) {
		s.Audit.TurnTo(dates.FloorHour(p.From))
	}
	s.Audit.SkipExpired(now)
	p.resumeReceipts(&s.Audit, untouched)
	return s
}

// Next lists the requests of the first read that may be in flight together.
func (p Plan) Next(s State, now time.Time) []stream.Request {
	w, ok := p.nextWindow(s, now)
	switch {
	case p.Finished(s):
		return nil
	case s.History.ClockSuspect():
		return []stream.Request{p.pager.ClockRequest()}
	case len(s.History.Windows) > 0:
	case ok:
		s.History = stream.HistoryOf(w)
	case p.endsAhead(now):
		return nil // the live stream's calls keep the clock
	default:
		return []stream.Request{p.pager.ClockRequest()} // the period has left Box's year, if the clock is right
	}
	return s.History.Requests(p.pager, p.To, s.Audit.Next, now)
}

// nextWindow is what the first read may take by now. A period that ends in the future is read as time passes.
func (p Plan) nextWindow(s State, now time.Time) (stream.Window, bool) {
	to, worthCalls := p.To, true
	if p.endsAhead(now) {
		to = now.Add(-stream.HistoryDelay)
		worthCalls = to.Sub(s.Watermark) >= stream.HistoryDelay
	}
	return stream.NewWindow(s.Watermark, to), worthCalls && s.Watermark.Before(to) && to.After(stream.HistoryStart(now))
}

// Apply takes a reply to the first read. What has left Box's year is a step of its own, to be stored even if the page is held.
func (p Plan) Apply(s State, request stream.Request, reply stream.Reply) (steps []step) {
	before := s.Watermark
	s.History.TrustClock()
	s.Audit.SkipExpired(reply.Date)
	if s.History.HasExpired(s.Watermark, reply.Date) {
		s.Audit.giveUp(dates.Between(s.Watermark, stream.HistoryStart(reply.Date)))
		lost := s.History.DropExpired(&s.Watermark, reply.Date)
		steps = append(steps, step{State: s, Notices: lost})
	}
	last := step{Stream: request.Stream}
	if !request.ClockOnly {
		page := p.takePage(&s, request, reply)
		last.Events, last.Wait = page.Events, p.pager.WaitAfter(page)
	} else if next := p.Next(s, reply.Date); len(next) > 0 && next[0].ClockOnly {
		last.Wait = p.pager.PollInterval
	}
	last.State, last.Advanced = s, s.Watermark.After(before)
	return append(steps, last)
}

func (p Plan) takePage(s *State, request stream.Request, reply stream.Reply) stream.WindowPage {
	if next, ok := p.nextWindow(*s, reply.Date.Add(stream.ClockSlack)); ok {
		s.History.Open(request, next)
	}
	page, ok := s.History.Take(&s.Watermark, request, reply)
	s.NewestEvent = dates.Later(s.NewestEvent, page.Newest)
	s.Audit.recountIfVouched(page.Oldest)
	if ok && !page.Last {
		if s.History.ShareOut(request, page, p.pager.Concurrency, s.Audit.Next); p.pager.Concurrency > 1 {
			s.History.SplitAt(s.Audit.Next) // what is read only once can be shared out
		}
	}
	return page
}

// Refused mends the state after Box answered 400, naming the position or not.
func (Plan) Refused(s State, request stream.Request, namesPosition bool, _ time.Time) step {
	if request.Audit {
		s.Audit.RestartHour()
		return step{State: s}
	}
	notices := s.History.Refused(request, namesPosition)
	return step{State: s, Notices: notices}
}

// Keep asks for the ids that the second read needs, and for the counts of all hours that get a receipt.
func (p Plan) Keep(s State) stream.Keep {
	return stream.Keep{From: s.Audit.Next, Overdue: s.Watermark.Add(-time.Hour - p.settleTime - dates.Day), CountFrom: s.Audit.Since}
}

// Finished reports whether the first read is over.
func (p Plan) Finished(s State) bool { return !s.Watermark.Before(p.To) }

// Done reports whether the job has nothing left to do at any time. One that only looks quiet stays, in case the live stream proves that wrong.
func (p Plan) Done(s State, now time.Time) bool {
	return p.Finished(s) && !s.Audit.Next.Before(p.secondReadEnd()) && len(s.Audit.AwaitingReceipt) == 0 && p.historyHasPassed(s, p.To, now)
}

// Remaining is the event time that the first read has left.
func (p Plan) Remaining(s State) (left time.Duration) {
	for _, period := range p.unread(s) {
		left += period.To.Sub(period.From)
	}
	return left
}

func (p Plan) unread(s State) (periods []dates.Period) {
	for _, w := range s.History.Windows {
		periods = append(periods, dates.Between(w.Reached, w.To))
	}
	return dates.NonEmpty(append(periods, dates.Between(dates.Later(s.Watermark, s.History.End), p.To))...)
}

func (p Plan) secondReadEnd() time.Time {
	if p.seam.IsZero() {
		return p.To
	}
	return p.seam.Add(stream.ClockSlack)
}

// endsAhead reports whether the period reaches into the future. The seconds past a seam do not count.
func (p Plan) endsAhead(now time.Time) bool { return p.seam.IsZero() && now.Before(p.To) }
