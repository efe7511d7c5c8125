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

// Agenda lists the jobs, ended ones too. Its JSON form is part of the stored format.
type Agenda struct {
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
	// Repair is set for a re-read that the config does not ask for, of what storage has lost.
	Repair bool `json:"repair,omitempty"`
	// Seam is set if the job ends where the live stream began at a position. The date of that is not exact, so the job reads a little past it.
	Seam time.Time `json:"seam,omitzero"`
	// Owed are the hours that it gives a receipt.
	Owed  dates.Period `json:"owed,omitzero"`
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
func (j *Entry) IsReread() bool { return !j.Reread.Empty() }

// Giver is the job's kind, by which it gives receipts.
func (j *Entry) Giver() receipt.Giver {
	if j.IsReread() {
		return receipt.Reread
	}
	return receipt.Backfill
}

// Until is where the job's share ends and later reading begins.
func (j *Entry) Until() time.Time { return cmp.Or(j.Seam, j.To) }

// Wanted is what the config asks for.
type Wanted struct {
	// Backfill is zero for none.
	Backfill plan.Start
	Rereads  []dates.Period
	// Repairs are the periods that storage has lost, and that have no job yet.
	Repairs []dates.Period
}

// Includes reports whether a job is to go on. A backfill whose key is removed in mid-read is paused until the key comes back.
func (w Wanted) Includes(j *Entry) bool {
	if j.IsReread() {
		return j.Repair || slices.ContainsFunc(w.Rereads, j.Reread.Equal)
	}
	return w.Backfill.IsTime() || j.Stage != Reading
}

// Update brings the agenda in line with the config, and returns what was asked for that Box no longer holds.
// It needs the seam, Box's time, and for each job the time up to which it has delivered everything.
func (a *Agenda) Update(wanted Wanted, seam plan.Seam, now time.Time, watermark func(*Entry) time.Time) (tooOld []dates.Period) {
	// clamp leaves an empty period of one that is gone whole.
	clamp := func(p dates.Period) dates.Period {
		if oldest := dates.Earlier(plan.HistoryStart(now), p.To); p.From.Before(oldest) {
			tooOld, p.From = append(tooOld, dates.Period{From: p.From, To: oldest}), oldest
		}
		return p
	}
	rereads := append(a.repairs(wanted.Repairs), a.rereads(wanted.Rereads, clamp)...)
	a.Jobs = slices.DeleteFunc(a.Jobs, (*Entry).IsReread)
	if !seam.At.IsZero() {
		a.cutAt(seam, now)
	}
	if wanted.Backfill.IsTime() && !seam.At.IsZero() {
		if !wanted.Backfill.At.Equal(a.Backfill.At) || wanted.Backfill.Ago != a.Backfill.Ago {
			a.Backfill, a.From = wanted.Backfill, clamp(dates.Between(wanted.Backfill.Resolve(now), seam.At)).From
			a.shorten(watermark)
		}
		a.extend(seam, now)
	}
	a.Jobs = append(rereads, a.Jobs...)
	return tooOld
}

// repairs keeps those that are not done, and adds a job for each period. What has left Box's year, the job reports as lost.
func (a *Agenda) repairs(periods []dates.Period) []*Entry {
	jobs := slices.DeleteFunc(slices.Clone(a.Jobs), func(j *Entry) bool { return !j.Repair || j.Stage == Done })
	for _, period := range periods {
		jobs = append(jobs, a.newEntry(Entry{Period: period, Reread: period, Repair: true}))
	}
	return jobs
}

// rereads keeps the job of each period that is still wanted, and makes one for each that is new.
func (a *Agenda) rereads(wanted []dates.Period, clamp func(dates.Period) dates.Period) (jobs []*Entry) {
	for _, period := range wanted {
		isIt := func(j *Entry) bool { return !j.Repair && j.Reread.Equal(period) }
		switch i := slices.IndexFunc(a.Jobs, isIt); {
		case slices.ContainsFunc(jobs, isIt): // it is listed twice
		case i >= 0:
			jobs = append(jobs, a.Jobs[i])
		default:
			jobs = append(jobs, a.newEntry(Entry{Period: clamp(period), Reread: period}))
		}
	}
	return jobs
}

// cutAt ends the backfill at the seam, which moves back when a start_at in the future is corrected.
func (a *Agenda) cutAt(seam plan.Seam, now time.Time) {
	a.Jobs = slices.DeleteFunc(a.Jobs, func(j *Entry) bool { return !j.From.Before(seam.At) })
	for _, j := range a.Jobs {
		if j.Until().After(seam.At) {
			j.endAt(seam, now)
		}
	}
}

// endAt makes the first read take as much of the minute past an inexact seam as is over. The rest comes with the second.
func (j *Entry) endAt(seam plan.Seam, now time.Time) {
	if j.To, j.Seam = seam.At, (time.Time{}); !seam.Exact {
		j.To, j.Seam = dates.Later(seam.End(), dates.Earlier(now, seam.At.Add(plan.ClockSlack))), seam.At
	}
}

// shorten gives up the unread part of a backfill that the user has lowered.
func (a *Agenda) shorten(watermark func(*Entry) time.Time) {
	a.Jobs = slices.DeleteFunc(a.Jobs, func(j *Entry) bool {
		if j.Stage != Reading || !j.From.Before(a.From) || !watermark(j).Before(a.From) {
			return false
		}
		j.From = a.From
		return !j.From.Before(j.Until())
	})
}

// extend adds a job for each part of the backfill that has none, the newest first.
func (a *Agenda) extend(seam plan.Seam, now time.Time) {
	missing := dates.NonEmpty(dates.Period{From: a.From, To: seam.At})
	for _, j := range a.Jobs {
		missing = dates.Without(missing, dates.Period{From: j.From, To: j.Until()})
	}
	for _, period := range slices.Backward(missing) {
		job := Entry{Period: period}
		if period.To.Equal(seam.At) {
			job.endAt(seam, now)
		}
		a.Jobs = append(a.Jobs, a.newEntry(job))
	}
}

func (a *Agenda) newEntry(job Entry) *Entry {
	a.LastID++
	job.ID, job.Stage = a.LastID, Reading
	return &job
}

// Validate checks an agenda that was read from storage.
func (a *Agenda) Validate() error {
	ids := map[int]bool{}
	for _, j := range a.Jobs {
		if j == nil || j.ID < 1 || j.ID > a.LastID || ids[j.ID] || !j.From.After(time.Time{}) || j.To.Before(j.From) ||
			!slices.Contains([]Stage{Reading, Settling, Done}, j.Stage) {
			return errors.New("a job is incomplete")
		}
		ids[j.ID] = true
	}
	return nil
}
