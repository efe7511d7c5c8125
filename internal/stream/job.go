package stream

import (
	"cmp"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// settleTime is how late history is taken to store an event, if the user has not said so with audit_after.
const settleTime = time.Hour

// Job is what the plan of a backfill or re-read has beyond any other for admin_logs.
//
// Such a plan reads its period at once, up to the present. The audit then reads again those hours that were
// too young to be whole, with or without receipts. The older hours get their receipts from the count alone.
//
// A backfill that ends at a position of the live stream has these times, in order:
//
//	Start.At       where the period begins
//	Audit.Next     the first hour that was too young
//	Seam           where the live stream's reading began
//	End            where the first read ends, some seconds later
//	reach          where the second read ends, a minute after the seam
//	ReceiptsUntil  the start or the end of the seam's hour, by who gives its receipt
type Job struct {
	// Seam is set if the period ends at an inexact one. The second read goes clockSlack past it.
	Seam time.Time
	// ReceiptsUntil is the end of the last hour that is owed a receipt. It is zero without the audit,
	// and past the period's end if another reader has the rest of that hour, but gives it no receipt.
	ReceiptsUntil time.Time
}

// ForJob returns the plan that reads a period of history beside this one.
func (p Plan) ForJob(period Period, job Job) Plan {
	p.Stream, p.Start, p.End, p.Backfill, p.Job = box.StreamHistory, Start{At: period.From}, period.To, Start{}, &job
	p.AuditAfter = cmp.Or(p.AuditAfter, settleTime)
	return p
}

// ResumeJob fits a stored state to the plan, or begins one. It needs no call, since the live stream has told Box's time.
// No event that the job has delivered is dated at or after untouched.
func (p Plan) ResumeJob(s State, untouched, now time.Time) State {
	from := p.Start.At
	if !s.Begun() {
		s = State{Watermark: from, Position: box.PositionOldest, Audit: Audit{Next: ceilHour(p.reach())}}
		if settled := now.Add(-p.AuditAfter); settled.Before(p.End) {
			s.Audit.Next = floorHour(later(from, settled))
		}
	}
	s.NotBefore = from
	s.skipTo(from) // a backfill may have been shortened
	if s.Audit.Next.Before(floorHour(from)) {
		s.Audit.turnTo(floorHour(from))
	}
	p.scheduleAudit(&s, now, false)

	switch {
	case p.Job.ReceiptsUntil.IsZero():
		s.Audit.Since, s.Audit.Unvouched = time.Time{}, nil
	case s.Audit.Since.IsZero():
		// What was read before the audit was turned on has not been counted, unless it is to be read again.
		s.Audit.Since = later(ceilHour(from), earlier(ceilHour(untouched), s.Audit.Next))
		if lastHour := floorHour(p.End); p.Job.ReceiptsUntil.After(p.End) && !lastHour.Before(s.Audit.Since) {
			s.Audit.Next = earlier(s.Audit.Next, lastHour) // only a read of all of it can count it
		}
		s.Audit.Unvouched = NonEmpty(Period{s.Audit.Since, earlier(s.Audit.Next, p.Job.ReceiptsUntil)})
	default:
		s.Audit.Since = later(s.Audit.Since, ceilHour(from))
		s.Audit.Unvouched = Without(s.Audit.Unvouched, Period{To: s.Audit.Since})
	}
	return s
}

// Owed are the hours that a job gives a receipt.
func (p Plan) Owed(s State) Period {
	if owed := (Period{s.Audit.Since, p.Job.ReceiptsUntil}); !owed.Empty() {
		return owed
	}
	return Period{}
}

// reach is where the second read ends.
func (p Plan) reach() time.Time {
	if p.Job.Seam.IsZero() {
		return p.End
	}
	return p.Job.Seam.Add(clockSlack)
}

// endsAhead reports whether a job's period reaches into the future. The seconds past a seam do not count.
func (p Plan) endsAhead(now time.Time) bool { return p.Job.Seam.IsZero() && now.Before(p.End) }

// unread lists what a job has still to read for the first time.
func (p Plan) unread(s State) []Period {
	var periods []Period
	for _, w := range s.History.Windows {
		periods = append(periods, Period{w.Reached, w.To})
	}
	return NonEmpty(append(periods, Period{later(later(s.Watermark, s.NotBefore), s.History.End), p.End})...)
}

// Remaining is the event time that a job has still to read for the first time.
func (p Plan) Remaining(s State) (left time.Duration) {
	for _, period := range p.unread(s) {
		left += period.To.Sub(period.From)
	}
	return left
}

// Idle reports whether there is nothing to do: for good, or, for a job, until more time has passed.
func (p Plan) Idle(s State, now time.Time) bool {
	if p.Job == nil {
		return p.Finished(s)
	}
	_, auditDue := p.NextAudit(s, now)
	return !auditDue && len(p.Next(s, now)) == 0 && len(p.CountedHours(s, now)) == 0
}

// Done reports whether a job has nothing left to do at any time. One that only looks quiet stays, in case the live stream proves that wrong.
func (p Plan) Done(s State, now time.Time) bool {
	return p.Finished(s) && !s.Audit.Next.Before(p.reach()) && len(s.Audit.Unvouched) == 0 && p.historyHasPassed(s, p.End, now)
}

// fewestReceipts are worth a request and a checkpoint of their own while a job has more to read.
const fewestReceipts = 100

// CountedHours lists hours that a job has read whole, and whose receipts should go out now. They are at most a page.
func (p Plan) CountedHours(s State, now time.Time) []time.Time {
	if len(s.Audit.Unvouched) == 0 {
		return nil
	}
	whole := s.Audit.Unvouched
	for _, period := range p.unread(s) {
		whole = Without(whole, period.touchedHours())
	}
	var hours []time.Time
	for _, period := range whole {
		for hour := period.From; hour.Before(period.To) && len(hours) < p.PageSize; hour = hour.Add(time.Hour) {
			if p.historyHolds(s, hour.Add(time.Hour), now) {
				hours = append(hours, hour)
			}
		}
	}
	if len(hours) < min(fewestReceipts, p.PageSize) && len(s.History.Windows) > 0 {
		return nil
	}
	return hours
}

// Vouched is the state after the receipts for some of CountedHours.
func (s State) Vouched(hours []time.Time) State {
	for _, hour := range hours {
		s.Audit.Unvouched = Without(s.Audit.Unvouched, Period{hour, hour.Add(time.Hour)})
	}
	return s
}

// recountIfVouched answers an event that comes after its hour's receipt, which history in time order would rule out.
func (a *Audit) recountIfVouched(date time.Time) {
	awaited := func(p Period) bool { return p.Holds(date) }
	if !a.Since.IsZero() && !date.Before(a.Since) && len(a.Unvouched) > 0 &&
		date.Before(a.Unvouched[len(a.Unvouched)-1].To) && !slices.ContainsFunc(a.Unvouched, awaited) {
		a.rewind(floorHour(date))
	}
}

// WithoutCounts leaves every hour that awaits a receipt to the audit, after a job's counts have been lost.
func (s State) WithoutCounts() State {
	if len(s.Audit.Unvouched) > 0 {
		s.Audit.rewind(s.Audit.Unvouched[0].From)
	}
	return s
}
