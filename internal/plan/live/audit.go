package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// scheduleAudit picks the first hour for the audit (the hourly comparison of delivered events with Box's history) if the audit has
// no hour yet, or one in the future. Otherwise it skips any hours that Box no longer holds.
func (stream Stream) scheduleAudit(s *State, now time.Time, justBegun bool) {
	switch next := s.Audit.Next; {
	case stream.AuditAfter == 0:
	// The next hour can lie in the future if start_at did, or if the clock was wrong.
	case next.IsZero() || next.After(dates.CeilHour(now)):
		from := stream.auditStart(*s, now, justBegun)
		s.Audit = plan.HourScan{Next: dates.FloorHour(from), Since: receipt.Due(stream.issuer(), dates.Between(from, dates.Never)).From}
	default:
		s.Audit.SkipExpired(now)
	}
}

// auditStart returns the date at which a new audit begins: the first whole hour at or after the watermark, but at most 12 days
// ago. If reading is just beginning and a backfill covers the time before, the audit begins at the live start (where live reading
// began), so that the rest of that hour is audited too.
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

// NextVerification returns the audit's next request, and whether it is ready to be sent. An hour is ready for its audit once the
// watermark is audit_after past the hour's end. With `stream_type: admin_logs` there is no live stream to reveal that history has
// stalled, so the hour also waits for a later event, for up to plan.LongestStall.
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

// ApplyVerification applies a page of the audit. The step holds the events that the stream missed, or the receipt of a finished
// hour. The bool reports whether there is anything to deliver or store.
func (stream Stream) ApplyVerification(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	current, _ := stream.NextVerification(s, reply.Date.Add(plan.ClockSlack))
	step, changed := plan.TakeScanPage[State](&s.Audit, stream.Pager(), stream.auditedHour(s), current, request, reply, tally)
	// Only events safely after the live start count as recovered. An event from that very moment may have come before the first
	// stream position, so the live stream did not miss it.
	step.RecoveredIn = dates.Between(s.LiveStart().End(), dates.Never)
	for i := range step.Events {
		if step.RecoveredIn.Holds(step.Events[i].Time) {
			s.Audit.Recovered++
		}
	}
	step.State = s
	return step, changed
}

// Receipts issues a new receipt for each hour that has received more events since its last receipt. It issues none until the
// stream is caught up, because a backlog may add to the same hour again and again.
func (stream Stream) Receipts(s State, _ time.Time, caughtUp bool, tally plan.Tally) (State, []record.Receipt) {
	if !caughtUp {
		return s, nil
	}
	hours := tally.Outgrown()
	return s, tally.Counted(stream.issuer(), hours[:min(stream.PageSize, len(hours))], s.Audit)
}
