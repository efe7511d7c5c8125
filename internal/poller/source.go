package poller

import (
	"context"

	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Source is what one Poller reads: the live stream, or one job. S is the type of the source's state.
type Source[S any] struct {
	Plan  plan.Plan[S]
	Store *checkpoint.Store
	// State is the plan's state from which reading resumes, as loaded from the checkpoint.
	State S

	// Refresh runs before each decision of the plan. It copies into the state the facts that the plan needs but does not own.
	Refresh func(*S)
	// CountRecovered adds one to the state's count of recovered events: those that the live stream missed and the hourly audit
	// found in Box's history. It is nil for a backfill or re-read, which has no audit.
	CountRecovered func(*S)
	// BeforeDelivery, if not nil, is called with each page, and with the state that was stored before that page.
	BeforeDelivery func(stored S, page Page[S])
	// AfterCheckpoint is called with each page once it is stored, and with the number of its events that were not duplicates.
	AfterCheckpoint func(ctx context.Context, page Page[S], delivered int)
}
