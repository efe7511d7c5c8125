// Package auth turns each kind of Box credential into access tokens.
package auth

import (
	"context"
	"net/url"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// renewEarly is how long before its expiry an access token is renewed.
const renewEarly = 3 * time.Minute

// App identifies a Box platform app.
type App struct{ ClientID, ClientSecret string }

// Subject is the account that a client credentials or JWT app acts as: the user if UserID is set, or else the enterprise's service
// account.
type Subject struct{ EnterpriseID, UserID string }

func (s Subject) typeAndID() (subjectType, id string) {
	if s.UserID != "" {
		return "user", s.UserID
	}
	return "enterprise", s.EnterpriseID
}

// Static is a token source for a fixed access token, such as a Box developer token, which cannot be renewed.
type Static string

// Token returns the fixed access token.
func (s Static) Token(context.Context) (string, error) { return string(s), nil }

// Expire always reports false, because a fixed access token has no replacement.
func (Static) Expire(string) bool { return false }

// ClientCredentials returns a token source that signs in with the OAuth 2.0 client credentials grant.
func ClientCredentials(endpoint Endpoint, app App, subject Subject) box.TokenSource {
	subjectType, subjectID := subject.typeAndID()
	exchange := newExchange(endpoint, app, "check `client_id`, `client_secret` and `enterprise_id` or `user_id`, "+
		"and that an admin has authorised the app in the Admin Console")
	return newCache(func(ctx context.Context) (*oauth2.Token, error) {
		return exchange.post(ctx, url.Values{
			"grant_type":       {"client_credentials"},
			"box_subject_type": {subjectType},
			"box_subject_id":   {subjectID},
		})
	})
}

// cache is a token source that reuses an access token until shortly before it expires. Concurrent callers wait for a single
// renewal.
type cache struct {
	renew func(context.Context) (*oauth2.Token, error)
	// turn is a lock that is held while the token is checked and renewed. It is a channel so that a waiting caller can give up
	// when its context ends.
	turn    chan struct{}
	current atomic.Pointer[cachedToken]
}

type cachedToken struct {
	value string
	// renewAt is when to replace the access token. It is zero if Box stated no lifetime, and the token is then used until Box
	// refuses it.
	renewAt time.Time
}

func newCache(renew func(context.Context) (*oauth2.Token, error)) *cache {
	return &cache{renew: renew, turn: make(chan struct{}, 1)}
}

func (c *cache) Token(ctx context.Context) (token string, err error) {
	err = c.inTurn(ctx, func() (renewErr error) {
		t := c.current.Load()
		if t == nil || !t.renewAt.IsZero() && !time.Now().Before(t.renewAt) {
			if t, renewErr = c.renewNow(ctx); renewErr != nil {
				return renewErr
			}
		}
		token = t.value
		return nil
	})
	return token, err
}

// inTurn runs f while holding the lock that lets only one caller at a time renew the token. It stops waiting for the lock when ctx
// ends.
func (c *cache) inTurn(ctx context.Context, f func() error) error {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
		return f()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// renewNow discards the cached access token, gets a new one from Box, and caches it. The caller must hold the renewal lock, by
// running inside inTurn.
func (c *cache) renewNow(ctx context.Context) (*cachedToken, error) {
	c.current.Store(nil)
	token, err := c.renew(ctx)
	if err != nil {
		return nil, err
	}
	fresh := &cachedToken{value: token.AccessToken}
	if !token.Expiry.IsZero() {
		fresh.renewAt = token.Expiry.Add(-min(renewEarly, time.Until(token.Expiry)/2))
	}
	c.current.Store(fresh)
	return fresh, nil
}

func (c *cache) Expire(token string) bool {
	if t := c.current.Load(); t != nil && t.value == token {
		c.current.CompareAndSwap(t, nil)
	}
	return true
}
