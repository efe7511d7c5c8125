package job

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// minReceiptBatch is how many receipts must be ready before any are issued during a job's first pass, since each batch costs a
// delivery and a checkpoint.
const minReceiptBatch = 100

// resumeReceipts works out, when a job starts or resumes, which hours get a receipt. The job's period may have changed since the
// last run, or audit_after may have been added or removed.
func (j Job) resumeReceipts(pass *SecondPass, deliveredBefore time.Time) {
	if j.due.Empty() {
		pass.Since, pass.AwaitingReceipt = time.Time{}, nil
		return
	}
	if pass.Since.IsZero() {
		// Events that were delivered while the audit was off were not counted. Their hours get a receipt only if the second pass
		// still reads them.
		pass.Since = dates.Later(j.due.From, dates.Earlier(dates.CeilHour(deliveredBefore), pass.Next))
		pass.AwaitingReceipt = dates.NonEmpty(dates.Between(pass.Since, pass.Next))
	}
	pass.dropReceiptsBefore(j.due.From)
	pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Between(j.due.To, dates.Never))
	if last := len(pass.AwaitingReceipt) - 1; last >= 0 && pass.AwaitingReceipt[last].To.After(j.To) {
		// The job delivers only a part of its last hour, so the second pass has to count that whole hour from history.
		pass.Rewind(dates.FloorHour(j.To))
	}
}

// Due returns the range of hours for which the job issues receipts, or the zero Period if it issues none.
func (j Job) Due(s State) dates.Period {
	if due := dates.Between(s.SecondPass.Since, j.due.To); !due.From.IsZero() && !due.Empty() {
		return due
	}
	return dates.Period{}
}

func (j Job) secondPassHour(s State) receipt.Hour {
	hour := dates.Hour(s.SecondPass.Next)
	own := dates.Between(dates.Later(hour.From, j.From), dates.Earlier(hour.To, j.secondPassEnd()))
	return receipt.Hour{Issuer: j.issuer, Start: hour.From, Own: own, Due: j.Due(s).Holds(hour.From)}
}

// NextVerification returns the job's next verification request, and whether it is ready to be sent. That is a page of the second
// pass, which reads a recent hour again, or a probe if Box's history may be stalled.
func (j Job) NextVerification(s State, now time.Time) (plan.Request, bool) {
	hour := j.secondPassHour(s)
	w := s.SecondPass.Window(hour)
	switch ready := j.isReady(s, hour, now) && !w.From.Before(plan.HistoryStart(now)); {
	case ready && j.historyHolds(s, w.To):
		request := j.pager.Request(w, now)
		request.Kind, request.GoesFirst = plan.KindSecondPass, now.Sub(s.Watermark) > time.Hour
		return request, true
	case ready, j.FirstPassDone(s) && !j.Finished(s, now), j.needsLastProbe(s, now):
		return j.probe(s, now)
	default:
		return plan.Request{}, false
	}
}

// isReady reports whether the second pass may read an hour: the first pass has got past the hour, and the part to be read is old
// enough for Box's history to have all its events.
func (j Job) isReady(s State, hour receipt.Hour, now time.Time) bool {
	end := hour.Start.Add(time.Hour)
	firstPassEnd := dates.Earlier(end, j.To)
	if !hour.Due {
		end = firstPassEnd
	}
	return !hour.Own.Empty() && !s.Watermark.Before(firstPassEnd) && now.Sub(end) >= j.settleTime
}

// ApplyVerification applies the reply to a second-pass request or a probe, and reports whether there is anything to deliver or
// store. Events found this way are not marked as recovered, since a job cannot tell whether the live stream delivered them.
func (j Job) ApplyVerification(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	if request.Kind == plan.KindProbe {
		return plan.Step[State]{State: j.applyProbe(s, request, reply)}, !plan.EmptyButMoved(request, reply)
	}
	current, _ := j.NextVerification(s, reply.Date.Add(plan.ClockSlack))
	next, changed := plan.TakeScanPage[State](&s.SecondPass.HourScan, j.pager, j.secondPassHour(s), current, request, reply, tally)
	next.State = s
	return next, changed
}

// Receipts issues the receipts, up to one page of them, for the hours that the first pass has read completely and that are old
// enough to need no second pass. They use the count of delivered events, and cost no call to Box.
func (j Job) Receipts(s State, _ time.Time, _ bool, tally plan.Tally) (State, []record.Receipt) {
	read := s.SecondPass.AwaitingReceipt
	for _, period := range j.unread(s) {
		read = dates.Without(read, period.TouchedHours())
	}
	var hours []time.Time
	for _, period := range read {
		for hour := period.From; hour.Before(period.To) && len(hours) < j.pager.Page.Limit; hour = hour.Add(time.Hour) {
			if j.historyHolds(s, hour.Add(time.Hour)) {
				hours = append(hours, hour)
			}
		}
	}
	if len(hours) < min(minReceiptBatch, j.pager.Page.Limit) && len(s.History.Windows) > 0 {
		return s, nil
	}
	for _, hour := range hours {
		s.SecondPass.AwaitingReceipt = dates.Without(s.SecondPass.AwaitingReceipt, dates.Hour(hour))
	}
	return s, tally.Counted(j.issuer, hours, s.SecondPass.HourScan)
}
