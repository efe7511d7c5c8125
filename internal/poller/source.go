package poller

import (
	"context"

	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Source is what one Poller reads: the live stream, or one backfill or re-read. S is the type that holds its reading position.
type Source[S any] struct {
	Plan  plan.Plan[S]
	Store *checkpoint.Store
	// State is the position from which reading resumes, as loaded from the checkpoint.
	State S

	// Refresh runs before the next request to Box is chosen. It updates the reading state with facts that are kept elsewhere and
	// affect that choice, such as how far back the ids of delivered events are still remembered.
	Refresh func(*S)
	// CountRecovered adds one to the state's count of events that the live stream missed and that the hourly check against Box's
	// admin_logs then delivered. It is nil for a backfill or re-read.
	CountRecovered func(*S)
	// BeforeDelivery, if not nil, is called before each page of events is delivered, with the page and the reading position that
	// was last checkpointed.
	BeforeDelivery func(stored S, page Page[S])
	// AfterCheckpoint is called once a page is delivered and checkpointed. delivered is the number of its events that were sent,
	// which leaves out duplicates and excluded types.
	AfterCheckpoint func(ctx context.Context, page Page[S], delivered int)
}
