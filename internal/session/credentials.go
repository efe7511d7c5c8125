package session

import (
	"context"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Credentials hold one way to sign in, or none if an auth extension does the work.
type Credentials struct {
	ClientCredentials *auth.App
	JWT               *auth.JWTApp
	// Subject is whom those two act as.
	Subject auth.Subject
	// ReloadJWT is nil unless JWT is from a file.
	ReloadJWT func() (auth.JWTApp, error)

	OAuth2 *auth.App
	// RefreshToken starts the chain of OAuth2.
	RefreshToken string

	AccessToken string
}

// signIn returns no token source for an auth extension.
func (s *Session) signIn(ctx context.Context, c Credentials, endpoint auth.Endpoint, store storage.Client) (box.TokenSource, error) {
	switch {
	case c.ClientCredentials != nil:
		return auth.ClientCredentials(endpoint, *c.ClientCredentials, c.Subject), nil
	case c.JWT != nil:
		return auth.JWT(endpoint, *c.JWT, c.Subject, c.ReloadJWT), nil
	case c.OAuth2 != nil:
		chain := checkpoint.RefreshTokens{Client: store, Configured: c.RefreshToken}
		latest, err := chain.Load(ctx)
		s.refresher = auth.NewRefresher(endpoint, *c.OAuth2, latest, chain)
		return s.refresher, err
	case c.AccessToken != "":
		return auth.Static(c.AccessToken), nil
	default:
		return nil, nil
	}
}
