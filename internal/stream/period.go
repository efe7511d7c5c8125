package stream

import "time"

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

// Without returns what is left of the periods, in a new slice.
func Without(periods []Period, gone Period) []Period {
	var left []Period
	for _, p := range periods {
		pieces := []Period{{p.From, earlier(p.To, gone.From)}, {later(p.From, gone.To), p.To}}
		if gone.Empty() {
			pieces = []Period{p}
		}
		for _, piece := range pieces {
			if !piece.Empty() {
				left = append(left, piece)
			}
		}
	}
	return left
}

func floorHour(t time.Time) time.Time { return t.Truncate(time.Hour) }

func ceilHour(t time.Time) time.Time { return floorHour(t.Add(time.Hour - time.Nanosecond)) }
