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

	"github.com/boxreceiver/boxreceiver/internal/audit"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// boxReceiver is the component: it builds the loops from the config, starts them and stops them.
type boxReceiver struct {
	settings receiver.Settings
	config   *Config
	plan     stream.Plan
	next     consumer.Logs
	monitor  *monitor.Monitor

	// Start sets these.
	storage  storage.Client
	session  *session.Session
	delivery *delivery.Deliverer
	cancel   context.CancelFunc
	done     chan struct{}
	closeErr error
}

func newReceiver(settings receiver.Settings, config *Config, next consumer.Logs) (receiver.Logs, error) {
	plan, err := config.plan()
	if err != nil {
		return nil, err
	}
	m, err := monitor.New(settings, plan)
	if err != nil {
		return nil, err
	}
	return &boxReceiver{settings: settings, config: config, plan: plan, next: next, monitor: m}, nil
}

// Start makes no network call, so trouble at Box never keeps the collector from starting.
func (r *boxReceiver) Start(ctx context.Context, host component.Host) (err error) {
	if r.storage, err = r.openStorage(ctx, host); err != nil {
		return err
	}
	run, err := r.assemble(ctx, host)
	if err != nil {
		return errors.Join(err, r.storage.Close(ctx))
	}
	runCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	r.cancel, r.done = cancel, make(chan struct{})
	go func() {
		defer close(r.done)
		run(runCtx)
		closeCtx := context.WithoutCancel(runCtx)
		r.closeErr = errors.Join(r.session.Close(closeCtx), r.storage.Close(closeCtx))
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

// assemble signs in and loads what is stored. It returns what to run.
func (r *boxReceiver) assemble(ctx context.Context, host component.Host) (func(context.Context), error) {
	settings, err := r.config.session()
	if err != nil {
		return nil, err
	}
	r.session, err = session.New(ctx, settings, session.Host{
		Extensions: host.GetExtensions(), Telemetry: r.settings.TelemetrySettings, Storage: r.storage, OnCall: r.monitor.Called,
	})
	if err != nil {
		return nil, err
	}
	store, state, err := checkpoint.Open(ctx, r.storage, r.session.Identity, r.config.DedupeMaxIDs)
	if err != nil {
		return nil, err
	}
	if r.delivery, err = r.newDeliverer(ctx, checkpoint.LiveAside, r.monitor); err != nil {
		return nil, err
	}
	past, err := r.openHistory(ctx)
	if err != nil {
		return nil, err
	}
	live := r.newLoop(r.plan, store, r.plan.Resume(state), past)
	warnAboutConfig(r.settings.Logger, r.config, r.plan, r.session.Identity)
	return func(ctx context.Context) {
		var beside sync.WaitGroup
		defer beside.Wait()
		beside.Go(func() { past.run(ctx) })
		if live.run(ctx); ctx.Err() == nil {
			r.monitor.Finished()
		}
	}, r.monitor.Start(ctx, host, live.stored, r.session.Client.Now)
}

func (r *boxReceiver) newDeliverer(ctx context.Context, asideKey string, m *monitor.Monitor) (*delivery.Deliverer, error) {
	aside, err := checkpoint.OpenAside(ctx, r.storage, asideKey)
	if err != nil {
		return nil, err
	}
	convert, err := newConverter(r.config, r.session.Identity.EnterpriseID)
	if err != nil {
		return nil, err
	}
	return delivery.New(delivery.Settings{
		Next:     r.next,
		Convert:  convert.toLogs,
		Policy:   delivery.Policy(r.config.OnPermanentError),
		PageSize: r.config.PageSize,
		Aside:    aside,
		Retry:    r.config.Retry.settings(),
		Monitor:  m,
	}), nil
}

// newLoop builds the loop of the live stream, or, for the plan of a job, one that belongs to history.
func (r *boxReceiver) newLoop(plan stream.Plan, store *checkpoint.Store, state stream.State, h *history) *loop {
	l := &loop{plan: plan, store: store, stored: state, retry: r.config.Retry.settings(), runStart: h.runStart}
	client := r.session.Client
	if plan.Job == nil {
		l.delivery, l.monitor, l.follow = r.delivery, r.monitor, h.follow
	} else {
		l.delivery, l.monitor, client = h.delivery, h.monitor, client.Background()
	}
	l.reader = reader.New(reader.Settings{
		Plan:     plan,
		Client:   client,
		Listener: r.session.Listener,
		Floor:    store.Floor,
		Witness:  h.witness,
		Tally:    audit.NewTally(store.Seen, r.settings.ID.String(), r.session.Identity.EnterpriseID),
		Retry:    l.retry,
		Monitor:  l.monitor,
	}, state)
	return l
}
