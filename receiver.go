package boxreceiver

import (
	"context"
	"errors"

	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// loop reads by a plan. Its invariant: a page's position and ids are stored
// only after the pipeline has accepted that page and all before it, or what it
// refused has been set aside in storage.
type loop struct {
	plan     stream.Plan
	reader   *reader.Reader
	delivery *delivery.Deliverer
	store    *checkpoint.Store
	stored   stream.State
	retry    retry.Settings
	monitor  *monitor.Monitor
}

// run returns at the plan's end, or at shutdown. While it is busy with one page, the reader fetches the next.
func (l *loop) run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer l.reader.Wait()
	defer cancel()
	for ctx.Err() == nil {
		nextRound := l.delivery.OfferSetAside(ctx)
		if nextRound.IsZero() && l.reader.Finished() {
			l.monitor.Finished()
			return
		}
		if page, ok := l.reader.Next(ctx, nextRound); ok && l.process(ctx, page) != nil {
			return
		}
	}
}

// process takes a page through: drop repeats, deliver, checkpoint. Only shutdown makes it fail.
func (l *loop) process(ctx context.Context, page reader.Page) error {
	l.monitor.Notices(ctx, page.Notices)
	events, ids := l.store.DropRepeats(page.Events)
	if settled, err := l.delivery.Deliver(ctx, page.Records(events), page.Position); err != nil {
		return errors.Join(err, l.checkpointPart(ctx, page, settled))
	}
	l.store.Remember(ids, page.Date, l.plan.Keep(page.State))
	if err := l.checkpoint(ctx, page.State); err != nil {
		return err
	}
	if page.Audited {
		l.monitor.Audited(ctx, page.State, len(events), page.Receipt)
	} else {
		l.monitor.Stored(ctx, page.Step, len(events))
	}
	return nil
}

// checkpointPart stores the ids of a page that shutdown cut short, and not its position, so that a restart repeats none.
func (l *loop) checkpointPart(ctx context.Context, page reader.Page, settled []record.Record) error {
	if len(settled) == 0 {
		return nil
	}
	_, ids := l.store.DropRepeats(record.Events(settled))
	l.store.Remember(ids, page.Date, stream.Keep{All: true})
	if page.Audited {
		l.stored.Audit.Recovered += len(ids)
	}
	return l.checkpoint(ctx, l.stored)
}

// checkpoint writes until it succeeds, so reading never gets further than one page past what is stored.
func (l *loop) checkpoint(ctx context.Context, state stream.State) error {
	l.stored = state
	return l.retry.Insist(ctx, func(ctx context.Context) error {
		err := l.store.Save(ctx, state)
		l.monitor.Report(monitor.Storage, err)
		return err
	})
}
