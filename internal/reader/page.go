package reader

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Page is a step on its way to the pipeline.
type Page struct {
	stream.Step
	// Position is the one that the page was asked for with.
	Position string
	// Date is on Box's clock, and zero if no reply told it. Observed is on the host's.
	Date, Observed time.Time
	// Audited marks a page of the audit. It has recovered events, or else receipts.
	Audited  bool
	Receipts []record.Receipt
}

// Records are what to deliver for the page, given its events that are no repeats.
// runStart extends the hours that this reader owes a receipt by those that others do.
func (p Page) Records(events []event.Event, runStart func(since time.Time) time.Time) []record.Record {
	records := record.Of(events, p.Stream, p.Observed)
	for i := range records {
		records[i].Recovered = p.Audited && !p.State.Audit.Since.IsZero() // without receipts there is no audit to speak of
	}
	for _, receipt := range p.Receipts {
		receipt.Since = runStart(receipt.Since)
		records = append(records, receipt.Record(p.Observed))
	}
	return records
}
