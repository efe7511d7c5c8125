// Package poller takes pages from Box to the pipeline. Its invariant: a page's position and ids are stored only
// after the pipeline has accepted that page and all before it, or what it refused has been set aside in storage.
package poller

import (
	"context"
	"errors"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Poller follows one course, whose state is an S.
type Poller[S any] struct {
	env     environment
	source  Source[S]
	fetcher *fetcher[S]
	stored  S
}

func newPoller[S any](env environment, source Source[S]) *Poller[S] {
	return &Poller[S]{env: env, source: source, stored: source.State, fetcher: newFetcher(env, source)}
}

// Run returns when there is nothing to do for now, or when ctx ends. While it is busy with one page, the reader fetches the next.
func (p *Poller[S]) Run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer p.fetcher.Wait()
	defer cancel()
	for ctx.Err() == nil {
		nextRedelivery := p.env.delivery.RedeliverIfDue(ctx)
		if p.Idle() {
			p.env.report.Idle()
			return
		}
		if page, ok := p.fetcher.Next(ctx, nextRedelivery); ok && p.process(ctx, page) != nil {
			return
		}
	}
}

// process takes a page through: drop repeats, deliver, checkpoint. Only the end of ctx makes it fail.
func (p *Poller[S]) process(ctx context.Context, page Page[S]) error {
	if p.source.BeforeDelivery != nil {
		p.source.BeforeDelivery(p.stored, page)
	}
	p.env.report.Notices(ctx, page.Notices)
	store := p.source.Store
	events, ids := store.Dedupe(page.Events)
	records := page.Records(events, p.env.coverage)
	if handled, err := p.env.delivery.Deliver(ctx, records, page.Position); err != nil {
		return errors.Join(err, p.checkpointPart(ctx, page, handled))
	}
	store.Remember(ids, page.Date, p.source.Plan.Retention(page.State))
	store.ReceiptsIssued(page.Receipts)
	if err := p.checkpoint(ctx, page.State); err != nil {
		return err
	}
	p.env.report.Delivered(ctx, records, len(page.Events)-len(events))
	p.source.AfterCheckpoint(page, len(events))
	return nil
}

// checkpointPart stores the ids of a page that shutdown cut short, and not its position, so that a restart repeats none.
func (p *Poller[S]) checkpointPart(ctx context.Context, page Page[S], handled []record.Record) error {
	if len(handled) == 0 || len(page.Receipts) > 0 {
		return nil
	}
	_, ids := p.source.Store.Dedupe(record.Events(handled))
	retention := p.source.Plan.Retention(p.stored)
	retention.All = true
	p.source.Store.Remember(ids, page.Date, retention)
	for _, r := range handled {
		if r.Recovered {
			p.source.CountRecovered(&p.stored)
		}
	}
	p.env.report.Delivered(ctx, handled, 0)
	return p.checkpoint(ctx, p.stored)
}

// checkpoint writes until it succeeds, so reading never gets further than one page past what is stored.
func (p *Poller[S]) checkpoint(ctx context.Context, state S) error {
	p.stored = state
	return p.env.Retry.Do(ctx, p.env.report.Storing(func(ctx context.Context) error { return p.source.Store.Save(ctx, state) }))
}

// Idle reports whether there is nothing to do, for good or until more time has passed.
func (p *Poller[S]) Idle() bool { return p.fetcher.Idle() }

// Stored is the state after the last page that was delivered.
func (p *Poller[S]) Stored() S { return p.stored }
