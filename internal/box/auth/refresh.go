package auth

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// refreshTimeout bounds a refresh, which shutdown does not cancel.
const refreshTimeout = 2 * time.Minute

// Chain is where the latest refresh token is stored. Another collector may write to it too.
type Chain interface {
	Load(ctx context.Context) (refreshToken string, _ error)
	// Extend stores the token that follows one that Load gave, unless the chain has gone on from there meanwhile.
	Extend(ctx context.Context, loaded, next string) error
}

// Refresher gives tokens through OAuth 2.0. Each refresh token works once, so
// its successor is saved before the access token that came with it is used.
type Refresher struct {
	*cache
	exchange *exchange
	chain    Chain

	// The cache's turn guards these.
	refreshToken string
	// loaded is what was stored when refreshToken was issued.
	loaded  string
	unsaved *oauth2.Token
}

// NewRefresher continues the chain from refreshToken.
func NewRefresher(endpoint Endpoint, app App, refreshToken string, chain Chain) *Refresher {
	r := &Refresher{
		exchange: newExchange(endpoint, app, "a refresh token works once and for 60 days: get a new `refresh_token` with `boxctl login`, "+
			"give each receiver its own, and check `client_id` and `client_secret`"),
		chain:        chain,
		refreshToken: refreshToken,
	}
	r.cache = newCache(r.refresh)
	return r
}

func (r *Refresher) refresh(ctx context.Context) (*oauth2.Token, error) {
	if r.unsaved == nil {
		token, err := r.spend(ctx)
		if err != nil {
			return nil, err
		}
		// The oauth2 package repeats the old refresh token if the reply has none.
		r.refreshToken, r.unsaved = token.RefreshToken, token
	}
	token := r.unsaved
	return token, r.Flush(context.WithoutCancel(ctx))
}

// spend tries the stored token, which is newer if another collector has read in between.
// If Box refuses that, as after a backup was restored, it tries its own.
func (r *Refresher) spend(ctx context.Context) (token *oauth2.Token, err error) {
	if r.loaded, err = r.chain.Load(ctx); err != nil {
		return nil, err // a new token could not be stored either
	}
	// Once a request is out the old token may be spent, so its answer must be heard.
	postCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), refreshTimeout)
	defer cancel()
	for _, refreshToken := range slices.Compact([]string{r.loaded, r.refreshToken}) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		token, err = r.exchange.post(postCtx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {refreshToken}})
		if failure, ok := errors.AsType[*box.Error](err); !ok || failure.Code != "invalid_grant" {
			break
		}
	}
	return token, err
}

// Flush saves a refresh token whose last write failed. Nothing else may be using the Refresher.
func (r *Refresher) Flush(ctx context.Context) error {
	if r.unsaved == nil {
		return nil
	}
	if err := r.chain.Extend(ctx, r.loaded, r.refreshToken); err != nil {
		return fmt.Errorf("cannot store the new refresh token; fix `storage` before restarting, or a new `refresh_token` is needed: %w", err)
	}
	r.unsaved = nil
	return nil
}
