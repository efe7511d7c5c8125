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

// renewEarly is how long before its end a token counts as spent.
const renewEarly = 3 * time.Minute

// App identifies a Box platform app.
type App struct{ ClientID, ClientSecret string }

// Subject is whom a server app acts as: the user if there is one, else the enterprise's service account.
type Subject struct{ EnterpriseID, UserID string }

func (s Subject) typeAndID() (subjectType, id string) {
	if s.UserID != "" {
		return "user", s.UserID
	}
	return "enterprise", s.EnterpriseID
}

// Static is a developer token, which cannot be renewed.
type Static string

// Token implements box.TokenSource.
func (s Static) Token(context.Context) (string, error) { return string(s), nil }

// Expire implements box.TokenSource.
func (Static) Expire(string) bool { return false }

// ClientCredentials gives tokens through the client credentials grant.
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

// cache keeps a token until it is spent. Callers that find it spent together share one renewal.
type cache struct {
	renew   func(context.Context) (*oauth2.Token, error)
	turn    chan struct{} // held while renewing; a mutex could not be given up at shutdown
	current atomic.Pointer[cachedToken]
}

type cachedToken struct {
	value   string
	renewAt time.Time // zero if Box gave no lifetime
}

func newCache(renew func(context.Context) (*oauth2.Token, error)) *cache {
	return &cache{renew: renew, turn: make(chan struct{}, 1)}
}

func (c *cache) Token(ctx context.Context) (string, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if t := c.current.Load(); t != nil && (t.renewAt.IsZero() || time.Now().Before(t.renewAt)) {
		return t.value, nil
	}
	token, err := c.renew(ctx)
	if err != nil {
		return "", err
	}
	fresh := &cachedToken{value: token.AccessToken}
	if !token.Expiry.IsZero() {
		fresh.renewAt = token.Expiry.Add(-min(renewEarly, time.Until(token.Expiry)/2))
	}
	c.current.Store(fresh)
	return fresh.value, nil
}

func (c *cache) Expire(token string) bool {
	if t := c.current.Load(); t != nil && t.value == token {
		c.current.CompareAndSwap(t, nil)
	}
	return true
}
