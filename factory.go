package boxreceiver

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

// NewFactory creates a factory for the Box receiver.
func NewFactory() receiver.Factory {
	return receiver.NewFactory(metadata.Type, createDefaultConfig, receiver.WithLogs(createLogs, metadata.LogsStability))
}

func createDefaultConfig() component.Config {
	client := confighttp.NewDefaultClientConfig()
	client.Endpoint = defaultEndpoint
	client.Timeout = 2 * time.Minute
	// Turn on HTTP/2 health-check pings. Without them, if a firewall silently drops the connection, every retry uses that dead
	// connection until the kernel gives up on it, after about 15 minutes.
	client.HTTP2ReadIdleTimeout, client.HTTP2PingTimeout = 10*time.Second, 10*time.Second
	// Keep one idle HTTP connection for each date range that a backfill can fetch in parallel. With Go's default of two idle
	// connections, the parallel calls would keep reconnecting.
	client.Keepalive.Get().MaxIdleConnsPerHost = maxHistoryConcurrency
	return &Config{
		Client:             client,
		LeaseDuration:      15 * time.Second,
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

func createLogs(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Logs) (receiver.Logs, error) {
	return &boxReceiver{settings: settings, config: config.(*Config), next: next}, nil
}
