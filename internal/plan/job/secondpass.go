package job

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// During the first read, receipts wait until fewestReceipts are ready, since each batch costs a delivery and a checkpoint.
const fewestReceipts = 100

// resumeReceipts decides which hours get a receipt, since the period may have changed, or audit_after been added or removed.
func (p Plan) resumeReceipts(a *Audit, untouched time.Time) {
	if p.owed.Empty() {
		a.Since, a.AwaitingReceipt = time.Time{}, nil
		return
	}
	if a.Since.IsZero() {
		// What was delivered without the audit was not counted, so its hours get a receipt only from a second read.
		a.Since = dates.Later(p.owed.From, dates.Earlier(dates.CeilHour(untouched), a.Next))
		a.AwaitingReceipt = dates.NonEmpty(dates.Between(a.Since, a.Next))
	}
	a.oweFrom(p.owed.From)
	a.AwaitingReceipt = dates.Without(a.AwaitingReceipt, dates.Between(p.owed.To, dates.Never))
	if last := len(a.AwaitingReceipt) - 1; last >= 0 && a.AwaitingReceipt[last].To.After(p.To) {
		a.Rewind(dates.FloorHour(p.To)) // the job delivers only a part of its last hour, so history has to count it
	}
}

// Owed are the hours that the job gives a receipt.
func (p Plan) Owed(s State) dates.Period {
	if owed := dates.Between(s.Audit.Since, p.owed.To); !owed.From.IsZero() && !owed.Empty() {
		return owed
	}
	return dates.Period{}
}

func (p Plan) auditedHour(s State) receipt.Hour {
	hour := dates.Hour(s.Audit.Next)
	own := dates.Between(dates.Later(hour.From, p.From), dates.Earlier(hour.To, p.secondReadEnd()))
	return receipt.Hour{Giver: p.giver, Start: hour.From, Own: own, Owed: p.Owed(s).Holds(hour.From)}
}

// NextAudit gives the second read's request for the hour that is due, or a probe if history may be frozen.
func (p Plan) NextAudit(s State, now time.Time) (plan.Request, bool) {
	hour := p.auditedHour(s)
	w := s.Audit.Window(hour)
	switch due := p.isDue(s, hour, now) && !w.From.Before(plan.HistoryStart(now)); {
	case due && p.historyHolds(s, w.To):
		request := p.pager.Request(w, now)
		request.Audit, request.GoesFirst = true, now.Sub(s.Watermark) > time.Hour
		return request, true
	case due, p.ReadToItsEnd(s) && !p.Finished(s, now), p.needsLastProbe(s, now):
		return p.probe(s, now)
	default:
		return plan.Request{}, false
	}
}

// isDue reports whether the first read has passed an hour, and what the second would read of it is old enough to be whole.
func (p Plan) isDue(s State, hour receipt.Hour, now time.Time) bool {
	end := hour.Start.Add(time.Hour)
	firstReadEnd := dates.Earlier(end, p.To)
	if !hour.Owed {
		end = firstReadEnd
	}
	return !hour.Own.Empty() && !s.Watermark.Before(firstReadEnd) && now.Sub(end) >= p.settleTime
}

// ApplyAudit takes a reply to NextAudit's request, and reports whether there is anything to deliver or store.
// What it finds is not called recovered, since a job cannot tell what the live stream has given.
func (p Plan) ApplyAudit(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	if isProbe(request) {
		return plan.Step[State]{State: p.applyProbe(s, request, reply)}, !plan.EmptyButMoved(request, reply)
	}
	due, _ := p.NextAudit(s, reply.Date.Add(plan.ClockSlack))
	next, changed := plan.TakeAuditPage[State](&s.Audit.Audit, p.pager, p.auditedHour(s), due, request, reply, tally)
	next.State = s
	return next, changed
}

// Receipts gives up to a page of them, for hours that the first read has read whole and that are read only once.
func (p Plan) Receipts(s State, _ time.Time, _ bool, tally plan.Tally) (State, []record.Receipt) {
	read := s.Audit.AwaitingReceipt
	for _, period := range p.unread(s) {
		read = dates.Without(read, period.TouchedHours())
	}
	var hours []time.Time
	for _, period := range read {
		for hour := period.From; hour.Before(period.To) && len(hours) < p.pager.Page.Limit; hour = hour.Add(time.Hour) {
			if p.historyHolds(s, hour.Add(time.Hour)) {
				hours = append(hours, hour)
			}
		}
	}
	if len(hours) < min(fewestReceipts, p.pager.Page.Limit) && len(s.History.Windows) > 0 {
		return s, nil
	}
	for _, hour := range hours {
		s.Audit.AwaitingReceipt = dates.Without(s.Audit.AwaitingReceipt, dates.Hour(hour))
	}
	return s, tally.Counted(p.giver, hours, s.Audit.Audit)
}
