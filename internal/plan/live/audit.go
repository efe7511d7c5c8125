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
func (stream Stream) scheduleAudit(s *State, now time.Time, justBegun bool) {
	switch next := s.Audit.Next; {
	case stream.AuditAfter == 0:
	case next.IsZero() || next.After(dates.CeilHour(now)): // start_at, or a clock that was wrong, lay in the future
		from := stream.auditStart(*s, now, justBegun)
		s.Audit = plan.HourScan{Next: dates.FloorHour(from), Since: receipt.Due(stream.issuer(), dates.Between(from, dates.Never)).From}
	default:
		s.Audit.SkipExpired(now)
	}
}

// auditStart is the first whole hour after where reading stands, and at most cutAge back.
// If reading is just beginning and AuditFrom lies before the seam, it is the seam, so that the rest of that hour is compared too.
func (stream Stream) auditStart(s State, now time.Time, justBegun bool) time.Time {
	liveStart := s.LiveStart().At
	if (justBegun || !s.Watermark.After(liveStart)) && stream.AuditFrom.IsTime() && stream.AuditFrom.Resolve(now).Before(liveStart) {
		return liveStart
	}
	return dates.Later(dates.CeilHour(dates.Later(s.Watermark, s.NotBefore)), handoverTime(now))
}

func (stream Stream) issuer() receipt.Issuer {
	if stream.Type == box.StreamHistory {
		return receipt.FollowedHistory
	}
	return receipt.LiveStream
}

func (stream Stream) auditedHour(s State) receipt.Hour {
	hour := dates.Hour(s.Audit.Next)
	own := dates.Between(dates.Later(hour.From, s.LiveStart().At), hour.To)
	return receipt.Hour{Issuer: stream.issuer(), Start: hour.From, Own: own, Due: !hour.From.Before(s.Audit.Since)}
}

// NextVerification gives the request for the hour that is due, which it is once the watermark is audit_after past its end.
// With admin_logs there is no live count to show a freeze, so the hour also waits for a later event.
func (stream Stream) NextVerification(s State, now time.Time) (plan.Request, bool) {
	w := s.Audit.Window(stream.auditedHour(s))
	ready := !s.Audit.Next.IsZero() && dates.Earlier(s.Watermark, now).Sub(w.To) >= stream.AuditAfter && !w.From.Before(plan.HistoryStart(now))
	mayBeStalled := stream.Type == box.StreamHistory && s.NewestEvent.Before(w.To) && now.Sub(w.To) < stream.AuditAfter+plan.LongestStall
	if !ready || mayBeStalled {
		return plan.Request{}, false
	}
	request := stream.Pager().Request(w, now)
	request.Kind, request.GoesFirst = plan.KindAudit, now.Sub(s.Watermark) > time.Hour && !stream.Retention(s).From.IsZero()
	return request, true
}

// ApplyVerification takes a reply to NextAudit's request, and reports whether there is anything to deliver or store.
func (stream Stream) ApplyVerification(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	current, _ := stream.NextVerification(s, reply.Date.Add(plan.ClockSlack))
	step, changed := plan.TakeScanPage[State](&s.Audit, stream.Pager(), stream.auditedHour(s), current, request, reply, tally)
	step.RecoveredIn = dates.Between(s.LiveStart().End(), dates.Never) // an event from the moment of the start may have come before it
	for i := range step.Events {
		if step.RecoveredIn.Holds(step.Events[i].Time) {
			s.Audit.Recovered++
		}
	}
	step.State = s
	return step, changed
}

// Receipts gives a new one to each hour that the stream has added to since its last. A backlog may add to the same hour
// again and again, so they wait until it is read.
func (stream Stream) Receipts(s State, _ time.Time, caughtUp bool, tally plan.Tally) (State, []record.Receipt) {
	if !caughtUp {
		return s, nil
	}
	hours := tally.Outgrown()
	return s, tally.Counted(stream.issuer(), hours[:min(stream.PageSize, len(hours))], s.Audit)
}
