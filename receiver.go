package boxreceiver

import (
	"context"
	"errors"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver"

	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// boxReceiver reads one stream. Its invariant: a page's position and ids are
// stored only after the pipeline has accepted that page and all before it,
// or what it refused has been set aside in storage.
type boxReceiver struct {
	settings receiver.Settings
	config   *Config
	plan     stream.Plan
	next     consumer.Logs
	monitor  *monitor.Monitor

	// Start sets these.
	session  *session
	store    *checkpoint.Store
	stored   stream.State
	reader   *reader.Reader
	delivery *delivery.Deliverer
	cancel   context.CancelFunc
	done     chan struct{}
	closeErr error
}

// run is the loop. While it is busy with one page, the reader fetches the next.
func (r *boxReceiver) run(ctx context.Context) {
	for ctx.Err() == nil {
		nextRound := r.delivery.OfferSetAside(ctx)
		if nextRound.IsZero() && r.reader.Finished() {
			r.monitor.Finished()
			return
		}
		if page, ok := r.reader.Next(ctx, nextRound); ok && r.process(ctx, page) != nil {
			return
		}
	}
}

// process takes a page through: drop repeats, deliver, checkpoint. Only shutdown makes it fail.
func (r *boxReceiver) process(ctx context.Context, page reader.Page) error {
	r.monitor.Notices(ctx, page.Notices)
	events, ids := r.store.DropRepeats(page.Events)
	if settled, err := r.delivery.Deliver(ctx, page.Records(events), page.Position); err != nil {
		return errors.Join(err, r.checkpointPart(ctx, page, settled))
	}
	r.store.Remember(ids, page.Date, r.plan.Keep(page.State))
	if err := r.checkpoint(ctx, page.State); err != nil {
		return err
	}
	if page.Audited {
		r.monitor.Audited(ctx, page.State, len(events), page.Receipt)
	} else {
		r.monitor.Stored(ctx, page.Step, len(events))
	}
	return nil
}

// checkpointPart stores the ids of a page that shutdown cut short, and not its position, so that a restart repeats none.
func (r *boxReceiver) checkpointPart(ctx context.Context, page reader.Page, settled []record.Record) error {
	if len(settled) == 0 {
		return nil
	}
	_, ids := r.store.DropRepeats(record.Events(settled))
	r.store.Remember(ids, page.Date, stream.Keep{All: true})
	if page.Audited {
		r.stored.Audit.Recovered += len(ids)
	}
	return r.checkpoint(ctx, r.stored)
}

// checkpoint writes until it succeeds, so reading never gets further than one page past what is stored.
func (r *boxReceiver) checkpoint(ctx context.Context, state stream.State) error {
	r.stored = state
	return r.config.Retry.settings().Insist(ctx, func(ctx context.Context) error {
		err := r.store.Save(ctx, state)
		r.monitor.Report(monitor.Storage, err)
		return err
	})
}

// Start makes no network call, so trouble at Box never keeps the collector from starting.
func (r *boxReceiver) Start(ctx context.Context, host component.Host) error {
	client, err := r.config.openStorage(ctx, host, r.settings.ID)
	if err != nil {
		return err
	}
	if err := r.assemble(ctx, host, client); err != nil {
		return errors.Join(err, client.Close(ctx))
	}
	loopCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	r.cancel, r.done = cancel, make(chan struct{})
	go func() {
		defer close(r.done)
		r.run(loopCtx)
		cancel()
		r.reader.Wait()
		closeCtx := context.WithoutCancel(loopCtx)
		r.closeErr = errors.Join(r.session.close(closeCtx), client.Close(closeCtx))
	}()
	return nil
}

// Shutdown ends waits and calls to Box at once, and lets a delivery under way finish and be stored.
func (r *boxReceiver) Shutdown(ctx context.Context) error {
	r.monitor.Shutdown()
	if r.cancel == nil {
		return nil
	}
	r.cancel()
	select {
	case <-r.done:
		return r.closeErr
	case <-ctx.Done():
		return ctx.Err()
	}
}
