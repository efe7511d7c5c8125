package auth

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"golang.org/x/oauth2"
)

// refreshTimeout bounds a refresh, which shutdown does not cancel.
const refreshTimeout = 2 * time.Minute

// Refresher gives tokens through OAuth 2.0. Each refresh token works once, so
// its successor is saved before the access token that came with it is used.
type Refresher struct {
	*cache
	exchange *exchange
	save     func(ctx context.Context, refreshToken string) error

	// The cache's turn guards these.
	refreshToken string
	unsaved      *oauth2.Token
}

// NewRefresher continues the chain from refreshToken.
func NewRefresher(endpoint Endpoint, app App, refreshToken string, save func(context.Context, string) error) *Refresher {
	r := &Refresher{
		exchange: newExchange(endpoint, app, "a refresh token works once and for 60 days: get a new `refresh_token` with `boxctl login`, "+
			"give each receiver its own, and check `client_id` and `client_secret`"),
		save:         save,
		refreshToken: refreshToken,
	}
	r.cache = newCache(r.refresh)
	return r
}

func (r *Refresher) refresh(ctx context.Context) (*oauth2.Token, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// Once the request is out the old token may be spent, so its answer must be heard.
	ctx = context.WithoutCancel(ctx)
	if r.unsaved == nil {
		postCtx, cancel := context.WithTimeout(ctx, refreshTimeout)
		defer cancel()
		token, err := r.exchange.post(postCtx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {r.refreshToken}})
		if err != nil {
			return nil, err
		}
		// The oauth2 package repeats the old refresh token if the reply has none.
		r.refreshToken, r.unsaved = token.RefreshToken, token
	}
	token := r.unsaved
	return token, r.Flush(ctx)
}

// Flush saves a refresh token whose last write failed. Nothing else may be using the Refresher.
func (r *Refresher) Flush(ctx context.Context) error {
	if r.unsaved == nil {
		return nil
	}
	if err := r.save(ctx, r.refreshToken); err != nil {
		return fmt.Errorf("cannot store the new refresh token; mend `storage` before restarting, or a new `refresh_token` is needed: %w", err)
	}
	r.unsaved = nil
	return nil
}
