// Package job reads periods of Box's history beside the live stream: backfills and re-reads.
//
// A job's first read takes its whole period at once, up to the present. Its second read takes
// each hour again that was then too young to be whole. The older hours get their receipts from
// the count alone. Plan decides all of that as pure functions, and Runner runs one job after another.
package job

import (
	"cmp"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
)

// defaultSettleTime is how late history is taken to store an event, if the user has not said so with audit_after.
const defaultSettleTime = time.Hour

// Plan is what one job reads.
type Plan struct {
	// Period is that of the first read.
	dates.Period
	// seam is set if the period ends where the live stream began at a position. The date of
	// that is known only to a minute, so the second read goes stream.ClockSlack past it.
	seam  time.Time
	giver receipt.Giver
	// owed are the hours that may get a receipt. It is zero without the audit.
	owed dates.Period
	// settleTime is how old an hour has to be before history is taken to have all of it.
	settleTime time.Duration
	pager      plan.Pager
}

// NewPlan returns the plan for an entry of the agenda, with the live stream's settings.
func NewPlan(entry *Entry, live live.Plan) Plan {
	p := Plan{Period: entry.Period, seam: entry.Seam, giver: entry.Giver(), settleTime: cmp.Or(live.AuditAfter, defaultSettleTime), pager: live.Pager()}
	p.pager.Page.Stream = box.StreamHistory
	if live.AuditAfter > 0 {
		p.owed = receipt.Owed(p.giver, dates.Between(entry.From, entry.Until()))
	}
	return p
}

// Resume fits a stored state to the plan, or begins one. No event that the job has delivered is dated at or after untouched.
func (p Plan) Resume(s State, untouched, now time.Time) State {
	if s.Watermark.IsZero() {
		s = State{Watermark: p.From, Position: box.PositionOldest}
		s.Audit.Next, s.Audit.AskedAt = dates.CeilHour(p.secondReadEnd()), now
		if settled := now.Add(-p.settleTime); settled.Before(p.To) {
			s.Audit.Next = dates.FloorHour(dates.Later(p.From, settled))
		}
	}
	s.NotBefore = p.From // a backfill may have been shortened
	s.History.SkipTo(&s.Watermark, p.From)
	s.History.EndAt(&s.Watermark, p.To) // a corrected start_at may have moved the seam
	if s.Audit.Next.Before(dates.FloorHour(p.From)) {
		s.Audit.TurnTo(dates.FloorHour(p.From))
	}
	s.Audit.SkipExpired(now)
	p.resumeReceipts(&s.Audit, untouched)
	return s
}

// Next lists the requests of the first read that may be in flight together.
func (p Plan) Next(s State, now time.Time) []plan.Request {
	w, ok := p.nextWindow(s, now)
	switch {
	case p.ReadToItsEnd(s):
		return nil
	case s.History.ClockSuspect():
		return []plan.Request{p.pager.ClockRequest()}
	case len(s.History.Windows) > 0:
	case ok:
		s.History = plan.HistoryOf(w)
	case p.endsAhead(now):
		return nil // the live stream's calls keep the clock
	default:
		return []plan.Request{p.pager.ClockRequest()} // the period has left Box's year, if the clock is right
	}
	return s.History.Requests(p.pager, p.To, s.Audit.Next, now)
}

// nextWindow is what the first read may take by now. A period that ends in the future is read as time passes.
func (p Plan) nextWindow(s State, now time.Time) (plan.Window, bool) {
	to, worthCalls := p.To, true
	if p.endsAhead(now) {
		to = now.Add(-plan.HistoryDelay)
		worthCalls = to.Sub(s.Watermark) >= plan.HistoryDelay
	}
	return plan.NewWindow(s.Watermark, to), worthCalls && s.Watermark.Before(to) && to.After(plan.HistoryStart(now))
}

// Apply takes a reply to the first read. What has left Box's year is a step of its own, to be stored even if the page is held.
func (p Plan) Apply(s State, request plan.Request, reply plan.Reply) (steps []plan.Step[State]) {
	before := s.Watermark
	s.History.TrustClock()
	s.Audit.SkipExpired(reply.Date)
	if s.History.HasExpired(s.Watermark, reply.Date) {
		s.Audit.oweFrom(dates.CeilHour(plan.HistoryStart(reply.Date)))
		lost := s.History.DropExpired(&s.Watermark, reply.Date)
		steps = append(steps, plan.Step[State]{State: s, Notices: lost})
	}
	last := plan.Step[State]{Stream: request.Stream}
	if !request.ClockOnly {
		page := p.takePage(&s, request, reply)
		last.Events, last.Wait = page.Events, p.pager.WaitAfter(page)
	} else if next := p.Next(s, reply.Date); len(next) > 0 && next[0].ClockOnly {
		last.Wait = p.pager.PollInterval
	}
	last.State, last.Advanced = s, s.Watermark.After(before)
	return append(steps, last)
}

func (p Plan) takePage(s *State, request plan.Request, reply plan.Reply) plan.WindowPage {
	if next, ok := p.nextWindow(*s, reply.Date.Add(plan.ClockSlack)); ok {
		s.History.Open(request, next)
	}
	page, ok := s.History.Take(&s.Watermark, request, reply)
	if ok && !page.Last {
		if s.History.ShareOut(request, page, p.pager.Concurrency, s.Audit.Next); p.pager.Concurrency > 1 {
			s.History.SplitAt(s.Audit.Next) // what is read only once can be shared out
		}
	}
	if p.Owed(*s).Holds(page.Oldest) && !slices.ContainsFunc(s.Audit.AwaitingReceipt, func(hours dates.Period) bool { return hours.Holds(page.Oldest) }) {
		s.Audit.Rewind(dates.FloorHour(page.Oldest)) // its receipt has gone out without this event
	}
	if page.Newest.After(s.NewestEvent) {
		// An earlier window that ended with nothing after it may have met a freeze, which has ended since.
		p.readAgain(s, dates.Between(p.ProvenUntil(*s).Add(time.Second), request.Window.From))
		s.NewestEvent = page.Newest
	}
	return page
}

// Refused mends the state after Box answered 400, naming the position or not.
func (Plan) Refused(s State, request plan.Request, namesPosition bool, _ time.Time) plan.Step[State] {
	if request.Audit {
		s.Audit.RestartHour()
		s.Audit.probePosition = ""
		return plan.Step[State]{State: s}
	}
	notices := s.History.Refused(request, namesPosition)
	return plan.Step[State]{State: s, Notices: notices}
}

// Keep asks for the ids that the second read needs, and for the counts of all hours that get a receipt.
func (p Plan) Keep(s State) plan.Keep {
	return plan.Keep{From: s.Audit.Next, Overdue: s.Watermark.Add(-time.Hour - p.settleTime - dates.Day), CountFrom: s.Audit.Since}
}

// ReadToItsEnd reports whether the first read has come to the end of the period. History may have been frozen then.
func (p Plan) ReadToItsEnd(s State) bool { return !s.Watermark.Before(p.To) }

// Finished reports whether the first read has delivered the whole period, as far as anything shows.
// The last minutes do not count: history is always that far behind, and the second read comes back for them.
func (p Plan) Finished(s State, now time.Time) bool {
	// Just after the seam, the live stream is always ahead of history. That is worth a probe only if receipts wait for it.
	justBegun := now.Before(p.seam.Add(plan.HistoryDelay)) && len(s.Audit.AwaitingReceipt) == 0
	return p.ReadToItsEnd(s) && (justBegun || p.historyHolds(s, dates.Earlier(p.To, now.Add(-plan.HistoryDelay))))
}

// Stage returns the stage that follows another. A job that is not idle still has receipts to give or a probe to make.
// To be done it needs proof: it is not enough that the tenant looks quiet.
func (p Plan) Stage(stage Stage, s State, idle bool, now time.Time) Stage {
	switch finished := p.Finished(s, now); {
	case !p.ReadToItsEnd(s), s.Audit.Frozen && !finished:
		return Reading
	case !idle || !finished:
		return stage
	case s.Audit.Next.Before(p.secondReadEnd()), p.ProvenUntil(s).Before(p.end()):
		return Settling
	default:
		return Done
	}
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
	return p.seam.Add(plan.ClockSlack)
}

// end is that of all that the job delivers or gives a receipt for.
func (p Plan) end() time.Time { return dates.Later(p.secondReadEnd(), p.owed.To) }

// endsAhead reports whether the period reaches into the future. The seconds past a seam do not count.
func (p Plan) endsAhead(now time.Time) bool { return p.seam.IsZero() && now.Before(p.To) }
