// Package poller takes pages of events from Box to the collector's pipeline. The path of one page is:
//
//  1. Fetch. A plan (package plan) chooses the request, and the fetcher calls Box: fetcher.go.
//  2. Dedupe. Events of excluded types are dropped, and so are events whose ids were delivered before: Seen.Dedupe, in
//     storage/checkpoint/dedupe.go.
//  3. Deliver. The remaining events are sent to the pipeline, with retries: delivery/send.go.
//  4. Checkpoint. The stream position and the event ids are stored: Store.Save, in storage/checkpoint/store.go.
//
// Poller.process runs steps 2 to 4. The invariant: a page's position is stored only after every event to be sent, of that page and
// of all earlier pages, was accepted by the pipeline, or was stored for a retry or dropped as `on_permanent_error` allows. So a
// crash can cause duplicates, but no loss.
//
// The files:
//
//   - group.go is the entry point. It builds and runs the live stream's poller and the job runner.
//   - poller.go has Poller, which runs the four steps on each Page (page.go) of one Source (source.go).
//   - fetcher.go schedules the calls to Box. fetcher_calls.go makes them and backs off, fetcher_verify.go has the calls that
//     check for missed events, and longpoll.go ends the wait between polls when Box signals a change.
//   - live.go builds the live stream's poller, and liveprogress.go tells the jobs how far that poller has read.
//   - jobs.go runs the jobs, which are backfills and re-reads. jobs_storage.go loads and stores them.
//   - tally.go finds missed events by comparing Box's admin_logs with what was delivered, and builds the hourly event counts.
package poller

import (
	"context"
	"errors"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Poller fetches, dedupes, delivers and checkpoints the pages of one source: the live stream, or one backfill or re-read. S is the
// type that holds the source's reading position.
type Poller[S any] struct {
	env     environment
	source  Source[S]
	fetcher *fetcher[S]
	stored  S
}

func newPoller[S any](env environment, source Source[S]) *Poller[S] {
	return &Poller[S]{env: env, source: source, stored: source.State, fetcher: newFetcher(env, source)}
}

// Run processes pages until the source has nothing to read for now, or ctx ends. While one page is being delivered, the next is
// already being fetched. Between pages, Run resends stored records that the pipeline had rejected.
func (p *Poller[S]) Run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer p.fetcher.Wait()
	defer cancel()
	for ctx.Err() == nil {
		nextRedelivery := p.env.delivery.RedeliverIfReady(ctx)
		if p.Idle() {
			p.env.report.Idle()
			return
		}
		if page, ok := p.fetcher.Next(ctx, nextRedelivery); ok && p.process(ctx, page) != nil {
			return
		}
	}
}

// process drops the excluded events and the duplicates of a fetched page, delivers the other events to the pipeline, and then
// stores the checkpoint. Failures are retried, so process returns an error only when ctx ends.
func (p *Poller[S]) process(ctx context.Context, page Page[S]) error {
	if p.source.BeforeDelivery != nil {
		p.source.BeforeDelivery(p.stored, page)
	}
	p.env.report.Notices(ctx, page.Notices)
	if err := p.recordFilter(ctx, page); err != nil {
		return err
	}
	page.exclude(p.env.Stream.Filter)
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
	p.source.AfterCheckpoint(ctx, page, len(events))
	return nil
}

// recordFilter notes in storage which event types the config leaves out, and since when. If the user later enables one of those
// types, the receiver uses the note to warn of the period in which events of that type were skipped.
func (p *Poller[S]) recordFilter(ctx context.Context, page Page[S]) error {
	since := p.source.Plan.OldestUnread(p.stored)
	if since.IsZero() || page.Date.IsZero() {
		return nil
	}
	return p.env.Retry.Do(ctx, p.env.report.Storing(func(ctx context.Context) error { return p.env.filters.Record(ctx, since) }))
}

// checkpointPart handles a shutdown in the middle of a page's delivery. It stores the ids of the events handled so far, but keeps
// the old stream position. After a restart the page is fetched again, and those events are dropped as duplicates.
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

// checkpoint stores the state and the new event ids, and retries until the write succeeds or shutdown ends the retries. No
// further page is delivered meanwhile, so delivery is never more than one page ahead of storage.
func (p *Poller[S]) checkpoint(ctx context.Context, state S) error {
	p.stored = state
	return p.env.Retry.Do(ctx, p.env.report.Storing(func(ctx context.Context) error { return p.source.Store.Save(ctx, state) }))
}

// Idle reports whether the poller has no page to deliver and no call to make, because it has finished or until more time has passed.
func (p *Poller[S]) Idle() bool { return p.fetcher.Idle() }

// Stored returns how far reading had come after the last page that was delivered.
func (p *Poller[S]) Stored() S { return p.stored }
