package poller

import (
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Settings are what a loop works with. The live stream has its own, and the jobs share others.
type Settings struct {
	FetchSettings
	Delivery *delivery.Deliverer
	Coverage *receipt.Coverage
	// Receiver and Enterprise make the ids of receipts.
	Receiver, Enterprise string
}

// Plan decides what to read, and what to remember of it.
type Plan[S any] interface {
	FetchPlan[S]
	// Retention tells which ids and counts a state still needs.
	Retention(S) plan.Retention
}

// Source is what one loop reads, and from where.
type Source[S any] struct {
	Plan  Plan[S]
	Store *checkpoint.Store
	State S
	// Refresh copies into a state what the plan needs to know of the world outside it.
	Refresh func(*S)
	// CountRecovered adds a recovered event to a state. It is nil if the plan recovers none.
	CountRecovered func(*S)
	// OnPage, if set, hears of each page before it is delivered, and OnStored once it is checkpointed.
	OnPage   func(stored S, page Page[S])
	OnStored func(page Page[S], delivered int)
}

// New makes no call.
func New[S any](settings Settings, c Source[S]) *Poller[S] {
	tally := NewTally(c.Store.Seen, settings.Receiver, settings.Enterprise)
	return &Poller[S]{settings: settings, source: c, stored: c.State, fetcher: newFetcher(settings.FetchSettings, c.Plan, c.State, c.Refresh, tally)}
}
