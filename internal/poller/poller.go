// Package poller takes pages from Box to the pipeline. Its invariant: a page's position and ids are stored only
// after the pipeline has accepted that page and all before it, or what it refused has been set aside in storage.
package poller

import (
	"context"
	"errors"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Loop follows one course, whose state is an S.
type Loop[S any] struct {
	settings Settings
	course   Course[S]
	reader   *Reader[S]
	stored   S
}

// Run returns when there is nothing to do for now, or when ctx ends. While it is busy with one page, the reader fetches the next.
func (l *Loop[S]) Run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer l.reader.Wait()
	defer cancel()
	for ctx.Err() == nil {
		nextRound := l.settings.Delivery.OfferSetAside(ctx)
		if l.Idle() {
			l.settings.Monitor.Idle()
			return
		}
		if page, ok := l.reader.Next(ctx, nextRound); ok && l.process(ctx, page) != nil {
			return
		}
	}
}

// process takes a page through: drop repeats, deliver, checkpoint. Only the end of ctx makes it fail.
func (l *Loop[S]) process(ctx context.Context, page Page[S]) error {
	if l.course.OnPage != nil {
		l.course.OnPage(l.stored, page)
	}
	l.settings.Monitor.Notices(ctx, page.Notices)
	store := l.course.Store
	events, ids := store.DropRepeats(page.Events)
	records := page.Records(events, l.settings.Runs)
	if handled, err := l.settings.Delivery.Deliver(ctx, records, page.Position); err != nil {
		return errors.Join(err, l.checkpointPart(ctx, page, handled))
	}
	store.Remember(ids, page.Date, l.course.Plan.Keep(page.State))
	store.ReceiptsGiven(page.Receipts)
	if err := l.checkpoint(ctx, page.State); err != nil {
		return err
	}
	l.settings.Monitor.Delivered(ctx, records, len(page.Events)-len(events))
	l.course.OnStored(page, len(events))
	return nil
}

// checkpointPart stores the ids of a page that shutdown cut short, and not its position, so that a restart repeats none.
func (l *Loop[S]) checkpointPart(ctx context.Context, page Page[S], handled []record.Record) error {
	if len(handled) == 0 || len(page.Receipts) > 0 {
		return nil
	}
	_, ids := l.course.Store.DropRepeats(record.Events(handled))
	keep := l.course.Plan.Keep(l.stored)
	keep.All = true
	l.course.Store.Remember(ids, page.Date, keep)
	for _, r := range handled {
		if r.Recovered {
			l.course.CountRecovered(&l.stored)
		}
	}
	l.settings.Monitor.Delivered(ctx, handled, 0)
	return l.checkpoint(ctx, l.stored)
}

// checkpoint writes until it succeeds, so reading never gets further than one page past what is stored.
func (l *Loop[S]) checkpoint(ctx context.Context, state S) error {
	l.stored = state
	return l.settings.Retry.Insist(ctx, l.settings.Monitor.Storing(func(ctx context.Context) error { return l.course.Store.Save(ctx, state) }))
}

// Idle reports whether there is nothing to do, for good or until more time has passed.
func (l *Loop[S]) Idle() bool { return l.reader.Idle() }

// Stored is the state after the last page that was delivered.
func (l *Loop[S]) Stored() S { return l.stored }
