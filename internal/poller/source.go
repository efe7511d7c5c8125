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

	// Refresh is called before each request to Box is chosen, to copy up-to-date values into the reading state. For example, a
	// backfill copies in the timestamp of the live stream's newest event, to judge whether Box's history is lagging.
	Refresh func(*S)
	// CountRecovered adds one to the number of recovered events in the given state. An event is recovered if the live stream
	// missed it and it was later found in Box's history. CountRecovered is nil for a backfill or re-read, which keeps no such
	// number.
	CountRecovered func(*S)
	// BeforeDelivery, if not nil, is called before each page of events is delivered, with the page and the reading position that
	// was last checkpointed.
	BeforeDelivery func(stored S, page Page[S])
	// AfterCheckpoint is called once a page is delivered and checkpointed. delivered is the number of its events that were sent,
	// which leaves out duplicates and excluded types.
	AfterCheckpoint func(ctx context.Context, page Page[S], delivered int)
}
