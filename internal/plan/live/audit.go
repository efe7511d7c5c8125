package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// scheduleAudit picks the first hour, if there is none or it cannot be read.
func (p Plan) scheduleAudit(s *State, now time.Time, justBegun bool) {
	switch next := s.Audit.Next; {
	case p.AuditAfter == 0:
	case next.IsZero() || next.After(dates.CeilHour(now)): // start_at, or a clock that was wrong, lay in the future
		from := p.auditStart(*s, now, justBegun)
		s.Audit = plan.Audit{Next: dates.FloorHour(from), Since: receipt.Owed(p.giver(), dates.Between(from, dates.Never)).From}
	default:
		s.Audit.SkipExpired(now)
	}
}

// auditStart is the first whole hour after where reading stands, and at most cutAge back.
// If reading is just beginning and AuditFrom lies before the seam, it is the seam, so that the rest of that hour is compared too.
func (p Plan) auditStart(s State, now time.Time, justBegun bool) time.Time {
	seam := s.Seam().At
	if (justBegun || !s.Watermark.After(seam)) && p.AuditFrom.IsTime() && p.AuditFrom.Resolve(now).Before(seam) {
		return seam
	}
	return dates.Later(dates.CeilHour(dates.Later(s.Watermark, s.NotBefore)), historyCut(now))
}

func (p Plan) giver() receipt.Giver {
	if p.Stream == box.StreamHistory {
		return receipt.FollowedHistory
	}
	return receipt.LiveStream
}

func (p Plan) auditedHour(s State) receipt.Hour {
	hour := dates.Hour(s.Audit.Next)
	own := dates.Between(dates.Later(hour.From, s.Seam().At), hour.To)
	return receipt.Hour{Giver: p.giver(), Start: hour.From, Own: own, Owed: !hour.From.Before(s.Audit.Since)}
}

// NextAudit gives the request for the hour that is due, which it is once the watermark is audit_after past its end.
// With admin_logs there is no live count to show a freeze, so the hour also waits for a later event.
func (p Plan) NextAudit(s State, now time.Time) (plan.Request, bool) {
	w := s.Audit.Window(p.auditedHour(s))
	due := !s.Audit.Next.IsZero() && dates.Earlier(s.Watermark, now).Sub(w.To) >= p.AuditAfter && !w.From.Before(plan.HistoryStart(now))
	mayBeFrozen := p.Stream == box.StreamHistory && s.NewestEvent.Before(w.To) && now.Sub(w.To) < p.AuditAfter+plan.LongestFreeze
	if !due || mayBeFrozen {
		return plan.Request{}, false
	}
	request := p.Pager().Request(w, now)
	request.Audit, request.GoesFirst = true, now.Sub(s.Watermark) > time.Hour && !p.Keep(s).From.IsZero()
	return request, true
}

// ApplyAudit takes a reply to NextAudit's request, and reports whether there is anything to deliver or store.
func (p Plan) ApplyAudit(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	due, _ := p.NextAudit(s, reply.Date.Add(plan.ClockSlack))
	step, changed := plan.TakeAuditPage[State](&s.Audit, p.Pager(), p.auditedHour(s), due, request, reply, tally)
	step.Lacked = dates.Between(s.Seam().End(), dates.Never) // an event from the moment of the start may have come before it
	for i := range step.Events {
		if step.Lacked.Holds(step.Events[i].Time) {
			s.Audit.Recovered++
		}
	}
	step.State = s
	return step, changed
}

// Receipts gives a new one to each hour that the stream has added to since its last. A backlog may add to the same hour
// again and again, so they wait until it is read.
func (p Plan) Receipts(s State, _ time.Time, caughtUp bool, tally plan.Tally) (State, []record.Receipt) {
	if !caughtUp {
		return s, nil
	}
	hours := tally.Outgrown()
	return s, tally.Counted(p.giver(), hours[:min(p.PageSize, len(hours))], s.Audit)
}
