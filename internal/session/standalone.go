package session

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/configoptional"
	"golang.org/x/oauth2"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
)

// NoHost returns a Host for a program that is not a collector, such as boxctl. The Host has no storage, so its sessions cannot use
// OAuth 2.0 refresh tokens.
func NoHost() Host { return Host{OnCall: func(box.Operation, *http.Response) {}} }

// Standalone adapts the settings for a few interactive calls made outside a collector: no auth extension, middleware, rate limit
// or long polling. The caller sets its deadline through the context.
func (s Settings) Standalone() Settings {
	s.HTTP.Auth, s.HTTP.Middlewares = configoptional.None[configauth.Config](), nil
	s.RequestsPerMinute, s.LongPoll = 0, false
	if app := s.Credentials.JWT; s.Credentials.ReloadJWT != nil {
		// Make a reload of the JWT config file return the copy in memory. A short-lived program such as boxctl has only just read
		// the file, and an error from reading it again would put the file's path into a diagnostic report that users share.
		s.Credentials.ReloadJWT = func() (auth.JWTApp, error) { return *app, nil }
	}
	return s
}

// CheckProxy returns an error if a proxy environment variable is malformed. The variables are not checked if `proxy_url` overrides
// them.
func (s Settings) CheckProxy() error {
	if s.HTTP.ProxyURL != "" {
		return nil
	}
	return box.CheckProxyVariables()
}

// Secrets lists the tokens, client secret, header values and proxy password that a server could echo, so that messages can mask
// them. Some entries may be empty.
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
	// Treat each word of a configured HTTP header's value as a secret to mask in messages, unless the word is short. Masking a
	// value such as "1" everywhere would garble the message.
	const shortestSecret = 8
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

// Redeem exchanges the OAuth 2.0 authorization code from a user's consent for tokens. settings.Credentials.OAuth2 must be set.
func Redeem(ctx context.Context, settings Settings, code, redirectURI string) (*oauth2.Token, error) {
	host := NoHost()
	client, err := new(Session).newHTTPClient(ctx, settings.HTTP, host, host.Telemetry)
	if err != nil {
		return nil, err
	}
	return auth.Redeem(ctx, tokenEndpoint(settings, host, client), *settings.Credentials.OAuth2, code, redirectURI)
}
