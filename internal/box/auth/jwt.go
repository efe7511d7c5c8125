package auth

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/oauth2"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

const (
	// audience is the `aud` claim of a JWT assertion. Box requires this value, whatever address the token request is sent to.
	audience = "https://api.box.com/oauth2/token"
	// assertionLifetime is how long a JWT assertion is valid. Box allows up to 60 seconds, so 30 tolerates clock skew in both
	// directions.
	assertionLifetime = 30 * time.Second
)

// JWT returns a token source that signs in as subject with a JWT, signed with the app's private key. If Box refuses the sign-in,
// the source calls reload (if not nil) to read the app's settings again, in case the key or the client secret has been rotated.
func JWT(endpoint Endpoint, app JWTApp, subject Subject, reload func() (JWTApp, error)) box.TokenSource {
	exchange := newExchange(endpoint, app.App, "check that the app still has the key pair of the JWT config, "+
		"that its enterpriseID or `user_id` is right, and that an admin has authorised the app in the Admin Console")
	post := func(ctx context.Context) (*oauth2.Token, error) {
		assertion, err := app.sign(subject, exchange.clock.Now())
		if err != nil {
			return nil, fmt.Errorf("cannot sign with the key of the JWT config: %w", err)
		}
		return exchange.post(ctx, url.Values{
			"grant_type": {"urn:ietf:params:oauth:grant-type:jwt-bearer"},
			"assertion":  {assertion},
		})
	}
	postOnTime := func(ctx context.Context) (*oauth2.Token, error) {
		token, err := post(ctx)
		if refusal, ok := errors.AsType[*box.Error](err); ok && refusal.Code == "invalid_grant" &&
			(strings.Contains(refusal.Message, "exp") || strings.Contains(refusal.Message, "jti")) {
			// Here Box has refused the JWT's expiry time (exp) or unique id (jti), which can mean that the local clock is wrong.
			// The Date header of that refusal has corrected exchange.clock, so sign a new JWT and retry once.
			return post(ctx)
		}
		return token, err
	}
	if reload == nil {
		return newCache(postOnTime)
	}
	exchange.grant.ReloadAdvice = ""
	return newCache(func(ctx context.Context) (*oauth2.Token, error) {
		token, err := postOnTime(ctx)
		refusal, ok := errors.AsType[*box.Error](err)
		if !ok || refusal.Status != http.StatusBadRequest && refusal.Status != http.StatusUnauthorized {
			return token, err
		}
		switch onDisk, reloadErr := reload(); {
		case reloadErr != nil:
			refusal.Advice += "; the file was read again, and cannot be used: " + reloadErr.Error()
		case !onDisk.signsInAs(app):
			app, exchange.app = onDisk, onDisk.App
			return postOnTime(ctx)
		}
		return nil, refusal
	})
}

func (a JWTApp) signsInAs(other JWTApp) bool {
	return a.App == other.App && a.keyID == other.keyID && a.key.Equal(other.key)
}

func (a JWTApp) sign(subject Subject, now time.Time) (string, error) {
	subjectType, subjectID := subject.typeAndID()
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, jwt.MapClaims{
		"iss":          a.ClientID,
		"sub":          subjectID,
		"box_sub_type": subjectType,
		"aud":          audience,
		"jti":          rand.Text(),
		"exp":          now.Add(assertionLifetime).Unix(),
	})
	if a.keyID != "" {
		token.Header["kid"] = a.keyID
	}
	return token.SignedString(a.key)
}
