package poller

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Page is one unit of work for a Poller: the events and hourly event counts to deliver, and the reading position to store once
// they are delivered.
type Page[S any] struct {
	plan.Step[S]
	// Position is the stream position with which the page was requested from Box.
	Position string
	// Date and Observed both say when the page was fetched. Date is on Box's clock, taken from the HTTP Date header, and is zero
	// if Box gave no time. Observed is on the host's clock.
	Date, Observed time.Time
	// Verification is set if the page comes from checking past hours for missed events, and not from normal reading. Such a page
	// holds the missed events that were found, or receipts (records of an hour's event count).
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

// Records returns what to send to the pipeline for this page: first the given events, from which the caller has removed
// duplicates, and then the page's records of hourly event counts.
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
