package stream

import "time"

// Period is the time from From up to, but not, To.
type Period struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}
