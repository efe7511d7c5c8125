package plan

import (
	"cmp"
	"time"
)

// Start is a parsed start_at or backfill setting: the oldest event (Beginning), a date (At) or an age (Ago). The zero Start means
// the present end of the stream.
type Start struct {
	Beginning bool          `json:"-"`
	At        time.Time     `json:"at,omitzero"`
	Ago       time.Duration `json:"ago_ns,omitempty"`
}

// IsTime reports whether the start is a date or an age.
func (s Start) IsTime() bool { return !s.At.IsZero() || s.Ago != 0 }

// Resolve returns the start as a date: At if that is set, and otherwise now minus Ago. It is meaningful only if IsTime is true.
func (s Start) Resolve(now time.Time) time.Time { return cmp.Or(s.At, now.Add(-s.Ago)) }
