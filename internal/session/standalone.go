package session

import (
	"context"
	"net/url"
	"strings"

	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/configoptional"
	"golang.org/x/oauth2"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
)

// NoHost is for a program that is no collector. It has no storage, so it cannot continue a chain of refresh tokens.
func NoHost() Host { return Host{OnCall: func(box.Operation, int) {}} }

// Standalone fits the settings to a few calls that someone waits for, made without a collector's extensions.
// The caller's context says how long it waits.
func (s Settings) Standalone() Settings {
	s.HTTP.Auth, s.HTTP.Middlewares = configoptional.None[configauth.Config](), nil
	s.RequestsPerMinute, s.LongPoll = 0, false
	if app := s.Credentials.JWT; s.Credentials.ReloadJWT != nil {
		// The file has just been read. A second read could only fail, and would put its path into the advice.
		s.Credentials.ReloadJWT = func() (auth.JWTApp, error) { return *app, nil }
	}
	return s
}

// CheckProxy names a proxy variable that Go would misread, unless `proxy_url` takes its place.
func (s Settings) CheckProxy() error {
	if s.HTTP.ProxyURL != "" {
		return nil
	}
	return box.CheckProxyVariables()
}

// Secrets lists what a server could quote back. Some may be empty.
func (s Settings) Secrets() []string {
	c := s.Credentials
	secrets := []string{c.RefreshToken, c.AccessToken}
	switch {
	case c.ClientCredentials != nil:
		secrets = append(secrets, c.ClientCredentials.ClientSecret)
	case c.JWT != nil:
		secrets = append(secrets, c.JWT.ClientSecret)
	case c.OAuth2 != nil:
		secrets = append(secrets, c.OAuth2.ClientSecret)
	}
	const shortestSecret = 8 // masking a header such as "1" would garble the message
	for _, value := range s.HTTP.Headers.Iter {
		for word := range strings.FieldsSeq(string(value)) {
			if len(word) >= shortestSecret {
				secrets = append(secrets, word)
			}
		}
	}
	if proxy, err := url.Parse(s.HTTP.ProxyURL); err == nil {
		password, _ := proxy.User.Password()
		secrets = append(secrets, password)
	}
	return secrets
}

// Redeem trades the code of a user's consent for tokens. The credentials have to be OAuth2.
func Redeem(ctx context.Context, settings Settings, code, redirectURI string) (*oauth2.Token, error) {
	host := NoHost()
	client, err := newHTTPClient(ctx, settings.HTTP, host, host.Telemetry)
	if err != nil {
		return nil, err
	}
	return auth.Redeem(ctx, tokenEndpoint(settings, host, client), *settings.Credentials.OAuth2, code, redirectURI)
}
