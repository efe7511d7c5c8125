package boxreceiver

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/receiver"
)

// boxReceiver is the component.
type boxReceiver struct {
	settings receiver.Settings
	config   *Config
	next     consumer.Logs

	// Start sets these.
	cancel   context.CancelFunc
	done     chan struct{}
	closeErr error
}

// Start makes no network call, so trouble at Box never keeps the collector from starting.
func (r *boxReceiver) Start(ctx context.Context, host component.Host) error {
	client, err := r.openStorage(ctx, host)
	if err != nil {
		return err
	}
	opened, err := r.openReading(ctx, host, client)
	if err != nil {
		return errors.Join(err, client.Close(ctx))
	}
	runCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	r.cancel, r.done = cancel, make(chan struct{})
	go func() {
		defer close(r.done)
		r.closeErr = errors.Join(opened.run(runCtx), client.Close(context.WithoutCancel(runCtx)))
	}()
	return nil
}

// run reads the live stream, and backfills and re-reads beside it, until ctx ends.
func (r *reading) run(ctx context.Context) error {
	defer r.monitor.Shutdown()
	var beside sync.WaitGroup
	beside.Go(func() { r.jobs.Run(ctx) })
	r.live.Run(ctx) // it returns early only at end_at
	if r.liveDelivery.Drain(ctx); ctx.Err() == nil {
		r.liveMonitor.Finished()
	}
	<-ctx.Done()
	beside.Wait()
	return r.session.Close(context.WithoutCancel(ctx))
}

// Shutdown ends waits and calls to Box at once, and lets a delivery under way finish and be stored.
func (r *boxReceiver) Shutdown(ctx context.Context) error {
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
