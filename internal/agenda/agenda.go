// Package agenda decides which periods of history are read beside the live stream, and remembers those that have been.
// Like package stream, it does no I/O.
package agenda

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Agenda lists the jobs, ended ones too. Its JSON form is part of the stored format.
type Agenda struct {
	// Backfill is the setting as it last was, and From what it meant then. An age is not taken anew at each start.
	Backfill stream.Start `json:"backfill,omitzero"`
	From     time.Time    `json:"from,omitzero"`
	// Jobs are in the order that they go in: re-reads first.
	Jobs []*Job `json:"jobs,omitempty"`
	// LastID is never given out again, so that no job meets what another has stored.
	LastID int `json:"last_id"`
}

// Job is one period to read. A backfill that is made longer gets one more.
type Job struct {
	ID int `json:"id"`
	stream.Period
	// Reread is the period as the config gives it, and zero for a backfill.
	Reread stream.Period `json:"reread,omitzero"`
	// Seam is set if the job ends at an inexact one, which it then reads a little past.
	Seam time.Time `json:"seam,omitzero"`
	// Owed are the hours that it gives a receipt.
	Owed  stream.Period `json:"owed,omitzero"`
	Stage Stage         `json:"stage"`
}

// Stage is how far a job has come.
type Stage string

// A job is read once, then reads again what was too young to be whole, and then has no state of its own any more.
const (
	Reading  Stage = "reading"
	Settling Stage = "settling"
	Done     Stage = "done"
)

// IsReread tells a re-read from a backfill.
func (j *Job) IsReread() bool { return !j.Reread.Empty() }

// until is where the job's share of the trail ends.
func (j *Job) until() time.Time { return cmp.Or(j.Seam, j.To) }

// Wanted is what the config asks for.
type Wanted struct {
	// Backfill is zero for none.
	Backfill stream.Start
	Rereads  []stream.Period
}

// Update brings the agenda in line with the config, and returns what was asked for that Box no longer holds.
// It needs the live stream's state, Box's time, and for each job the time up to which it has delivered everything.
func (a *Agenda) Update(wanted Wanted, live stream.State, now time.Time, watermark func(*Job) time.Time) (tooOld []stream.Period) {
	// clamp leaves an empty period of one that is gone whole.
	clamp := func(p stream.Period) stream.Period {
		if oldest := slices.MinFunc([]time.Time{stream.HistoryStart(now), p.To}, time.Time.Compare); p.From.Before(oldest) {
			tooOld, p.From = append(tooOld, stream.Period{From: p.From, To: oldest}), oldest
		}
		return p
	}
	rereads := a.rereads(wanted.Rereads, clamp)
	a.Jobs = slices.DeleteFunc(a.Jobs, (*Job).IsReread)
	if seam := live.Seam(); wanted.Backfill.IsTime() && !seam.At.IsZero() {
		if !wanted.Backfill.At.Equal(a.Backfill.At) || wanted.Backfill.Ago != a.Backfill.Ago {
			a.Backfill, a.From = wanted.Backfill, clamp(stream.Period{From: reachOf(wanted.Backfill, live, now), To: seam.At}).From
			a.shorten(watermark)
		}
		a.extend(seam, now)
	}
	a.Jobs = append(rereads, a.Jobs...)
	return tooOld
}

// rereads keeps the job of each period that is still wanted, and makes one for each that is new.
func (a *Agenda) rereads(wanted []stream.Period, clamp func(stream.Period) stream.Period) (jobs []*Job) {
	for _, period := range wanted {
		isIt := func(j *Job) bool { return j.Reread.Equal(period) }
		switch i := slices.IndexFunc(a.Jobs, isIt); {
		case slices.ContainsFunc(jobs, isIt): // it is listed twice
		case i >= 0:
			jobs = append(jobs, a.Jobs[i])
		default:
			jobs = append(jobs, a.newJob(Job{Period: clamp(period), Reread: period}))
		}
	}
	return jobs
}

// reachOf includes all of the seam's hour if the live stream's audit has taken that on, a moment earlier.
func reachOf(backfill stream.Start, live stream.State, now time.Time) time.Time {
	from, first := backfill.Resolve(now), live.Audit.Since
	if !first.IsZero() && first.Before(from) && from.Before(live.Seam().At) {
		return first
	}
	return from
}

// shorten gives up what lies before From and has not been read.
func (a *Agenda) shorten(watermark func(*Job) time.Time) {
	a.Jobs = slices.DeleteFunc(a.Jobs, func(j *Job) bool {
		if j.Stage != Reading || !j.From.Before(a.From) || !watermark(j).Before(a.From) {
			return false
		}
		j.From = a.From
		return !j.From.Before(j.until())
	})
}

// extend adds a job for each part of the backfill that has none, the newest first.
func (a *Agenda) extend(seam stream.Seam, now time.Time) {
	missing := stream.NonEmpty(stream.Period{From: a.From, To: seam.At})
	for _, j := range a.Jobs {
		missing = stream.Without(missing, stream.Period{From: j.From, To: j.until()})
	}
	for _, period := range slices.Backward(missing) {
		job := Job{Period: period}
		if period.To.Equal(seam.At) && !seam.Exact {
			job.Seam, job.To = seam.At, seam.End(now)
		}
		a.Jobs = append(a.Jobs, a.newJob(job))
	}
}

func (a *Agenda) newJob(job Job) *Job {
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
