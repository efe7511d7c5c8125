// Package job is the plan of a job: a backfill or a re-read, which reads one period of Box's history (admin_logs) beside the live
// stream. Like all plans it is made of pure functions. Package poller runs the jobs, one at a time.
//
// A job's first pass (job.go) reads the whole period. Its second pass (secondpass.go) later reads each hour again that was too
// recent to be complete the first time. Older hours are read only once, so their receipts (hourly event counts) are taken from
// the delivered events. Probes (probe.go) are queries for newer events, which show whether Box has stopped updating its history.
// finished.go decides when a job, and the backfill as a whole, has finished. list.go turns the config into the list of jobs.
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

// defaultSettleTime is how long an event is assumed to take to appear in Box's history, if audit_after is not set. A backfill or
// re-read reads more recent hours again after that time.
const defaultSettleTime = time.Hour

// Job is the plan.Plan of one backfill or re-read: it decides which calls to make to read one period of Box's history.
type Job struct {
	// Period is the range of event dates that this backfill or re-read delivers.
	dates.Period
	// liveStart is the approximate date at which the receiver began to read the live stream, if this job is a backfill that ends
	// there. Such a backfill reads up to a minute further, so that no event falls in between. It is zero if the date is exact.
	liveStart time.Time
	issuer    receipt.Issuer
	// due is the range of hours for which this backfill or re-read may report an event count (a receipt). It is zero without
	// audit_after.
	due dates.Period
	// settleTime is how long after its end an hour is assumed to be complete in Box's history. An hour that is read sooner is read
	// again after that time.
	settleTime time.Duration
	pager      plan.Pager
}

// New returns the Job that decides how to read one backfill or re-read period. It takes settings such as page size and event types
// from the main stream.
func New(entry *Entry, stream live.Stream) Job {
	j := Job{Period: entry.Period, liveStart: entry.LiveStart, issuer: entry.Issuer(), settleTime: cmp.Or(stream.AuditAfter, defaultSettleTime), pager: stream.Pager()}
	j.pager.Page.Stream = box.StreamHistory
	if stream.AuditAfter > 0 {
		j.due = receipt.Due(j.issuer, dates.Between(entry.From, entry.Until()))
	}
	return j
}

// Resume returns the state from which a backfill or re-read starts or continues. Stored progress is adjusted to the job's period
// and settings, which may have changed since the last run. deliveredBefore is a date later than every event that the job has
// delivered; if hourly event counts have just been turned on, it tells which hours went uncounted.
func (j Job) Resume(s State, deliveredBefore, now time.Time) State {
	if s.Watermark.IsZero() {
		s = State{Watermark: j.From, Position: box.PositionOldest}
		s.SecondPass.Next, s.SecondPass.AskedAt = dates.CeilHour(j.secondPassEnd()), now
		if settled := now.Add(-j.settleTime); settled.Before(j.To) {
			s.SecondPass.Next = dates.FloorHour(dates.Later(j.From, settled))
		}
	}
	// Drop any stored progress outside the current period. The period shrinks if the user shortens the backfill or corrects
	// start_at.
	s.NotBefore = j.From
	s.History.SkipTo(&s.Watermark, j.From)
	s.History.EndAt(&s.Watermark, j.To)
	if s.SecondPass.Next.Before(dates.FloorHour(j.From)) {
		s.SecondPass.TurnTo(dates.FloorHour(j.From))
	}
	s.SecondPass.SkipExpired(now)
	j.resumeReceipts(&s.SecondPass, deliveredBefore)
	return s
}

// Next returns the next requests for reading the period of a backfill or re-read for the first time. They may be sent in parallel.
func (j Job) Next(s State, now time.Time) []plan.Request {
	w, ok := j.nextWindow(s, now)
	switch {
	case j.FirstPassDone(s):
		return nil
	case s.History.ClockSuspect():
		return []plan.Request{j.pager.ClockRequest()}
	case len(s.History.Windows) > 0:
	case ok:
		s.History = plan.HistoryOf(w)
	case j.endsAhead(now):
		return nil
	default:
		// Here the period seems older than the year of history that Box keeps. The receiver's clock may be wrong, so ask Box for
		// the time before reporting the period's events as lost.
		return []plan.Request{j.pager.ClockRequest()}
	}
	return s.History.Requests(j.pager, j.To, s.SecondPass.Next, now)
}

// nextWindow returns the range of dates that a backfill or re-read may read next, and false if there is none yet. A period that
// ends in the future is read as time passes, at least five minutes at a time to save calls.
func (j Job) nextWindow(s State, now time.Time) (plan.Window, bool) {
	to, worthCalls := j.To, true
	if j.endsAhead(now) {
		to = now.Add(-plan.HistoryDelay)
		worthCalls = to.Sub(s.Watermark) >= plan.HistoryDelay
	}
	return plan.NewWindow(s.Watermark, to), worthCalls && s.Watermark.Before(to) && to.After(plan.HistoryStart(now))
}

// Apply turns a page of a backfill or re-read into steps, each with events to deliver and the state to store afterwards. There is
// normally one step. If unread dates have aged out of Box's one-year history, an extra first step records their loss, so that the
// loss is stored even if the pipeline rejects the page's events.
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
			// Separate old dates from recent ones, so that the old ones can be read in parallel. Recent hours must be read in
			// order: their event ids stay in memory for a later check for late events, and reading ahead would pile the ids up.
			s.History.SplitAt(s.SecondPass.Next)
		}
	}
	if j.Due(*s).Holds(page.Oldest) && !slices.ContainsFunc(s.SecondPass.AwaitingReceipt, func(hours dates.Period) bool { return hours.Holds(page.Oldest) }) {
		// Here the page has an event in an hour whose event count was already reported, so that count may be too low. Have the hour
		// read and counted again.
		s.SecondPass.Rewind(dates.FloorHour(page.Oldest))
	}
	if page.Newest.After(s.NewestEvent) {
		// Here Box's history has returned a newer event than any seen so far. History may have been lagging until now, so dates
		// read earlier may have lacked events. Read again the dates between the last one known to be complete and this request's
		// range.
		j.readAgain(s, dates.Between(j.provenUntil(*s).Add(time.Second), request.Window.From))
		s.NewestEvent = page.Newest
	}
	return page
}

// ApplyRefusal corrects the state of a backfill or re-read after Box has answered a request with HTTP 400. namesPosition says that
// Box's error blames the stream position, which is then given up.
func (Job) ApplyRefusal(s State, request plan.Request, namesPosition bool, _ time.Time) plan.Step[State] {
	if request.Kind.IsVerification() {
		s.SecondPass.RestartHour()
		s.SecondPass.probePosition = ""
		return plan.Step[State]{State: s}
	}
	notices := s.History.ApplyRefusal(request, namesPosition)
	return plan.Step[State]{State: s, Notices: notices}
}

// Retention tells the poller which records of delivered events it must keep for a backfill or re-read. Event ids are needed for
// hours that will be read a second time, to drop duplicates. Event counts are needed for hours whose total will be reported.
func (j Job) Retention(s State) plan.Retention {
	return plan.Retention{From: s.SecondPass.Next, Overdue: plan.OverdueBefore(s.Watermark, j.settleTime), CountFrom: s.SecondPass.Since}
}

// OldestUnread returns the earliest date of any event that this backfill or re-read may still deliver, including events that it
// finds when it checks an hour again. The date is rounded down to the hour, but is never before the start of the period.
func (j Job) OldestUnread(s State) time.Time {
	return dates.Later(dates.FloorHour(dates.Earlier(s.Watermark, s.SecondPass.Next)), j.From)
}

// FirstPassDone reports whether a backfill or re-read has read its whole period once. Events may still be missing, because Box may
// not have added them to its history yet (see Finished).
func (j Job) FirstPassDone(s State) bool { return !s.Watermark.Before(j.To) }

// Remaining returns the total span of event dates that this backfill or re-read has not yet read once.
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

// end returns the date up to which Box's history must be complete before this backfill or re-read is done. For a backfill that ends
// at 10:20 this can be 11:00, because the backfill reports the event count of that whole hour.
func (j Job) end() time.Time { return dates.Later(j.secondPassEnd(), j.due.To) }

// endsAhead reports whether the job's period ends in the future, so that it must be read bit by bit as time passes. It is false for
// a backfill that ends where live reading began, although that end is padded by up to a minute to leave no gap.
func (j Job) endsAhead(now time.Time) bool { return j.liveStart.IsZero() && now.Before(j.To) }
