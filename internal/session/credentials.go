package session

import (
	"context"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// Credentials hold one way to sign in to Box. All fields are empty if an auth extension authenticates the requests.
type Credentials struct {
	ClientCredentials *auth.App
	JWT               *auth.JWTApp
	// Subject is the Box enterprise or user on whose behalf the app signs in. It applies only to client-credentials and JWT
	// sign-in.
	Subject auth.Subject
	// ReloadJWT reads the JWT config file again, to pick up a rotated key. It is nil if the JWT config did not come from a file.
	ReloadJWT func() (auth.JWTApp, error)

	OAuth2 *auth.App
	// RefreshToken is the configured OAuth 2.0 refresh token. It is used until storage holds a newer token that descends from it.
	RefreshToken string

	AccessToken string
}

// signIn builds the token source for the configured kind of credential, without contacting Box. It returns nil if there are no
// credentials because an auth extension authenticates the requests.
func (s *Session) signIn(ctx context.Context, c Credentials, endpoint auth.Endpoint, store storage.Client) (box.TokenSource, error) {
	switch {
	case c.ClientCredentials != nil:
		return auth.ClientCredentials(endpoint, *c.ClientCredentials, c.Subject), nil
	case c.JWT != nil:
		return auth.JWT(endpoint, *c.JWT, c.Subject, c.ReloadJWT), nil
	case c.OAuth2 != nil:
		chain := checkpoint.RefreshTokens{Client: store, Configured: c.RefreshToken}
		latest, err := chain.Load(ctx)
		s.refresher = auth.NewRefresher(endpoint, *c.OAuth2, c.RefreshToken, latest, chain)
		return s.refresher, err
	case c.AccessToken != "":
		return auth.Static(c.AccessToken), nil
	default:
		return nil, nil
	}
}
