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

// Job is what one job reads.
type Job struct {
	// Period is that of the first read.
	dates.Period
	// seam is set if the period ends where the live stream began at a position. The date of
	// that is known only to a minute, so the second read goes stream.ClockSlack past it.
	liveStart time.Time
	issuer    receipt.Issuer
	// owed are the hours that may get a receipt. It is zero without the audit.
	due dates.Period
	// settleTime is how old an hour has to be before history is taken to have all of it.
	settleTime time.Duration
	pager      plan.Pager
}

// New returns the plan for an entry of the agenda, with the live stream's settings.
func New(entry *Entry, stream live.Stream) Job {
	j := Job{Period: entry.Period, liveStart: entry.LiveStart, issuer: entry.Issuer(), settleTime: cmp.Or(stream.AuditAfter, defaultSettleTime), pager: stream.Pager()}
	j.pager.Page.Stream = box.StreamHistory
	if stream.AuditAfter > 0 {
		j.due = receipt.Due(j.issuer, dates.Between(entry.From, entry.Until()))
	}
	return j
}

// Resume fits a stored state to the plan, or begins one. No event that the job has delivered is dated at or after untouched.
func (j Job) Resume(s State, deliveredBefore, now time.Time) State {
	if s.Watermark.IsZero() {
		s = State{Watermark: j.From, Position: box.PositionOldest}
		s.SecondPass.Next, s.SecondPass.AskedAt = dates.CeilHour(j.secondPassEnd()), now
		if settled := now.Add(-j.settleTime); settled.Before(j.To) {
			s.SecondPass.Next = dates.FloorHour(dates.Later(j.From, settled))
		}
	}
	s.NotBefore = j.From // a backfill may have been shortened
	s.History.SkipTo(&s.Watermark, j.From)
	s.History.EndAt(&s.Watermark, j.To) // a corrected start_at may have moved the seam
	if s.SecondPass.Next.Before(dates.FloorHour(j.From)) {
		s.SecondPass.TurnTo(dates.FloorHour(j.From))
	}
	s.SecondPass.SkipExpired(now)
	j.resumeReceipts(&s.SecondPass, deliveredBefore)
	return s
}

// Next lists the requests of the first read that may be in flight together.
func (j Job) Next(s State, now time.Time) []plan.Request {
	w, ok := j.nextWindow(s, now)
	switch {
	case j.ReadToItsEnd(s):
		return nil
	case s.History.ClockSuspect():
		return []plan.Request{j.pager.ClockRequest()}
	case len(s.History.Windows) > 0:
	case ok:
		s.History = plan.HistoryOf(w)
	case j.endsAhead(now):
		return nil // the live stream's calls keep the clock
	default:
		return []plan.Request{j.pager.ClockRequest()} // the period has left Box's year, if the clock is right
	}
	return s.History.Requests(j.pager, j.To, s.SecondPass.Next, now)
}

// nextWindow is what the first read may take by now. A period that ends in the future is read as time passes.
func (j Job) nextWindow(s State, now time.Time) (plan.Window, bool) {
	to, worthCalls := j.To, true
	if j.endsAhead(now) {
		to = now.Add(-plan.HistoryDelay)
		worthCalls = to.Sub(s.Watermark) >= plan.HistoryDelay
	}
	return plan.NewWindow(s.Watermark, to), worthCalls && s.Watermark.Before(to) && to.After(plan.HistoryStart(now))
}

// Apply takes a reply to the first read. What has left Box's year is a step of its own, to be stored even if the page is held.
func (j Job) Apply(s State, request plan.Request, reply plan.Reply) (steps []plan.Step[State]) {
	before := s.Watermark
	s.History.TrustClock()
	s.SecondPass.SkipExpired(reply.Date)
	if s.History.HasExpired(s.Watermark, reply.Date) {
		s.SecondPass.dropReceiptsBefore(dates.CeilHour(plan.HistoryStart(reply.Date)))
		lost := s.History.DropExpired(&s.Watermark, reply.Date)
		steps = append(steps, plan.Step[State]{State: s, Notices: lost})
	}
	last := plan.Step[State]{Stream: request.Stream}
	if request.Kind != plan.KindClock {
		page := j.takePage(&s, request, reply)
		last.Events, last.Wait = page.Events, j.pager.WaitAfter(page)
	} else if next := j.Next(s, reply.Date); len(next) > 0 && next[0].Kind == plan.KindClock {
		last.Wait = j.pager.PollInterval
	}
	last.State, last.Advanced = s, s.Watermark.After(before)
	return append(steps, last)
}

func (j Job) takePage(s *State, request plan.Request, reply plan.Reply) plan.WindowPage {
	if next, ok := j.nextWindow(*s, reply.Date.Add(plan.ClockSlack)); ok {
		s.History.Open(request, next)
	}
	page, ok := s.History.Take(&s.Watermark, request, reply)
	if ok && !page.Last {
		if s.History.SplitForWorkers(request, page, j.pager.Concurrency, s.SecondPass.Next); j.pager.Concurrency > 1 {
			s.History.SplitAt(s.SecondPass.Next) // what is read only once can be shared out
		}
	}
	if j.Due(*s).Holds(page.Oldest) && !slices.ContainsFunc(s.SecondPass.AwaitingReceipt, func(hours dates.Period) bool { return hours.Holds(page.Oldest) }) {
		s.SecondPass.Rewind(dates.FloorHour(page.Oldest)) // its receipt has gone out without this event
	}
	if page.Newest.After(s.NewestEvent) {
		// An earlier window that ended with nothing after it may have met a freeze, which has ended since.
		j.readAgain(s, dates.Between(j.provenUntil(*s).Add(time.Second), request.Window.From))
		s.NewestEvent = page.Newest
	}
	return page
}

// ApplyRefusal mends the state after Box answered 400, naming the position or not.
func (Job) ApplyRefusal(s State, request plan.Request, namesPosition bool, _ time.Time) plan.Step[State] {
	if request.Kind.IsVerification() {
		s.SecondPass.RestartHour()
		s.SecondPass.probePosition = ""
		return plan.Step[State]{State: s}
	}
	notices := s.History.ApplyRefusal(request, namesPosition)
	return plan.Step[State]{State: s, Notices: notices}
}

// Retention asks for the ids that the second read needs, and for the counts of all hours that get a receipt.
func (j Job) Retention(s State) plan.Retention {
	return plan.Retention{From: s.SecondPass.Next, Overdue: s.Watermark.Add(-time.Hour - j.settleTime - dates.Day), CountFrom: s.SecondPass.Since}
}

// ReadToItsEnd reports whether the first read has come to the end of the period. History may have been frozen then.
func (j Job) ReadToItsEnd(s State) bool { return !s.Watermark.Before(j.To) }

// Remaining is the event time that the first read has left.
func (j Job) Remaining(s State) (left time.Duration) {
	for _, period := range j.unread(s) {
		left += period.To.Sub(period.From)
	}
	return left
}

func (j Job) unread(s State) (periods []dates.Period) {
	for _, w := range s.History.Windows {
		periods = append(periods, dates.Between(w.Reached, w.To))
	}
	return dates.NonEmpty(append(periods, dates.Between(dates.Later(s.Watermark, s.History.End), j.To))...)
}

func (j Job) secondPassEnd() time.Time {
	if j.liveStart.IsZero() {
		return j.To
	}
	return j.liveStart.Add(plan.ClockSlack)
}

// end is that of all that the job delivers or gives a receipt for.
func (j Job) end() time.Time { return dates.Later(j.secondPassEnd(), j.due.To) }

// endsAhead reports whether the period reaches into the future. The seconds past a seam do not count.
func (j Job) endsAhead(now time.Time) bool { return j.liveStart.IsZero() && now.Before(j.To) }
