package live

import "github.com/boxreceiver/boxreceiver/internal/box"

// Phase says how the main stream is being read at present. The package comment lists the transitions between phases.
type Phase string

const (
	// PhaseNotBegun lasts until Box's first reply. Its Date header gives Box's current time, which is needed to turn start_at into
	// the point at which reading starts.
	PhaseNotBegun Phase = "not begun"
	// PhaseHistory reads Box's history (admin_logs) by date, in one or more date ranges.
	PhaseHistory Phase = "history"
	// PhaseReplay reads the live stream again from its start, and skips the events that were already delivered.
	PhaseReplay Phase = "replay"
	// PhaseLive is the normal phase: it polls the live stream from the stored position.
	PhaseLive Phase = "live"
)

// Phase tells how the receiver is reading: it has not begun (PhaseNotBegun), it reads Box's history by date (PhaseHistory), it
// reads the live stream again from the oldest event (PhaseReplay), or it polls on from its position (PhaseLive).
func (stream Stream) Phase(s State) Phase {
	switch {
	case !s.Begun():
		return PhaseNotBegun
	case len(s.History.Windows) > 0, stream.Type == box.StreamHistory:
		return PhaseHistory
	case !s.Replay.SkipBefore.IsZero():
		return PhaseReplay
	default:
		return PhaseLive
	}
}
