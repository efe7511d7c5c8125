// Package job is the plan of a job: a backfill or a re-read, which reads one period of Box's history (admin_logs) beside the live
// stream. Like all plans it is made of pure functions. Package poller runs the jobs, one at a time.
//
// A job's first pass (job.go) reads the whole period. Its second pass (secondpass.go) later reads each hour again that was too
// recent to be complete the first time. Older hours are read only once, and their receipts use the count of delivered events.
// Probes (probe.go) detect that history has stalled. finished.go decides when a job, and the backfill as a whole, has finished.
// list.go turns the config into the list of jobs.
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

// defaultSettleTime is how long Box's history is assumed to need to store an event, if audit_after is not set.
const defaultSettleTime = time.Hour

// Job is the plan.Plan of one backfill or re-read: it decides which calls to make to read one period of Box's history.
type Job struct {
	// Period is the range of dates that the job's first pass reads.
	dates.Period
	// liveStart is the date at which live reading began, if the job ends there and live reading began at a stream position. The
	// date of a position is only known to within plan.ClockSlack, so the second pass reads that much further.
	liveStart time.Time
	issuer    receipt.Issuer
	// due is the range of hours for which the job may issue receipts. It is zero if the audit is turned off.
	due dates.Period
	// settleTime is how old an hour has to be before Box's history is assumed to have all its events.
	settleTime time.Duration
	pager      plan.Pager
}

// New returns the plan for an entry of the job list. The job uses the main stream's settings, such as page size and event types.
func New(entry *Entry, stream live.Stream) Job {
	j := Job{Period: entry.Period, liveStart: entry.LiveStart, issuer: entry.Issuer(), settleTime: cmp.Or(stream.AuditAfter, defaultSettleTime), pager: stream.Pager()}
	j.pager.Page.Stream = box.StreamHistory
	if stream.AuditAfter > 0 {
		j.due = receipt.Due(j.issuer, dates.Between(entry.From, entry.Until()))
	}
	return j
}

// Resume adapts a state loaded from storage to the job's current period and settings, or creates the state of a new job. Every
// event that the job has delivered so far is dated before deliveredBefore.
func (j Job) Resume(s State, deliveredBefore, now time.Time) State {
	if s.Watermark.IsZero() {
		s = State{Watermark: j.From, Position: box.PositionOldest}
		s.SecondPass.Next, s.SecondPass.AskedAt = dates.CeilHour(j.secondPassEnd()), now
		if settled := now.Add(-j.settleTime); settled.Before(j.To) {
			s.SecondPass.Next = dates.FloorHour(dates.Later(j.From, settled))
		}
	}
	// The job's period may have shrunk since the state was stored. Its start moves if the user shortens the backfill, and its end
	// moves if the user corrects start_at.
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

// Next returns the requests of the job's first pass that may be in flight together.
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
		// Nothing can be read until more time has passed. The live stream's calls keep Box's time up to date meanwhile.
		return nil
	default:
		// The period seems older than the year that Box keeps. Check Box's time before giving the period up.
		return []plan.Request{j.pager.ClockRequest()}
	}
	return s.History.Requests(j.pager, j.To, s.SecondPass.Next, now)
}

// nextWindow returns the range of dates that the first pass may read next, and false if there is none yet. A period that ends in
// the future is read as time passes, at least five minutes at a time.
func (j Job) nextWindow(s State, now time.Time) (plan.Window, bool) {
	to, worthCalls := j.To, true
	if j.endsAhead(now) {
		to = now.Add(-plan.HistoryDelay)
		worthCalls = to.Sub(s.Watermark) >= plan.HistoryDelay
	}
	return plan.NewWindow(s.Watermark, to), worthCalls && s.Watermark.Before(to) && to.After(plan.HistoryStart(now))
}

// Apply turns a reply to the first pass into steps. Giving up dates that are older than the year that Box keeps is a separate
// first step, so that it is stored even if the pipeline does not accept the page.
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
			// Split at the first hour of the second pass, because only the dates before that hour may be read in parallel.
			s.History.SplitAt(s.SecondPass.Next)
		}
	}
	if j.Due(*s).Holds(page.Oldest) && !slices.ContainsFunc(s.SecondPass.AwaitingReceipt, func(hours dates.Period) bool { return hours.Holds(page.Oldest) }) {
		// The receipt for this event's hour was already issued without the event, so have the second pass count that hour again.
		s.SecondPass.Rewind(dates.FloorHour(page.Oldest))
	}
	if page.Newest.After(s.NewestEvent) {
		// An earlier window may have ended only because history was stalled then. History has now shown a newer event, so read
		// again the dates between the last proven date and this window.
		j.readAgain(s, dates.Between(j.provenUntil(*s).Add(time.Second), request.Window.From))
		s.NewestEvent = page.Newest
	}
	return page
}

// ApplyRefusal corrects the job's state after Box has answered a request with HTTP 400. namesPosition says that Box's error blames
// the stream position.
func (Job) ApplyRefusal(s State, request plan.Request, namesPosition bool, _ time.Time) plan.Step[State] {
	if request.Kind.IsVerification() {
		s.SecondPass.RestartHour()
		s.SecondPass.probePosition = ""
		return plan.Step[State]{State: s}
	}
	notices := s.History.ApplyRefusal(request, namesPosition)
	return plan.Step[State]{State: s, Notices: notices}
}

// Retention tells the checkpoint to keep the event ids of the hours that await the second pass, and the event counts of all hours
// that get a receipt.
func (j Job) Retention(s State) plan.Retention {
	return plan.Retention{From: s.SecondPass.Next, Overdue: s.Watermark.Add(-time.Hour - j.settleTime - dates.Day), CountFrom: s.SecondPass.Since}
}

// OldestUnread returns the oldest date that an event can have if either pass reads it after this state. It is a whole hour unless
// the job's period begins later, so that a re-read from there issues receipts.
func (j Job) OldestUnread(s State) time.Time {
	return dates.Later(dates.FloorHour(dates.Earlier(s.Watermark, s.SecondPass.Next)), j.From)
}

// FirstPassDone reports whether the first pass has reached the end of the job's period. That does not prove the period complete,
// because Box's history may have been stalled (see Finished).
func (j Job) FirstPassDone(s State) bool { return !s.Watermark.Before(j.To) }

// Remaining returns the total span of event dates that the job's first pass still has to read.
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

// end returns the end of the dates that the job is responsible for, whether it delivers their events or only counts them for a
// receipt.
func (j Job) end() time.Time { return dates.Later(j.secondPassEnd(), j.due.To) }

// endsAhead reports whether the job's period reaches into the future. A backfill that ends at the live start never does, even if
// it reads a few seconds past that date.
func (j Job) endsAhead(now time.Time) bool { return j.liveStart.IsZero() && now.Before(j.To) }
