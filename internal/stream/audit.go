package stream

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// scheduleAudit picks the first hour, if there is none or it cannot be read.
func (p Plan) scheduleAudit(s *State, now time.Time, justBegun bool) {
	switch next := s.Audit.Next; {
	case p.AuditAfter == 0:
	case next.IsZero() || next.After(dates.CeilHour(now)): // start_at, or a clock that was wrong, lay in the future
		first := p.firstAuditedHour(*s, now, justBegun)
		s.Audit = Audit{Next: first, Since: first}
	default:
		s.Audit.SkipExpired(now)
	}
}

// firstAuditedHour is the first whole hour after where reading stands, and at most cutAge back, unless AuditFrom asks for more.
func (p Plan) firstAuditedHour(s State, now time.Time, justBegun bool) time.Time {
	seam, from := s.Seam().At, p.AuditFrom.Resolve(now)
	switch atSeam := justBegun || s.Watermark.Before(seam); {
	case !atSeam || !p.AuditFrom.IsTime() || !from.Before(seam):
		return dates.Later(dates.CeilHour(dates.Later(s.Watermark, s.NotBefore)), historyCut(now))
	case from.After(dates.FloorHour(seam)):
		return dates.CeilHour(seam)
	default:
		return dates.FloorHour(seam)
	}
}

func (p Plan) giver() receipt.Giver {
	if p.Stream == box.StreamHistory {
		return receipt.FollowedHistory
	}
	return receipt.LiveStream
}

func (p Plan) auditedHour(s State) receipt.Hour {
	hour := dates.Hour(s.Audit.Next)
	return receipt.Hour{Giver: p.giver(), Start: hour.From, Own: dates.Between(dates.Later(hour.From, s.Seam().At), hour.To), Owed: true}
}

// NextAudit gives the request for the hour that is due, which it is once the watermark is audit_after past its end.
// Who follows admin_logs has no count of its own to hold against a freeze, and so also waits for a later event.
func (p Plan) NextAudit(s State, now time.Time) (Request, bool) {
	w := s.Audit.Window(p.auditedHour(s))
	due := !s.Audit.Next.IsZero() && dates.Earlier(s.Watermark, now).Sub(w.To) >= p.AuditAfter && !w.From.Before(HistoryStart(now))
	mayBeFrozen := p.Stream == box.StreamHistory && s.NewestEvent.Before(w.To) && now.Sub(w.To) < p.AuditAfter+LongestFreeze
	if !due || mayBeFrozen {
		return Request{}, false
	}
	request := p.Pager().Request(w, now)
	request.Audit, request.GoesFirst = true, now.Sub(s.Watermark) > time.Hour && !p.Keep(s).From.IsZero()
	return request, true
}

// ApplyAudit takes a reply to NextAudit's request, and reports whether there is anything to deliver or store.
func (p Plan) ApplyAudit(s State, request Request, reply Reply, tally Tally) (liveStep, bool) {
	due, _ := p.NextAudit(s, reply.Date.Add(ClockSlack))
	step, changed := TakeAuditPage[State](&s.Audit, p.Pager(), p.auditedHour(s), due, request, reply, tally)
	step.State = s
	return step, changed
}

// Receipts gives a new one to each hour that the stream has added to since its last. A backlog may add to the same hour
// again and again, so they wait until it is read.
func (p Plan) Receipts(s State, _ time.Time, caughtUp bool, tally Tally) (State, []record.Receipt) {
	if !caughtUp {
		return s, nil
	}
	hours := tally.Outgrown()
	return s, tally.Counted(p.giver(), hours[:min(p.PageSize, len(hours))], s.Audit)
}

// Recovered counts events of the audited hour that were delivered before shutdown cut their page short.
func (Plan) Recovered(s State, events int) State {
	s.Audit.Recovered += events
	return s
}
