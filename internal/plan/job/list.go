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
	// Ended holds the ids of the backfills and re-reads that were most recently completed or removed. If the receiver crashes
	// before it has deleted their progress from storage, these ids tell the next run what to delete.
	Ended []int `json:"ended,omitempty"`
	// LastID is the highest id given to a backfill or re-read so far. Ids are never reused, so that a new backfill or re-read
	// cannot pick up the stored progress of an old one.
	LastID int `json:"last_id"`
}

// Entry is the stored description of one backfill or re-read: a period of Box's history to read. Moving the backfill's start
// further back adds an entry for the extra period.
type Entry struct {
	ID int `json:"id"`
	dates.Period
	// Reread is the period of a re-read as it was asked for, before any dates too old for Box were cut off. It is zero for a
	// backfill.
	Reread dates.Period `json:"reread,omitzero"`
	// AfterLoss is set for a re-read that is not in the config: the receiver added it because its stored data about the period was
	// lost.
	AfterLoss bool `json:"repair,omitempty"`
	// LiveStart is set for a backfill that ends where live reading began, if that date is only approximate. The backfill then reads
	// a little further, so that no event falls between it and the live stream.
	LiveStart time.Time `json:"seam,omitzero"`
	// Due is the range of hours for which this backfill or re-read reports an event count (a receipt).
	Due   dates.Period `json:"owed,omitzero"`
	Stage Stage        `json:"stage"`
}

// Stage is how far a backfill or re-read has come: Reading, Settling or Done.
type Stage string

// A backfill or re-read is Reading until it has delivered its period once. It is then Settling while it waits to read the most
// recent hours again, for events that Box stored late. It goes back to Reading if Box's history turns out to have been behind. Once
// it is Done, its progress is deleted from storage.
const (
	Reading  Stage = "reading"
	Settling Stage = "settling"
	Done     Stage = "done"
)

// IsReread reports whether the job is a re-read, as opposed to a part of the backfill.
func (e *Entry) IsReread() bool { return !e.Reread.Empty() }

// Issuer returns the job's kind, backfill or re-read, for use in its receipts (hourly event counts). The kind decides who counts a
// partial last hour: a backfill that ends at 10:20 counts all of 10:00 to 11:00, since the live stream saw only part of that hour,
// while a re-read that ends at 10:20 does not count that hour.
func (e *Entry) Issuer() receipt.Issuer {
	if e.IsReread() {
		return receipt.Reread
	}
	return receipt.Backfill
}

// Until returns the nominal end of the job's period. It differs from To only for a backfill that ends where live reading began: To
// may then be up to a minute later, so that no event falls between the backfill and the live stream.
func (e *Entry) Until() time.Time { return cmp.Or(e.LiveStart, e.To) }

// Desired lists the reads of past periods that should exist: the backfill and the re-reads in the config, and re-reads that make up
// for lost stored data.
type Desired struct {
	// Backfill is the date or age at which the backfill starts. It is zero if the config has no backfill.
	Backfill plan.Start
	Rereads  []dates.Period
	// Lost lists the periods that must be read from Box again because the receiver's stored data about them was lost. Each still
	// needs a re-read to be created.
	Lost []dates.Period
}

// Includes reports whether a stored backfill or re-read should run under the current config. An unfinished backfill that is removed
// from the config is paused until the setting comes back.
func (d Desired) Includes(e *Entry) bool {
	if e.IsReread() {
		return e.AfterLoss || slices.ContainsFunc(d.Rereads, e.Reread.Equal)
	}
	return d.Backfill.IsTime() || e.Stage != Reading
}

// Update adds, shortens and removes backfills and re-reads so that the list matches the config. It returns the requested periods
// that cannot be read, being older than the year that Box keeps. liveStart is where live reading began, and so where a backfill
// ends. watermark must return the date up to which a job has been read.
func (l *List) Update(desired Desired, liveStart plan.LiveStart, now time.Time, watermark func(*Entry) time.Time) (tooOld []dates.Period) {
	// clamp cuts off the part of a period that is older than the year that Box keeps, and notes that part for the caller to report.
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

// rereadsAfterLoss returns the jobs that fetch a period from Box again because the receiver's storage lost its data about that
// period. It keeps the unfinished jobs of this kind, and adds one for each given period. A period too old for Box is not trimmed
// here, so that its job reports the events as lost when it runs.
func (l *List) rereadsAfterLoss(periods []dates.Period) []*Entry {
	jobs := slices.DeleteFunc(slices.Clone(l.Jobs), func(e *Entry) bool { return !e.AfterLoss || e.Stage == Done })
	for _, period := range periods {
		jobs = append(jobs, l.newEntry(Entry{Period: period, Reread: period, AfterLoss: true}))
	}
	return jobs
}

// rereads returns a list entry for each re-read period in the config: the existing entry if there is one, and otherwise a new one.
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

// cutAt shortens or removes the backfill's entries so that none goes past the date at which live reading began. That date moves
// back when the user corrects a start_at that lay in the future.
func (l *List) cutAt(liveStart plan.LiveStart, now time.Time) {
	l.Jobs = slices.DeleteFunc(l.Jobs, func(e *Entry) bool { return !e.From.Before(liveStart.At) })
	for _, e := range l.Jobs {
		if e.Until().After(liveStart.At) {
			e.endAt(liveStart, now)
		}
	}
}

// endAt makes a backfill end where live reading began. If that time is only approximate, the backfill is extended by up to a
// minute, so that no event falls between the backfill and the live stream.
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

// extend adds an entry to the list for each part of the backfill's period that no entry covers yet, the newest part first.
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
