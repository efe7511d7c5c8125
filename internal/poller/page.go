package poller

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Page is one unit of work for a Poller: the events and receipts to deliver, and the state to store afterwards.
type Page[S any] struct {
	plan.Step[S]
	// Position is the stream position with which the page was requested from Box.
	Position string
	// Date is the time of the reply on Box's clock, or zero if no reply gave a time. Observed is when the page arrived, on the
	// host's clock.
	Date, Observed time.Time
	// Verification marks a page that comes from checking earlier reads against Box's history, and not from the main read. Such a
	// page holds events that the main read missed, or receipts (hourly event counts).
	Verification bool
	// Excluded holds the events that exclude_event_types has taken out of Events.
	Excluded []event.Event
}

// exclude moves the events that exclude_event_types names from Events to Excluded.
func (p *Page[S]) exclude(filter event.Filter) {
	if len(filter.Except) == 0 {
		return
	}
	p.Excluded = plan.Select(p.Events, func(e *event.Event) bool { return filter.Excludes(*e) })
	p.Events = plan.Select(p.Events, func(e *event.Event) bool { return !filter.Excludes(*e) })
}

// Records returns the records to send to the pipeline: the given events, which are the page's events without duplicates, followed
// by the page's receipts.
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
