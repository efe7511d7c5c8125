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

// refreshTimeout limits how long the exchange of a refresh token may take. The exchange needs its own limit because shutdown does
// not cancel it.
const refreshTimeout = 2 * time.Minute

// Chain stores the latest OAuth 2.0 refresh token. Each token works once and is replaced by the next, so the tokens form a chain.
// With shared storage, another collector may extend the chain too.
type Chain interface {
	Load(ctx context.Context) (refreshToken string, _ error)
	// Extend replaces the stored refresh token with next. loaded is the token that the caller last read from storage. If another
	// collector has stored a different token since then, Extend writes nothing, because that token may be newer than next.
	Extend(ctx context.Context, loaded, next string) error
}

// Refresher is a token source that gets access tokens with OAuth 2.0 refresh tokens. Each refresh token works once, so the new
// refresh token is saved before the access token that came with it is used.
type Refresher struct {
	*cache
	exchange *exchange
	chain    Chain

	// configured is the refresh token written in the collector's config. Chain.Load returns it as a fallback when the stored token
	// belongs to a replica with different credentials. So that this other replica's token is not mistaken for a stale one and
	// overwritten, configured is never recorded as spent.
	configured string

	// refreshToken is the newest refresh token that this Refresher has. The token renewal lock, cache.turn, guards this field and
	// those below it.
	refreshToken string
	// loaded is the refresh token that this Refresher expects to find in storage. Finding another means that a second collector
	// has refreshed, or that storage was rolled back.
	loaded string
	// lastRead is the refresh token that storage had at the latest read, and readBefore is the token that it replaced. If a restored
	// backup has put a dead token in storage, readBefore is the token that works. A standby has no other copy of it.
	lastRead, readBefore string
	// unsaved holds a new pair of access and refresh tokens from Box until the refresh token has been written to storage. If that
	// write fails, the next renewal retries it and uses this pair, instead of asking Box for another.
	unsaved *oauth2.Token
	// spent is the set of single-use refresh tokens that this Refresher has already exchanged. It lets Reconcile recognize a dead
	// token in storage, as after a backup was restored, and replace it with the newest token.
	spent map[string]bool
}

// NewRefresher returns a token source that signs in with OAuth 2.0 refresh tokens, and saves each new one in chain. configured is
// the refresh token in the config. latest is the refresh token to use next, which is the stored one after the first sign-in.
func NewRefresher(endpoint Endpoint, app App, configured, latest string, chain Chain) *Refresher {
	r := &Refresher{
		exchange: newExchange(endpoint, app, "a refresh token works once and for 60 days: get a new `refresh_token` with `boxctl login`, "+
			"give each receiver its own, and check `client_id` and `client_secret`"),
		chain: chain, configured: configured, refreshToken: latest, loaded: latest, lastRead: latest, spent: map[string]bool{},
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
		// If Box's reply has no refresh token, the oauth2 package fills in the old one, so token.RefreshToken is never empty.
		r.refreshToken, r.unsaved = token.RefreshToken, token
	}
	token := r.unsaved
	return token, r.save(context.WithoutCancel(ctx))
}

// spend exchanges a refresh token for new tokens. It first tries the stored refresh token, which is the newer one if another
// collector has refreshed in the meantime. If Box refuses the stored token, as after storage was restored from a backup, spend
// tries the tokens in memory.
func (r *Refresher) spend(ctx context.Context) (token *oauth2.Token, err error) {
	if r.loaded, err = r.load(ctx); err != nil {
		// If storage cannot be read, do not call Box. The call would use up the refresh token, and its replacement could not be
		// saved.
		return nil, err
	}
	// Do not let shutdown cancel the exchange of a refresh token. Once Box has the request, the old token no longer works, and
	// losing the reply would lose the only valid token.
	postCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), refreshTimeout)
	defer cancel()
	candidates := []string{r.loaded, r.refreshToken}
	if r.readBefore != "" && !r.spent[r.readBefore] {
		candidates = append(candidates, r.readBefore)
	}
	for _, refreshToken := range slices.Compact(candidates) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		token, err = r.exchange.post(postCtx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {refreshToken}})
		if err == nil && refreshToken != r.configured && refreshToken != token.RefreshToken {
			r.spent[refreshToken] = true
		}
		if failure, ok := errors.AsType[*box.Error](err); !ok || failure.Code != "invalid_grant" {
			break
		}
	}
	return token, err
}

// load reads the stored refresh token, and remembers which token it has replaced.
func (r *Refresher) load(ctx context.Context) (string, error) {
	stored, err := r.chain.Load(ctx)
	if err == nil && stored != r.lastRead {
		r.lastRead, r.readBefore = stored, r.lastRead
	}
	return stored, err
}

// save stores the newest refresh token if it is not stored yet.
func (r *Refresher) save(ctx context.Context) error {
	if r.unsaved == nil {
		return nil
	}
	if err := r.chain.Extend(ctx, r.loaded, r.refreshToken); err != nil {
		return fmt.Errorf("cannot store the new refresh token; fix `storage` before restarting, or a new `refresh_token` is needed: %w", err)
	}
	r.loaded, r.unsaved = r.refreshToken, nil
	return nil
}

// Flush retries storing the newest refresh token if an earlier attempt failed, and otherwise does nothing.
func (r *Refresher) Flush(ctx context.Context) error {
	return r.inTurn(ctx, func() error { return r.save(ctx) })
}

// Reconcile makes sure that storage holds a refresh token that works, so that another collector can take over. Each token works
// only once, and a database failover or a restored backup can bring back a used one. If this Refresher used that token itself,
// Reconcile overwrites it with the newest.
//
// If the stored token is one that this Refresher has never seen, it may be newer or older than the token in memory. With
// mayCallBox set, Reconcile finds out by signing in with each in turn, and stores the refresh token that Box returns.
func (r *Refresher) Reconcile(ctx context.Context, mayCallBox bool) error {
	return r.inTurn(ctx, func() error {
		if err := r.save(ctx); err != nil {
			return err
		}
		switch stored, err := r.load(ctx); {
		case err != nil:
			return err
		case r.spent[stored]:
			return r.chain.Extend(ctx, stored, r.refreshToken)
		case stored != r.loaded && mayCallBox:
			_, err = r.renewNow(ctx)
			return err
		default:
			return nil
		}
	})
}
