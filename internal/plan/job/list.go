package job

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
)

// List lists the jobs, ended ones too. Its JSON form is part of the stored format.
type List struct {
	// Backfill is the setting as it last was, and From the date that it meant when it was set. So `90d` does not move with each start.
	Backfill plan.Start `json:"backfill,omitzero"`
	From     time.Time  `json:"from,omitzero"`
	// Jobs are in the order that they go in: re-reads first.
	Jobs []*Entry `json:"jobs,omitempty"`
	// Ended are the jobs that were last taken off or done. A crash may have kept their keys from being deleted.
	Ended []int `json:"ended,omitempty"`
	// LastID is never given out again, so that no job meets what another has stored.
	LastID int `json:"last_id"`
}

// Entry is one job: a period to read. A backfill that is made longer gets one more.
type Entry struct {
	ID int `json:"id"`
	dates.Period
	// Reread is the period as the config gives it, and zero for a backfill.
	Reread dates.Period `json:"reread,omitzero"`
	// AfterLoss is set for a re-read that the config does not ask for, of what storage has lost.
	AfterLoss bool `json:"repair,omitempty"`
	// LiveStart is set if the job ends where the live stream began at a position. The date of that is not exact, so the job reads a little past it.
	LiveStart time.Time `json:"seam,omitzero"`
	// Due are the hours that it gives a receipt.
	Due   dates.Period `json:"owed,omitzero"`
	Stage Stage        `json:"stage"`
}

// Stage is how far a job has come.
type Stage string

// A job is Reading until it has delivered its period once, and Settling while it waits to read the youngest hours
// again. If history turns out to have been frozen, it goes back to Reading. Once it is Done, its keys are deleted.
const (
	Reading  Stage = "reading"
	Settling Stage = "settling"
	Done     Stage = "done"
)

// IsReread tells a re-read from a backfill.
func (e *Entry) IsReread() bool { return !e.Reread.Empty() }

// Issuer is the job's kind, by which it gives receipts.
func (e *Entry) Issuer() receipt.Issuer {
	if e.IsReread() {
		return receipt.Reread
	}
	return receipt.Backfill
}

// Until is where the job's share ends and later reading begins.
func (e *Entry) Until() time.Time { return cmp.Or(e.LiveStart, e.To) }

// Desired is what the config asks for.
type Desired struct {
	// Backfill is zero for none.
	Backfill plan.Start
	Rereads  []dates.Period
	// Lost are the periods that storage has lost, and that have no job yet.
	Lost []dates.Period
}

// Includes reports whether a job is to go on. A backfill whose key is removed in mid-read is paused until the key comes back.
func (d Desired) Includes(e *Entry) bool {
	if e.IsReread() {
		return e.AfterLoss || slices.ContainsFunc(d.Rereads, e.Reread.Equal)
	}
	return d.Backfill.IsTime() || e.Stage != Reading
}

// Update brings the agenda in line with the config, and returns what was asked for that Box no longer holds.
// It needs the seam, Box's time, and for each job the time up to which it has delivered everything.
func (l *List) Update(desired Desired, liveStart plan.LiveStart, now time.Time, watermark func(*Entry) time.Time) (tooOld []dates.Period) {
	// clamp leaves an empty period of one that is gone whole.
	clamp := func(p dates.Period) dates.Period {
		if oldest := dates.Earlier(plan.HistoryStart(now), p.To); p.From.Before(oldest) {
			tooOld, p.From = append(tooOld, dates.Period{From: p.From, To: oldest}), oldest
		}
		return p
	}
	rereads := append(l.rereadsAfterLoss(desired.Lost), l.rereads(desired.Rereads, clamp)...)
	l.Jobs = slices.DeleteFunc(l.Jobs, (*Entry).IsReread)
	if !liveStart.At.IsZero() {
		l.cutAt(liveStart, now)
	}
	if desired.Backfill.IsTime() && !liveStart.At.IsZero() {
		if !desired.Backfill.At.Equal(l.Backfill.At) || desired.Backfill.Ago != l.Backfill.Ago {
			l.Backfill, l.From = desired.Backfill, clamp(dates.Between(desired.Backfill.Resolve(now), liveStart.At)).From
			l.shorten(watermark)
		}
		l.extend(liveStart, now)
	}
	l.Jobs = append(rereads, l.Jobs...)
	return tooOld
}

// rereadsAfterLoss keeps those that are not done, and adds a job for each period. What has left Box's year, the job reports as lost.
func (l *List) rereadsAfterLoss(periods []dates.Period) []*Entry {
	jobs := slices.DeleteFunc(slices.Clone(l.Jobs), func(e *Entry) bool { return !e.AfterLoss || e.Stage == Done })
	for _, period := range periods {
		jobs = append(jobs, l.newEntry(Entry{Period: period, Reread: period, AfterLoss: true}))
	}
	return jobs
}

// rereads keeps the job of each period that is still wanted, and makes one for each that is new.
func (l *List) rereads(desired []dates.Period, clamp func(dates.Period) dates.Period) (jobs []*Entry) {
	for _, period := range desired {
		samePeriod := func(e *Entry) bool { return !e.AfterLoss && e.Reread.Equal(period) }
		switch i := slices.IndexFunc(l.Jobs, samePeriod); {
		case slices.ContainsFunc(jobs, samePeriod): // it is listed twice
		case i >= 0:
			jobs = append(jobs, l.Jobs[i])
		default:
			jobs = append(jobs, l.newEntry(Entry{Period: clamp(period), Reread: period}))
		}
	}
	return jobs
}

// cutAt ends the backfill at the seam, which moves back when a start_at in the future is corrected.
func (l *List) cutAt(liveStart plan.LiveStart, now time.Time) {
	l.Jobs = slices.DeleteFunc(l.Jobs, func(e *Entry) bool { return !e.From.Before(liveStart.At) })
	for _, e := range l.Jobs {
		if e.Until().After(liveStart.At) {
			e.endAt(liveStart, now)
		}
	}
}

// endAt makes the first read take as much of the minute past an inexact seam as is over. The rest comes with the second.
func (e *Entry) endAt(liveStart plan.LiveStart, now time.Time) {
	if e.To, e.LiveStart = liveStart.At, (time.Time{}); !liveStart.Exact {
		e.To, e.LiveStart = dates.Later(liveStart.End(), dates.Earlier(now, liveStart.At.Add(plan.ClockSlack))), liveStart.At
	}
}

// shorten gives up the unread part of a backfill that the user has lowered.
func (l *List) shorten(watermark func(*Entry) time.Time) {
	l.Jobs = slices.DeleteFunc(l.Jobs, func(e *Entry) bool {
		if e.Stage != Reading || !e.From.Before(l.From) || !watermark(e).Before(l.From) {
			return false
		}
		e.From = l.From
		return !e.From.Before(e.Until())
	})
}

// extend adds a job for each part of the backfill that has none, the newest first.
func (l *List) extend(liveStart plan.LiveStart, now time.Time) {
	missing := dates.NonEmpty(dates.Period{From: l.From, To: liveStart.At})
	for _, e := range l.Jobs {
		missing = dates.Without(missing, dates.Period{From: e.From, To: e.Until()})
	}
	for _, period := range slices.Backward(missing) {
		entry := Entry{Period: period}
		if period.To.Equal(liveStart.At) {
			entry.endAt(liveStart, now)
		}
		l.Jobs = append(l.Jobs, l.newEntry(entry))
	}
}

func (l *List) newEntry(entry Entry) *Entry {
	l.LastID++
	entry.ID, entry.Stage = l.LastID, Reading
	return &entry
}

// Validate checks an agenda that was read from storage.
func (l *List) Validate() error {
	ids := map[int]bool{}
	for _, e := range l.Jobs {
		if e == nil || e.ID < 1 || e.ID > l.LastID || ids[e.ID] || !e.From.After(time.Time{}) || e.To.Before(e.From) ||
			!slices.Contains([]Stage{Reading, Settling, Done}, e.Stage) {
			return errors.New("a job is incomplete")
		}
		ids[e.ID] = true
	}
	return nil
}
