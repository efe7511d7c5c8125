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

	"github.com/boxreceiver/boxreceiver/internal/agenda"
	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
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
	t := &trail{livePlan: r.plan, boxNow: r.session.Client.Now}
	live, err := r.openLive(ctx, t)
	if err != nil {
		return nil, err
	}
	past, err := r.openHistory(ctx, t)
	if err != nil {
		return nil, err
	}
	live.follow = past.follow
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

func (r *boxReceiver) openLive(ctx context.Context, t *trail) (*loop, error) {
	store, state, err := checkpoint.Open(ctx, r.storage, r.session.Identity, r.config.DedupeMaxIDs)
	if err != nil {
		return nil, err
	}
	if r.plan.AuditAfter == 0 {
		r.monitor.AuditOff(state)
	}
	s, err := r.openSide(ctx, t, r.session.Client, r.monitor, checkpoint.LiveAside)
	if err != nil {
		return nil, err
	}
	return s.newLoop(r.plan, store, r.plan.Resume(state)), nil
}

func (r *boxReceiver) openHistory(ctx context.Context, t *trail) (*history, error) {
	rereads, err := r.config.rereads()
	if err != nil {
		return nil, err
	}
	s, err := r.openSide(ctx, t, r.session.Client.Background(), r.monitor.ForHistory(), checkpoint.HistoryAside)
	if err != nil {
		return nil, err
	}
	return loadHistory(ctx, s, r.storage, agenda.Wanted{Backfill: r.plan.Backfill, Rereads: rereads})
}

func (r *boxReceiver) openSide(ctx context.Context, t *trail, client *box.Client, m *monitor.Monitor, asideKey string) (*side, error) {
	aside, err := checkpoint.OpenAside(ctx, r.storage, asideKey)
	if err != nil {
		return nil, err
	}
	convert, err := newConverter(r.config, r.session.Identity.EnterpriseID)
	if err != nil {
		return nil, err
	}
	s := &side{client: client, monitor: m, receiverID: r.settings.ID.String(), session: r.session, retry: r.config.Retry.settings(), trail: t}
	s.delivery = delivery.New(delivery.Settings{
		Next:     r.next,
		Convert:  convert.toLogs,
		Policy:   delivery.Policy(r.config.OnPermanentError),
		PageSize: r.config.PageSize,
		Aside:    aside,
		Retry:    s.retry,
		Monitor:  m,
	})
	return s, nil
}
