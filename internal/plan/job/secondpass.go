package job

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// minReceiptBatch is how many hourly event counts (receipts) are collected before any are sent while a backfill or re-read is still
// reading, since each batch costs a delivery and a write to storage.
const minReceiptBatch = 100

// resumeReceipts works out for which hours a backfill or re-read reports an event count (a receipt). It runs at every start,
// because the period may have changed, or audit_after, which turns the counts on, may have been added or removed.
func (j Job) resumeReceipts(pass *SecondPass, deliveredBefore time.Time) {
	if j.due.Empty() {
		pass.Since, pass.AwaitingReceipt = time.Time{}, nil
		return
	}
	if pass.Since.IsZero() {
		// Here the job is new, or hourly event counts (audit_after) have just been turned on. Events delivered earlier were not
		// counted, so report counts only from the first hour that is still to be read, for the first or the second time.
		pass.Since = dates.Later(j.due.From, dates.Earlier(dates.CeilHour(deliveredBefore), pass.Next))
		pass.AwaitingReceipt = dates.NonEmpty(dates.Between(pass.Since, pass.Next))
	}
	pass.dropReceiptsBefore(j.due.From)
	pass.AwaitingReceipt = dates.Without(pass.AwaitingReceipt, dates.Between(j.due.To, dates.Never))
	if last := len(pass.AwaitingReceipt) - 1; last >= 0 && pass.AwaitingReceipt[last].To.After(j.To) {
		// Here the job's period ends in the middle of an hour, so the job delivers only some of that hour's events. To report the
		// hour's full event count, have the whole hour read from Box's history.
		pass.Rewind(dates.FloorHour(j.To))
	}
}

// Due returns the range of hours for which this backfill or re-read reports an event count (a receipt), or the zero Period if none.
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

// NextVerification returns the next request that checks a backfill or re-read for missed events, and whether to send it now. The
// request reads a recent hour a second time, or asks for newer events to learn whether Box is still updating its history.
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

// isReady reports whether it is time to read an hour a second time, for events that Box stored late. The hour must have been read
// once, and be old enough for Box's history to have all its events.
func (j Job) isReady(s State, hour receipt.Hour, now time.Time) bool {
	end := hour.Start.Add(time.Hour)
	firstPassEnd := dates.Earlier(end, j.To)
	if !hour.Due {
		end = firstPassEnd
	}
	return !hour.Own.Empty() && !s.Watermark.Before(firstPassEnd) && now.Sub(end) >= j.settleTime
}

// ApplyVerification handles the reply to a job's check for late events: a second read of an hour, or a query for newer events. The
// bool says whether there is anything to deliver or store. Late events are not labelled as missed by the live stream, because a job
// does not know what the live stream has delivered.
func (j Job) ApplyVerification(s State, request plan.Request, reply plan.Reply, tally plan.Tally) (plan.Step[State], bool) {
	if request.Kind == plan.KindProbe {
		return plan.Step[State]{State: j.applyProbe(s, request, reply)}, !plan.EmptyButMoved(request, reply)
	}
	current, _ := j.NextVerification(s, reply.Date.Add(plan.ClockSlack))
	next, changed := plan.TakeScanPage[State](&s.SecondPass.HourScan, j.pager, j.secondPassHour(s), current, request, reply, tally)
	next.State = s
	return next, changed
}

// Receipts returns a receipt (an hour's event count) for each old hour that a backfill or re-read has finished reading. Box no
// longer adds events to such hours, so counting the delivered events is enough, with no second read. The configured page size
// limits how many receipts one call returns.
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
