package boxreceiver

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/auth"
	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
)

// session is the way to Box that the config describes: its clients, signed in as someone.
type session struct {
	client   *box.Client
	listener *box.Listener // nil without long polling
	identity checkpoint.Identity

	refresher *auth.Refresher // nil without OAuth 2.0
}

func (c *Config) openStorage(ctx context.Context, host component.Host, receiver component.ID) (storage.Client, error) {
	if c.Storage == nil {
		return storage.NewNopClient(), nil
	}
	extension, ok := host.GetExtensions()[*c.Storage].(storage.Extension)
	if !ok {
		return nil, fmt.Errorf("storage: %q is not a running storage extension; define it under extensions "+
			"and list it under service::extensions", c.Storage)
	}
	client, err := extension.GetClient(ctx, component.KindReceiver, receiver, "")
	if err != nil {
		return nil, fmt.Errorf("storage: cannot open %q; check its files, and that no other collector is using them: %w", c.Storage, err)
	}
	return client, nil
}

// newSession makes no network call.
func newSession(
	ctx context.Context, config *Config, host component.Host, store storage.Client,
	telemetry component.TelemetrySettings, onCall func(box.Operation, int),
) (*session, error) {
	endpoint, err := config.endpoint()
	if err != nil {
		return nil, err
	}
	api, err := newHTTPClient(ctx, config.Client, host, telemetry)
	if err != nil {
		return nil, err
	}
	s := &session{}
	tokenEndpoint := auth.Endpoint{URL: endpoint.String() + "/oauth2/token", HTTP: api, OnCall: onCall}
	tokens, subject, err := s.signIn(ctx, &config.Credentials, tokenEndpoint, store)
	if err != nil {
		return nil, err
	}
	s.identity = checkpoint.Identity{
		Stream:       string(config.StreamType),
		EnterpriseID: subject.EnterpriseID,
		UserID:       cmp.Or(string(config.AsUser), subject.UserID),
	}
	s.client = box.NewClient(box.Settings{
		Endpoint:          endpoint,
		HTTP:              api,
		Tokens:            tokens,
		AsUser:            string(config.AsUser),
		RequestsPerMinute: config.RequestsPerMinute,
		OnCall:            onCall,
	})
	if config.LongPoll {
		s.listener, err = newListener(ctx, config, host, s.client)
	}
	return s, err
}

// signIn returns no token source if an auth extension does the work.
func (s *session) signIn(
	ctx context.Context, credentials *CredentialsConfig, endpoint auth.Endpoint, store storage.Client,
) (box.TokenSource, auth.Subject, error) {
	if c := credentials.ClientCredentials.Get(); c != nil {
		app := auth.App{ClientID: string(c.ClientID), ClientSecret: reveal(c.ClientSecret)}
		subject := auth.Subject{EnterpriseID: string(c.EnterpriseID), UserID: string(c.UserID)}
		return auth.ClientCredentials(endpoint, app, subject), subject, nil
	}
	if c := credentials.JWT.Get(); c != nil {
		app, err := c.load()
		subject := auth.Subject{EnterpriseID: app.EnterpriseID, UserID: string(c.UserID)}
		return auth.JWT(endpoint, app, subject), subject, err
	}
	if c := credentials.OAuth2.Get(); c != nil {
		app := auth.App{ClientID: string(c.ClientID), ClientSecret: reveal(c.ClientSecret)}
		chain := checkpoint.RefreshTokens{Client: store, Configured: reveal(c.RefreshToken)}
		latest, err := chain.Load(ctx)
		s.refresher = auth.NewRefresher(endpoint, app, latest, chain.Save)
		return s.refresher, auth.Subject{}, err
	}
	if token := reveal(credentials.AccessToken); token != "" {
		return auth.Static(token), auth.Subject{}, nil
	}
	return nil, auth.Subject{}, nil
}

// close makes a last try at storing a refresh token that exists only in memory.
func (s *session) close(ctx context.Context) error {
	if s.refresher == nil {
		return nil
	}
	return s.refresher.Flush(ctx)
}

// newListener builds clients of its own, since the configured one would apply its
// timeout, headers and authenticator to the realtime server, and trace its secret URL.
func newListener(ctx context.Context, config *Config, host component.Host, client *box.Client) (*box.Listener, error) {
	bare := confighttp.NewDefaultClientConfig()
	bare.TLS, bare.ProxyURL = config.Client.TLS, config.Client.ProxyURL
	anonymous, err := newHTTPClient(ctx, bare, host, component.TelemetrySettings{})
	if err != nil {
		return nil, err
	}
	bare.Auth = config.Client.Auth
	trusted, err := newHTTPClient(ctx, bare, host, component.TelemetrySettings{})
	if err != nil {
		return nil, err
	}
	return client.NewListener(string(config.StreamType), trusted, anonymous), nil
}

func newHTTPClient(
	ctx context.Context, config confighttp.ClientConfig, host component.Host, settings component.TelemetrySettings,
) (*http.Client, error) {
	client, err := config.ToClient(ctx, host.GetExtensions(), settings)
	if err != nil {
		return nil, err
	}
	// Box's API never redirects here, and following one would hand the secrets to another host.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client, nil
}
