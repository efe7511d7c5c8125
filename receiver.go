package boxreceiver

import (
	"context"
	"errors"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"

	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/poller"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// boxReceiver is the collector component. It reads Box's live stream, and runs any backfills and re-reads beside it. On storage
// that several collectors can write, it reads only while it is the elected leader, and reloads the checkpoint each time that it
// becomes the leader.
type boxReceiver struct {
	settings receiver.Settings
	config   *Config
	next     consumer.Logs

	// parsed is the validated config, converted to the types that the receiver works with. Start sets it.
	parsed    parsedConfig
	telemetry *telemetry.Receiver
	storage   *storage.Extension
	session   *session.Session
	cancel    context.CancelFunc
	done      chan struct{}
	// closeErr is the error from closing the Box client and storage at shutdown. The goroutine that reads from Box sets it as it
	// ends, so read it only after the channel done is closed.
	closeErr error
}

// Start opens storage and begins reading in the background. It makes no call to Box itself, so an outage of Box never keeps the
// collector from starting.
func (r *boxReceiver) Start(ctx context.Context, host component.Host) (err error) {
	if r.parsed, err = r.config.parse(); err != nil {
		return err
	}
	if r.telemetry, err = telemetry.New(ctx, r.settings, host); err != nil {
		return err
	}
	if r.storage, err = storage.Open(ctx, host, r.config.Storage, r.settings.ID, r.settings.Logger); err != nil {
		return err
	}
	run, err := r.prepare(ctx, host)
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

// prepare sets up the Box client and checks the stored checkpoint, so that Start fails if either is unusable. It returns the
// function that reads from Box until shutdown. If several collectors share the storage, that function reads only while this
// collector is the elected leader.
func (r *boxReceiver) prepare(ctx context.Context, host component.Host) (run func(context.Context), err error) {
	if !r.storage.Shared {
		if err = r.openSession(ctx, host, r.storage); err != nil {
			return nil, err
		}
		pollers, openErr := r.openPollers(ctx, r.storage)
		return pollers.Run, openErr
	}
	s := newStandby(r)
	// Let OAuth 2.0 refresh tokens be stored even when this replica is not the leader. A refresh token works only once, so its
	// replacement must be saved even if leadership was lost during the exchange.
	if err = r.openSession(ctx, host, s.mirror.Over(r.storage)); err != nil {
		return nil, err
	}
	return s.run, s.followCheckpoint(ctx)
}

func (r *boxReceiver) openSession(ctx context.Context, host component.Host, tokens storage.Client) (err error) {
	r.session, err = session.New(ctx, r.parsed.session, session.Host{
		Extensions: host.GetExtensions(), Telemetry: r.settings.TelemetrySettings, Storage: tokens, OnCall: r.telemetry.Called,
	})
	if err == nil {
		warnAboutConfig(r.settings.Logger, r.config, r.parsed, r.session.Identity)
	}
	return err
}

// openPollers loads the saved reading position from storage, and builds the pollers, which fetch Box's events from there on.
func (r *boxReceiver) openPollers(ctx context.Context, client storage.Client) (*poller.Group, error) {
	return poller.Open(ctx, poller.Settings{
		Receiver:     r.settings.ID.String(),
		Session:      r.session,
		Stream:       r.parsed.stream,
		Jobs:         r.parsed.jobs,
		DedupeMaxIDs: r.config.DedupeMaxIDs,
		Convert: func(enterpriseID string, records []record.Record) plog.Logs {
			return newConverter(r.config, r.parsed.domains, enterpriseID).toLogs(records)
		},
		Next:      r.next,
		Policy:    delivery.Policy(r.config.OnPermanentError),
		Retry:     r.config.Retry.settings(),
		Telemetry: r.telemetry,
	}, client)
}

// Shutdown cancels waits and calls to Box at once, except the exchange of a refresh token, whose reply must not be lost. A
// delivery in progress gets a short grace period to finish and be checkpointed.
func (r *boxReceiver) Shutdown(ctx context.Context) error {
	if r.cancel == nil {
		return nil
	}
	r.storage.Stop()
	r.cancel()
	select {
	case <-r.done:
		return r.closeErr
	case <-ctx.Done():
		return ctx.Err()
	}
}
