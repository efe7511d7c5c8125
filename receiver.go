package boxreceiver

import (
	"context"
	"errors"

	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// loop reads by a plan: the live stream, or a job of history beside it. Its invariant:
// a page's position and ids are stored only after the pipeline has accepted that
// page and all before it, or what it refused has been set aside in storage.
type loop struct {
	*side
	plan   stream.Plan
	reader *reader.Reader
	store  *checkpoint.Store
	stored stream.State

	// follow, if set, sees each page once it is stored where reading began.
	follow func(reader.Page)
}

// run returns when the plan has nothing to do, or at shutdown. While it is busy with one page, the reader fetches the next.
func (l *loop) run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer l.reader.Wait()
	defer cancel()
	for ctx.Err() == nil {
		nextRound := l.delivery.OfferSetAside(ctx)
		if l.reader.Idle() && (nextRound.IsZero() || l.plan.Job != nil) { // what a job sets aside outlives it
			return
		}
		if page, ok := l.reader.Next(ctx, nextRound); ok && l.process(ctx, page) != nil {
			return
		}
	}
}

// process takes a page through: drop repeats, deliver, checkpoint. Only shutdown makes it fail.
func (l *loop) process(ctx context.Context, page reader.Page) error {
	if l.follow != nil && l.stored.Begun() {
		l.follow(page)
	}
	l.monitor.Notices(ctx, page.Notices)
	events, ids := l.store.DropRepeats(page.Events)
	if settled, err := l.delivery.Deliver(ctx, page.Records(events, l.trail.runStart), page.Position); err != nil {
		return errors.Join(err, l.checkpointPart(ctx, page, settled))
	}
	l.store.Remember(ids, page.Date, l.plan.Keep(page.State))
	for _, receipt := range page.Receipts {
		l.store.Vouched(receipt.Hour, receipt.Amendable)
	}
	if err := l.checkpoint(ctx, page.State); err != nil {
		return err
	}
	if page.Audited {
		l.monitor.Audited(ctx, page.State, len(events), page.Receipts)
	} else {
		l.monitor.Stored(ctx, page.Step, len(events))
	}
	return nil
}

// checkpointPart stores the ids of a page that shutdown cut short, and not its position, so that a restart repeats none.
func (l *loop) checkpointPart(ctx context.Context, page reader.Page, settled []record.Record) error {
	if len(settled) == 0 || len(page.Receipts) > 0 {
		return nil
	}
	_, ids := l.store.DropRepeats(record.Events(settled))
	keep := l.plan.Keep(l.stored)
	keep.All = true
	l.store.Remember(ids, page.Date, keep)
	if page.Audited {
		l.stored.Audit.Recovered += len(ids)
	}
	return l.checkpoint(ctx, l.stored)
}

// checkpoint writes until it succeeds, so reading never gets further than one page past what is stored.
func (l *loop) checkpoint(ctx context.Context, state stream.State) error {
	l.stored = state
	return l.retry.Insist(ctx, l.monitor.Storing(func(ctx context.Context) error { return l.store.Save(ctx, state) }))
}
