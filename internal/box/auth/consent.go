package auth

import (
	"context"
	"net/url"

	"golang.org/x/oauth2"
)

// Redeem exchanges the OAuth 2.0 authorization code from a user's consent for an access token and the first refresh token.
func Redeem(ctx context.Context, endpoint Endpoint, app App, code, redirectURI string) (*oauth2.Token, error) {
	exchange := newExchange(endpoint, app, "a code works once and for 30 seconds: log in again, and paste the address sooner")
	exchange.grant.ReloadAdvice = ""
	return exchange.post(ctx, url.Values{"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {redirectURI}})
}
