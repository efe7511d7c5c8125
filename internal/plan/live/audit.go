package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// scheduleAudit picks the first hour for the hourly comparison of delivered events with Box's history, if none is set or it lies in
// the future. Otherwise it skips any hours that are older than the year that Box keeps.
func (stream Stream) scheduleAudit(s *State, now time.Time, justBegun bool) {
	switch next := s.Audit.Next; {
	case stream.AuditAfter == 0:
	// The next hour to check for missed events can lie in the future because of a future start_at or a wrong clock.
	case next.IsZero() || next.After(dates.CeilHour(now)):
		from := stream.auditStart(*s, now, justBegun)
		s.Audit = plan.HourScan{Next: dates.FloorHour(from), Since: receipt.Due(stream.issuer(), dates.Between(from, dates.Never)).From}
	default:
		s.Audit.SkipExpired(now)
	}
}

// auditStart returns the event time at which the hourly check for missed events begins: normally the next whole hour after the
// point that reading has reached. If a backfill ends where live reading began, the check begins exactly there, to leave no gap.
//
// A read that is over 12 days behind normally starts its check at 12 days ago. Older events come from Box's history, so comparing
// them with history would find nothing.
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

// NextVerification returns the next request of the hourly check for missed events, and whether to send it now. With `audit_after:
// 1h`, the hour 10:00 to 11:00 is checked once reading has reached 12:00. Box's history can stop updating without an error, so with
// `stream_type: admin_logs` the check also waits, up to a day, for an event later than that hour.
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

// ApplyVerification handles one page of the hourly comparison with Box's history. It returns the events that the stream missed or,
// after the hour's last page, a record of the hour's event count. The bool is false if there is nothing to deliver or store.
func (stream Stream) ApplyVerification(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	current, _ := stream.NextVerification(s, reply.Date.Add(plan.ClockSlack))
	step, changed := plan.TakeScanPage[State](&s.Audit, stream.Pager(), stream.auditedHour(s), current, request, reply, tally)
	// Label an event as missed by the live stream only if it is dated clearly after live reading began. An event from that very
	// moment may have happened just before the start, in which case the live stream was right not to return it.
	step.RecoveredIn = dates.Between(s.LiveStart().End(), dates.Never)
	for i := range step.Events {
		if step.RecoveredIn.Holds(step.Events[i].Time) {
			s.Audit.Recovered++
		}
	}
	step.State = s
	return step, changed
}

// Receipts returns a corrected event count (a receipt) for each hour that has gained events since its count was sent. It returns
// none until the stream is caught up, because a backlog may add to the same hour again and again.
func (stream Stream) Receipts(s State, _ time.Time, caughtUp bool, tally plan.Tally) (State, []record.Receipt) {
	if !caughtUp {
		return s, nil
	}
	hours := tally.Outgrown()
	return s, tally.Counted(stream.issuer(), hours[:min(stream.PageSize, len(hours))], s.Audit)
}
