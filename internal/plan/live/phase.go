package live

import "github.com/boxreceiver/boxreceiver/internal/box"

// Phase is what a reader is doing. The package comment lists the transitions.
type Phase string

const (
	// PhaseNotBegun waits for the first reply, whose date decides where to start.
	PhaseNotBegun Phase = "not begun"
	// PhaseHistory reads admin_logs by date, in one or more windows.
	PhaseHistory Phase = "history"
	// PhaseReplay reads the live stream from its start, and passes over what was delivered.
	PhaseReplay Phase = "replay"
	// PhaseLive reads on from the position.
	PhaseLive Phase = "live"
)

// Phase tells which phase a state is in.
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
