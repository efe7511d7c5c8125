package boxreceiver

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// boxReceiver reads one stream. Its invariant: a page's position and ids are
// stored only after the pipeline has accepted that page and all before it.
type boxReceiver struct {
	settings  receiver.Settings
	config    *Config
	plan      stream.Plan
	next      consumer.Logs
	telemetry *telemetry

	// Start sets these.
	storage   storage.Client
	store     *checkpoint.Store
	session   *session
	converter converter
	health    *health
	cancel    context.CancelFunc
	done      chan struct{}
	closeErr  error
}

func newBoxReceiver(settings receiver.Settings, config *Config, next consumer.Logs) (*boxReceiver, error) {
	plan, err := config.plan()
	if err != nil {
		return nil, err
	}
	telemetry, err := newTelemetry(settings, plan)
	if err != nil {
		return nil, err
	}
	return &boxReceiver{settings: settings, config: config, plan: plan, next: next, telemetry: telemetry}, nil
}

// Start makes no network call, so trouble at Box never keeps the collector from starting.
func (r *boxReceiver) Start(ctx context.Context, host component.Host) error {
	var err error
	if r.storage, err = r.openStorage(ctx, host); err != nil {
		return err
	}
	state, err := r.open(ctx, host)
	if err != nil {
		return errors.Join(err, r.storage.Close(ctx))
	}
	warnAboutConfig(r.settings.Logger, r.config, r.plan, r.session.identity)
	r.health = newHealth(r.settings.Logger, host)
	r.converter = converter{enterpriseID: r.session.identity.EnterpriseID, bodyFormat: r.config.BodyFormat}

	loopCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	r.cancel, r.done = cancel, make(chan struct{})
	go func() {
		defer close(r.done)
		r.run(loopCtx, state)
		closeCtx := context.WithoutCancel(loopCtx)
		r.closeErr = errors.Join(r.session.close(closeCtx), r.storage.Close(closeCtx))
	}()
	return nil
}

// Shutdown ends waits and calls to Box at once, and lets a delivery under way finish and be stored.
func (r *boxReceiver) Shutdown(ctx context.Context) error {
	r.telemetry.shutdown()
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

// run is the loop. The channel has no buffer, so the reader is at most one page ahead in each window.
func (r *boxReceiver) run(ctx context.Context, state stream.State) {
	pages := make(chan page)
	var reading sync.WaitGroup
	defer reading.Wait()
	reading.Go(func() {
		defer close(pages)
		newReader(r.config, r.plan, r.session, r.health, state).run(ctx, pages)
	})

	for page := range pages {
		if ctx.Err() != nil || r.process(ctx, page) != nil {
			return
		}
	}
	if ctx.Err() == nil {
		r.settings.Logger.Info("Finished: nothing is left to read between start_at and end_at", zap.Time("end_at", r.plan.End))
	}
}

// process takes a page through: drop repeats, convert, deliver, checkpoint. Only shutdown makes it fail.
func (r *boxReceiver) process(ctx context.Context, page page) error {
	r.telemetry.notices(ctx, page.Notices)

	fetched := len(page.Events)
	events, ids := r.store.DropRepeats(page.Events)
	if len(events) > 0 {
		convert := func() plog.Logs { return r.converter.toLogs(record.Of(events, page.Stream, page.observed)) }
		if err := r.deliver(ctx, convert, events, page.position); err != nil {
			return err
		}
	}

	r.store.Remember(ids, page.State.KeepsIDs())
	if err := r.checkpoint(ctx, page.State); err != nil {
		return err
	}
	r.telemetry.stored(ctx, page.Step, len(events), fetched-len(events))
	return nil
}

func (r *boxReceiver) openStorage(ctx context.Context, host component.Host) (storage.Client, error) {
	id := r.config.Storage
	if id == nil {
		return storage.NewNopClient(), nil
	}
	extension, ok := host.GetExtensions()[*id].(storage.Extension)
	if !ok {
		return nil, fmt.Errorf("storage: %q is not a running storage extension; define it under extensions "+
			"and list it under service::extensions", id)
	}
	client, err := extension.GetClient(ctx, component.KindReceiver, r.settings.ID, "")
	if err != nil {
		return nil, fmt.Errorf("storage: cannot open %q; check its files, and that no other collector is using them: %w", id, err)
	}
	return client, nil
}

func (r *boxReceiver) open(ctx context.Context, host component.Host) (state stream.State, err error) {
	if r.session, err = newSession(ctx, r.config, host, r.storage, r.telemetry); err != nil {
		return state, err
	}
	if r.store, state, err = checkpoint.Open(ctx, r.storage, r.session.identity, r.config.DedupeMaxIDs); err != nil {
		return state, err
	}
	return r.plan.Resume(state), r.telemetry.start(ctx, state, r.session.client.Now)
}
