// Package dates has the arithmetic of periods and whole hours.
package dates

import (
	"slices"
	"time"
)

// Day is 24 hours, since every time here is in UTC.
const Day = 24 * time.Hour

// Never is a date in the far future, used as the end of a period that has no end.
var Never = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// Period is a half-open range of time: it includes From and excludes To.
type Period struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// Between returns the period from one time to another.
func Between(from, to time.Time) Period { return Period{from, to} }

// Hour returns the one-hour period that begins at start.
func Hour(start time.Time) Period { return Period{start, start.Add(time.Hour)} }

// Empty reports whether the period has no length.
func (p Period) Empty() bool { return !p.From.Before(p.To) }

// Holds reports whether t lies in the period.
func (p Period) Holds(t time.Time) bool { return !t.Before(p.From) && t.Before(p.To) }

// Equal reports whether two periods begin and end at the same instants, whatever their time zones.
func (p Period) Equal(other Period) bool { return p.From.Equal(other.From) && p.To.Equal(other.To) }

// TouchedHours widens the period to whole hours: From is rounded down, and To is rounded up.
func (p Period) TouchedHours() Period { return Period{FloorHour(p.From), CeilHour(p.To)} }

// NonEmpty returns the given periods without the empty ones. It reuses the slice that is passed in.
func NonEmpty(periods ...Period) []Period { return slices.DeleteFunc(periods, Period.Empty) }

// Without subtracts the period gone from each of the periods, and returns the remaining parts in a new slice.
func Without(periods []Period, gone Period) []Period {
	if gone.Empty() {
		return slices.Clone(periods)
	}
	var left []Period
	for _, p := range periods {
		left = append(left, NonEmpty(Period{p.From, Earlier(p.To, gone.From)}, Period{Later(p.From, gone.To), p.To})...)
	}
	return left
}

// Join returns the periods in time order, merging any that overlap or are at most gap apart.
func Join(periods []Period, gap time.Duration) (joined []Period) {
	for _, p := range slices.SortedFunc(slices.Values(periods), func(a, b Period) int { return a.From.Compare(b.From) }) {
		if last := len(joined) - 1; last >= 0 && p.From.Sub(joined[last].To) <= gap {
			joined[last].To = Later(joined[last].To, p.To)
		} else {
			joined = append(joined, p)
		}
	}
	return joined
}

// FloorHour returns the start of the hour that t lies in.
func FloorHour(t time.Time) time.Time { return t.Truncate(time.Hour) }

// CeilHour rounds t up to a whole hour. A time that is already a whole hour is unchanged.
func CeilHour(t time.Time) time.Time { return FloorHour(t.Add(time.Hour - time.Nanosecond)) }

// Later returns the later of two times.
func Later(a, b time.Time) time.Time { return slices.MaxFunc([]time.Time{b, a}, time.Time.Compare) }

// Earlier returns the earlier of two times.
func Earlier(a, b time.Time) time.Time { return slices.MinFunc([]time.Time{b, a}, time.Time.Compare) }

// Span is the range from the oldest to the newest of a set of dates, both included. The zero Span has had no date added.
type Span struct{ Oldest, Newest time.Time }

// Holds reports whether t lies in the span, both ends included.
func (s Span) Holds(t time.Time) bool { return !t.Before(s.Oldest) && !t.After(s.Newest) }

// Add widens the span to include t.
func (s *Span) Add(t time.Time) {
	if s.Oldest.IsZero() || t.Before(s.Oldest) {
		s.Oldest = t
	}
	s.Newest = Later(s.Newest, t)
}
