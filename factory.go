package boxreceiver

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/receiver"

	"github.com/boxreceiver/boxreceiver/internal/audit"
	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

const defaultEndpoint = "https://api.box.com"

// NewFactory creates a factory for the Box receiver.
func NewFactory() receiver.Factory {
	return receiver.NewFactory(metadata.Type, createDefaultConfig, receiver.WithLogs(createLogs, metadata.LogsStability))
}

func createDefaultConfig() component.Config {
	client := confighttp.NewDefaultClientConfig()
	client.Endpoint = defaultEndpoint
	client.Timeout = 2 * time.Minute
	// With Go's default of two, parallel history windows would keep reconnecting.
	client.Keepalive.Get().MaxIdleConnsPerHost = maxHistoryConcurrency
	return &Config{
		Client:             client,
		StreamType:         StreamTypeAdminLogsStreaming,
		StartAt:            startAtEnd,
		PollInterval:       time.Minute,
		PageSize:           box.MaxLimit,
		RequestsPerMinute:  600,
		HistoryConcurrency: 1,
		DedupeMaxIDs:       100_000,
		BodyFormat:         BodyFormatJSON,
		OnPermanentError:   ErrorPolicyHold,
		Retry:              RetryConfig{InitialInterval: time.Second, MaxInterval: 5 * time.Minute},
	}
}

func createLogs(_ context.Context, settings receiver.Settings, cfg component.Config, next consumer.Logs) (receiver.Logs, error) {
	config := cfg.(*Config)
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

// assemble builds the parts that need the host, each from its share of the config.
func (r *boxReceiver) assemble(ctx context.Context, host component.Host, client storage.Client) (err error) {
	if r.session, err = newSession(ctx, r.config, host, client, r.settings.TelemetrySettings, r.monitor.Called); err != nil {
		return err
	}
	var state stream.State
	if r.store, state, err = checkpoint.Open(ctx, client, r.session.identity, r.config.DedupeMaxIDs); err != nil {
		return err
	}
	aside, err := checkpoint.OpenAside(ctx, client)
	if err != nil {
		return err
	}
	state = r.plan.Resume(state)
	r.stored = state
	r.reader = reader.New(reader.Settings{
		Plan:     r.plan,
		Client:   r.session.client,
		Listener: r.session.listener,
		Floor:    r.store.Floor,
		Tally:    audit.NewTally(r.store.Seen, r.settings.ID.String(), r.session.identity.EnterpriseID),
		Retry:    r.config.Retry.settings(),
		Monitor:  r.monitor,
	}, state)
	convert, err := newConverter(r.config, r.session.identity.EnterpriseID)
	if err != nil {
		return err
	}
	r.delivery = delivery.New(delivery.Settings{
		Next:     r.next,
		Convert:  convert.toLogs,
		Policy:   delivery.Policy(r.config.OnPermanentError),
		PageSize: r.config.PageSize,
		Aside:    aside,
		Retry:    r.config.Retry.settings(),
		Monitor:  r.monitor,
	})
	warnAboutConfig(r.settings.Logger, r.config, r.plan, r.session.identity)
	return r.monitor.Start(ctx, host, state, r.session.client.Now)
}
