package boxreceiver

import (
	"github.com/boxreceiver/boxreceiver/internal/audit"
	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// side is what a loop works with. The live stream has one, and the jobs of history share another.
type side struct {
	client   *box.Client
	delivery *delivery.Deliverer
	monitor  *monitor.Monitor

	// These are the same on both sides.
	receiverID string
	session    *session.Session
	retry      retry.Settings
	trail      *trail
}

func (s *side) newLoop(plan stream.Plan, store *checkpoint.Store, state stream.State) *loop {
	return &loop{
		side: s, plan: plan, store: store, stored: state,
		reader: reader.New(reader.Settings{
			Plan:     plan,
			Client:   s.client,
			Listener: s.session.Listener,
			Floor:    store.Floor,
			Witness:  s.trail.witness,
			Tally:    audit.NewTally(store.Seen, s.receiverID, s.session.Identity.EnterpriseID),
			Retry:    s.retry,
			Monitor:  s.monitor,
		}, state),
	}
}
