// Package session builds the clients that call Box, signed in as someone.
package session

import (
	"cmp"
	"context"
	"net/http"
	"net/url"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Settings say how to reach Box, and as whom.
type Settings struct {
	HTTP confighttp.ClientConfig
	// Endpoint ends in neither a slash nor /2.0.
	Endpoint          *url.URL
	Credentials       Credentials
	Stream, AsUser    string
	RequestsPerMinute int
	LongPoll          bool
}

// Host is what the surrounding program lends to a session.
type Host struct {
	Extensions map[component.ID]component.Component
	Telemetry  component.TelemetrySettings
	// Storage keeps the chain of refresh tokens.
	Storage storage.Client
	// OnCall hears of every call, with status 0 if there was no reply.
	OnCall func(operation box.Operation, status int)
}

// Session is the way to Box.
type Session struct {
	Client *box.Client
	// Tokens is nil with an auth extension.
	Tokens box.TokenSource
	// Listener is nil without long polling.
	Listener *box.Listener
	Identity checkpoint.Identity

	refresher *auth.Refresher // nil without OAuth 2.0
}

// New makes no network call.
func New(ctx context.Context, settings Settings, host Host) (*Session, error) {
	api, err := newHTTPClient(ctx, settings.HTTP, host, host.Telemetry)
	if err != nil {
		return nil, err
	}
	subject := settings.Credentials.Subject
	s := &Session{Identity: checkpoint.Identity{
		Stream:       settings.Stream,
		EnterpriseID: subject.EnterpriseID,
		UserID:       cmp.Or(settings.AsUser, subject.UserID),
	}}
	if s.Tokens, err = s.signIn(ctx, settings.Credentials, tokenEndpoint(settings, host, api), host.Storage); err != nil {
		return nil, err
	}
	s.Client = box.NewClient(box.Settings{
		Endpoint:          settings.Endpoint,
		HTTP:              api,
		Tokens:            s.Tokens,
		AsUser:            settings.AsUser,
		RequestsPerMinute: settings.RequestsPerMinute,
		OnCall:            host.OnCall,
	})
	if settings.LongPoll {
		s.Listener, err = newListener(ctx, settings, host, s.Client)
	}
	return s, err
}

// Flush tries again to store a refresh token that exists only in memory.
func (s *Session) Flush(ctx context.Context) error {
	if s.refresher == nil {
		return nil
	}
	return s.refresher.Flush(ctx)
}

func tokenEndpoint(settings Settings, host Host, client *http.Client) auth.Endpoint {
	return auth.Endpoint{URL: settings.Endpoint.String() + "/oauth2/token", HTTP: client, OnCall: host.OnCall}
}

// newListener builds clients of its own, since the configured one would apply its
// timeout, headers and authenticator to the realtime server, and trace its secret URL.
func newListener(ctx context.Context, settings Settings, host Host, client *box.Client) (*box.Listener, error) {
	bare, configured := confighttp.NewDefaultClientConfig(), settings.HTTP
	bare.TLS, bare.ProxyURL, bare.ForceAttemptHTTP2 = configured.TLS, configured.ProxyURL, configured.ForceAttemptHTTP2
	bare.HTTP2ReadIdleTimeout, bare.HTTP2PingTimeout = configured.HTTP2ReadIdleTimeout, configured.HTTP2PingTimeout
	anonymous, err := newHTTPClient(ctx, bare, host, component.TelemetrySettings{})
	if err != nil {
		return nil, err
	}
	bare.Auth = configured.Auth
	trusted, err := newHTTPClient(ctx, bare, host, component.TelemetrySettings{})
	if err != nil {
		return nil, err
	}
	return client.NewListener(settings.Stream, trusted, anonymous), nil
}
