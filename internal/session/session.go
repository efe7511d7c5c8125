// Package session builds the authenticated clients that call Box, from HTTP settings and credentials. The receiver and boxctl both
// use it.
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

// Settings say how to connect to Box, which credentials to sign in with, and which stream to read.
type Settings struct {
	HTTP confighttp.ClientConfig
	// Endpoint is the base URL of Box's API, without a trailing slash or /2.0.
	Endpoint          *url.URL
	Credentials       Credentials
	Stream, AsUser    string
	RequestsPerMinute int
	LongPoll          bool
}

// Host holds what a session needs from the program that runs it: extensions, telemetry and storage.
type Host struct {
	Extensions map[component.ID]component.Component
	Telemetry  component.TelemetrySettings
	// Storage keeps the latest OAuth 2.0 refresh token across restarts.
	Storage storage.Client
	// OnCall lets the caller count calls to Box. It runs after every HTTP request, with the reply or with nil if there was none. It
	// must not read the reply's body, which can be read only once and which the client needs for parsing.
	OnCall func(operation box.Operation, reply *http.Response)
}

// Session holds the clients with which one receiver calls Box, and the identity of the stream that they read.
type Session struct {
	Client *box.Client
	// Tokens supplies the access tokens. It is nil if an auth extension authenticates the requests.
	Tokens box.TokenSource
	// Listener waits for new events by long polling. It is nil unless Settings.LongPoll is set.
	Listener *box.Listener
	Identity checkpoint.Identity

	// refresher is the OAuth 2.0 token source, kept so that its refresh token can be stored. It is nil for other credentials.
	refresher *auth.Refresher
	// transports are kept so that Close can close the idle connections of the session's HTTP clients.
	transports []*http.Transport
}

// New builds the HTTP clients and the token source of a session. It does not contact Box, but for OAuth 2.0 it loads the latest
// refresh token from storage.
func New(ctx context.Context, settings Settings, host Host) (*Session, error) {
	subject := settings.Credentials.Subject
	s := &Session{Identity: checkpoint.Identity{
		Stream:       settings.Stream,
		EnterpriseID: subject.EnterpriseID,
		UserID:       cmp.Or(settings.AsUser, subject.UserID),
	}}
	api, err := s.newHTTPClient(ctx, settings.HTTP, host, host.Telemetry)
	if err != nil {
		return nil, err
	}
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
		s.Listener, err = s.newListener(ctx, settings, host)
	}
	return s, err
}

// ReconcileRefreshToken repairs the stored OAuth 2.0 refresh token. Each token works only once, so a database rollback can bring
// back a used one, which is then overwritten with the newest. If storage holds a token that this session has never seen, only Box
// can tell whether it is valid, and Box is asked only if mayCallBox is set.
func (s *Session) ReconcileRefreshToken(ctx context.Context, mayCallBox bool) error {
	if s.refresher == nil {
		return nil
	}
	return s.refresher.Reconcile(ctx, mayCallBox)
}

// Close closes the idle connections to Box, which would otherwise pile up with each reload of the collector. It also makes a last
// attempt to store an OAuth 2.0 refresh token that exists only in memory.
func (s *Session) Close(ctx context.Context) error {
	for _, transport := range s.transports {
		transport.CloseIdleConnections()
	}
	if s.refresher == nil {
		return nil
	}
	return s.refresher.Flush(ctx)
}

func tokenEndpoint(settings Settings, host Host, client *http.Client) auth.Endpoint {
	return auth.Endpoint{URL: settings.Endpoint.String() + "/oauth2/token", HTTP: client, OnCall: host.OnCall}
}

// newListener builds the long-poll listener with HTTP clients of its own. The configured client would apply its timeout, headers
// and authenticator to Box's long-poll server, and would record that server's secret URL in traces.
func (s *Session) newListener(ctx context.Context, settings Settings, host Host) (*box.Listener, error) {
	bare, configured := confighttp.NewDefaultClientConfig(), settings.HTTP
	bare.TLS, bare.ProxyURL, bare.ForceAttemptHTTP2 = configured.TLS, configured.ProxyURL, configured.ForceAttemptHTTP2
	bare.HTTP2ReadIdleTimeout, bare.HTTP2PingTimeout = configured.HTTP2ReadIdleTimeout, configured.HTTP2PingTimeout
	anonymous, err := s.newHTTPClient(ctx, bare, host, component.TelemetrySettings{})
	if err != nil {
		return nil, err
	}
	bare.Auth = configured.Auth
	trusted, err := s.newHTTPClient(ctx, bare, host, component.TelemetrySettings{})
	if err != nil {
		return nil, err
	}
	return s.Client.NewListener(settings.Stream, trusted, anonymous), nil
}
