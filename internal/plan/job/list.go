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

// List is the stored list of jobs (backfills and re-reads), including those that are done. Its JSON form is part of the stored
// format.
type List struct {
	// Backfill is the last seen value of the backfill setting, and From is the date that the value meant when it was first seen.
	// Storing the date keeps an age such as `90d` from moving with each restart.
	Backfill plan.Start `json:"backfill,omitzero"`
	From     time.Time  `json:"from,omitzero"`
	// Jobs are in the order in which they run: re-reads first, then the backfill.
	Jobs []*Entry `json:"jobs,omitempty"`
	// Ended holds the ids of the jobs that were most recently completed or removed. They are remembered so that their storage keys
	// can still be deleted after a crash.
	Ended []int `json:"ended,omitempty"`
	// LastID is the highest job id used so far. Ids are never reused, so that no job finds another job's keys in storage.
	LastID int `json:"last_id"`
}

// Entry is one job in the job list: a period of Box's history to read. Extending a backfill adds an entry for the extra period.
type Entry struct {
	ID int `json:"id"`
	dates.Period
	// Reread is the period of a re-read as it was asked for, before any dates too old for Box were cut off. It is zero for a
	// backfill.
	Reread dates.Period `json:"reread,omitzero"`
	// AfterLoss is set for a re-read that the receiver added itself, to read again what storage has lost.
	AfterLoss bool `json:"repair,omitempty"`
	// LiveStart is the date at which live reading began, if the job ends there and live reading began at a stream position. The
	// date of a position is not exact, so the job reads a little past that date.
	LiveStart time.Time `json:"seam,omitzero"`
	// Due is the range of hours for which the job issues receipts.
	Due   dates.Period `json:"owed,omitzero"`
	Stage Stage        `json:"stage"`
}

// Stage is how far a backfill or re-read has come: Reading, Settling or Done.
type Stage string

// A job is Reading until it has delivered its period once. It is then Settling while it waits to read the most recent hours again,
// or for proof that Box's history was complete. If history turns out to have been stalled, the job goes back to Reading. Once the
// job is Done, its storage keys are deleted.
const (
	Reading  Stage = "reading"
	Settling Stage = "settling"
	Done     Stage = "done"
)

// IsReread reports whether the job is a re-read, as opposed to a part of the backfill.
func (e *Entry) IsReread() bool { return !e.Reread.Empty() }

// Issuer returns whether the job issues receipts as a backfill or as a re-read, which decides the hours that it covers.
func (e *Entry) Issuer() receipt.Issuer {
	if e.IsReread() {
		return receipt.Reread
	}
	return receipt.Backfill
}

// Until returns the date at which the job's responsibility ends, and that of the live stream or the next job begins. The job may
// read slightly past that date.
func (e *Entry) Until() time.Time { return cmp.Or(e.LiveStart, e.To) }

// Desired lists the jobs that should exist: the backfill and re-reads in the config, and re-reads of what storage has lost.
type Desired struct {
	// Backfill is the date or age at which the backfill starts. It is zero if the config has no backfill.
	Backfill plan.Start
	Rereads  []dates.Period
	// Lost lists the periods whose data storage has lost, and for which no re-read has been created yet.
	Lost []dates.Period
}

// Includes reports whether a job should run under the current config. A backfill that is removed from the config while it is still
// reading is paused until the setting comes back.
func (d Desired) Includes(e *Entry) bool {
	if e.IsReread() {
		return e.AfterLoss || slices.ContainsFunc(d.Rereads, e.Reread.Equal)
	}
	return d.Backfill.IsTime() || e.Stage != Reading
}

// Update adds, shortens and removes jobs so that the list matches the config. It returns the requested periods that are older than
// the year that Box keeps. A backfill ends at liveStart, where live reading began. watermark returns the time up to which a job
// has delivered everything.
func (l *List) Update(desired Desired, liveStart plan.LiveStart, now time.Time, watermark func(*Entry) time.Time) (tooOld []dates.Period) {
	// clamp cuts off the part of a period that Box no longer holds, and adds that part to tooOld. The result may be empty.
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

// rereadsAfterLoss returns the jobs that read again what storage has lost: the unfinished existing jobs, and a new job for each
// given period. The periods are not cut to the year that Box keeps, so that the job itself reports older dates as lost.
func (l *List) rereadsAfterLoss(periods []dates.Period) []*Entry {
	jobs := slices.DeleteFunc(slices.Clone(l.Jobs), func(e *Entry) bool { return !e.AfterLoss || e.Stage == Done })
	for _, period := range periods {
		jobs = append(jobs, l.newEntry(Entry{Period: period, Reread: period, AfterLoss: true}))
	}
	return jobs
}

// rereads returns a job for each re-read period in the config: the existing job if there is one, and otherwise a new job.
func (l *List) rereads(desired []dates.Period, clamp func(dates.Period) dates.Period) (jobs []*Entry) {
	for _, period := range desired {
		samePeriod := func(e *Entry) bool { return !e.AfterLoss && e.Reread.Equal(period) }
		switch i := slices.IndexFunc(l.Jobs, samePeriod); {
		// A period that the config lists twice gets only one job.
		case slices.ContainsFunc(jobs, samePeriod):
		case i >= 0:
			jobs = append(jobs, l.Jobs[i])
		default:
			jobs = append(jobs, l.newEntry(Entry{Period: clamp(period), Reread: period}))
		}
	}
	return jobs
}

// cutAt shortens or removes the backfill's jobs so that none goes past the live start, the date at which live reading began. That
// date moves back when the user corrects a start_at that lay in the future.
func (l *List) cutAt(liveStart plan.LiveStart, now time.Time) {
	l.Jobs = slices.DeleteFunc(l.Jobs, func(e *Entry) bool { return !e.From.Before(liveStart.At) })
	for _, e := range l.Jobs {
		if e.Until().After(liveStart.At) {
			e.endAt(liveStart, now)
		}
	}
}

// endAt makes a backfill job end where live reading began. If that date is not exact, the job overlaps the live stream by a
// minute: the first pass reads as much of that minute as has already passed, and the second pass reads the remainder.
func (e *Entry) endAt(liveStart plan.LiveStart, now time.Time) {
	if e.To, e.LiveStart = liveStart.At, (time.Time{}); !liveStart.Exact {
		e.To, e.LiveStart = dates.Later(liveStart.End(), dates.Earlier(now, liveStart.At.Add(plan.ClockSlack))), liveStart.At
	}
}

// shorten drops the unread dates before the backfill's new start, after the user has made the backfill shorter.
func (l *List) shorten(watermark func(*Entry) time.Time) {
	l.Jobs = slices.DeleteFunc(l.Jobs, func(e *Entry) bool {
		if e.Stage != Reading || !e.From.Before(l.From) || !watermark(e).Before(l.From) {
			return false
		}
		e.From = l.From
		return !e.From.Before(e.Until())
	})
}

// extend adds a job for each part of the backfill's period that no job covers yet, the newest part first.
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

// Validate checks that every job in a list loaded from storage has a unique id, a valid period and a known stage.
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
