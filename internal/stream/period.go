package stream

import (
	"slices"
	"time"
)

// Period is the time from From up to, but not, To.
type Period struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// Empty reports whether the period has no length.
func (p Period) Empty() bool { return !p.From.Before(p.To) }

// Holds reports whether t lies in the period.
func (p Period) Holds(t time.Time) bool { return !t.Before(p.From) && t.Before(p.To) }

// Equal compares the instants, whatever their zones.
func (p Period) Equal(other Period) bool { return p.From.Equal(other.From) && p.To.Equal(other.To) }

// touchedHours widens the period to the hours that it has a share in.
func (p Period) touchedHours() Period { return Period{floorHour(p.From), ceilHour(p.To)} }

// NonEmpty lists those of the periods that have a length.
func NonEmpty(periods ...Period) []Period { return slices.DeleteFunc(periods, Period.Empty) }

// Without returns what is left of the periods, in a new slice.
func Without(periods []Period, gone Period) []Period {
	if gone.Empty() {
		return slices.Clone(periods)
	}
	var left []Period
	for _, p := range periods {
		left = append(left, NonEmpty(Period{p.From, earlier(p.To, gone.From)}, Period{later(p.From, gone.To), p.To})...)
	}
	return left
}

func floorHour(t time.Time) time.Time { return t.Truncate(time.Hour) }

func ceilHour(t time.Time) time.Time { return floorHour(t.Add(time.Hour - time.Nanosecond)) }
