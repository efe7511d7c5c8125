package poller

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Page is a step on its way to the pipeline.
type Page[S any] struct {
	plan.Step[S]
	// Position is the one that the page was asked for with.
	Position string
	// Date is on Box's clock, and zero if no reply told it. Observed is on the host's.
	Date, Observed time.Time
	// Verification marks a page that is not from the main read. It holds events that the main read missed, or receipts.
	Verification bool
}

// Records are what to deliver for the page, given those of its events that are no repeats.
func (p Page[S]) Records(events []event.Event, coverage *receipt.Coverage) []record.Record {
	records := record.Of(events, p.Stream, p.Observed)
	for i := range records {
		records[i].Recovered = p.RecoveredIn.Holds(records[i].Time)
	}
	for _, r := range p.Receipts {
		r.Since = coverage.Start(r.Since)
		records = append(records, r.Record(p.Observed))
	}
	return records
}
