package plan

import (
	"cmp"
	"time"
)

// Start is where the first run begins. The zero Start is the end of the stream.
type Start struct {
	Beginning bool          `json:"-"`
	At        time.Time     `json:"at,omitzero"`
	Ago       time.Duration `json:"ago_ns,omitempty"`
}

// IsTime reports whether the start is a date or an age.
func (s Start) IsTime() bool { return !s.At.IsZero() || s.Ago != 0 }

// Resolve returns the date that a start which IsTime stands for.
func (s Start) Resolve(now time.Time) time.Time { return cmp.Or(s.At, now.Add(-s.Ago)) }
