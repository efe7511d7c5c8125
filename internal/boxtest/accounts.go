package boxtest

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// AccessTokenPrefix and RefreshTokenPrefix start every token that is issued, so a test can search a log for them.
const (
	AccessTokenPrefix  = "demo-access-token-"
	RefreshTokenPrefix = "demo-refresh-token-"

	serviceAccountID = "9000"
)

// Access is how an admin has set the app up.
type Access int

// The set-ups, the working one first.
const (
	AccessGranted Access = iota
	// AccessSecretChanged refuses ClientSecret.
	AccessSecretChanged
	// AccessRevoked also ends the tokens that were issued.
	AccessRevoked
	// AccessWithoutScope issues tokens that can never read enterprise events.
	AccessWithoutScope
)

type grant struct {
	user            string
	enterpriseScope bool
	expires         time.Time
}

type accounts struct {
	access       Access
	tokens       map[string]grant
	issued       int
	refreshToken string
	usedJTIs     map[string]bool
	codes        map[string]consent
}

func newAccounts() accounts {
	return accounts{tokens: map[string]grant{}, refreshToken: RefreshToken, usedJTIs: map[string]bool{}, codes: map[string]consent{}}
}

// SetAccess changes the app's set-up.
func (b *Box) SetAccess(access Access) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.accounts.access = access; access == AccessRevoked {
		clear(b.accounts.tokens)
	}
}

// ExpireTokens ends every access token that was issued.
func (b *Box) ExpireTokens() {
	b.mu.Lock()
	defer b.mu.Unlock()
	clear(b.accounts.tokens)
}

func (b *Box) authenticate(w http.ResponseWriter, r *http.Request) (grant, bool) {
	token, bearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if bearer && token == DeveloperToken && b.accounts.access != AccessRevoked {
		return grant{user: AdminID, enterpriseScope: b.accounts.access != AccessWithoutScope}, true
	}
	if g := b.accounts.tokens[token]; bearer && b.now().Before(g.expires) {
		return g, true
	}
	challenge(w, http.StatusUnauthorized, "invalid_token")
	return grant{}, false
}

// challenge answers with an empty body, as Box does.
func challenge(w http.ResponseWriter, status int, code string) {
	w.Header().Set("Www-Authenticate", fmt.Sprintf(`Bearer realm="Service", error=%q`, code))
	w.Header().Set("Box-Request-Id", "sim-request-2")
	w.WriteHeader(status)
}

func (b *Box) serveToken(w http.ResponseWriter, r *http.Request) {
	refuse := func(code, description string) {
		writeJSON(w, http.StatusBadRequest, map[string]string{"error": code, "error_description": description})
	}
	r.Body = http.MaxBytesReader(w, r.Body, 1<<16)
	if err := r.ParseForm(); err != nil {
		refuse("invalid_request", "unreadable form")
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	form, a := r.PostForm, &b.accounts
	wrongApp := form.Get("client_id") != ClientID || form.Get("client_secret") != ClientSecret || a.access == AccessSecretChanged
	switch {
	case form.Get("grant_type") == "client_credentials" && (wrongApp || a.access == AccessRevoked):
		refuse("invalid_grant", "Grant credentials are invalid")
		return
	case wrongApp:
		refuse("invalid_client", "The client credentials are invalid")
		return
	case a.access == AccessRevoked:
		refuse("unauthorized_client", "This app is not authorized by the enterprise admin")
		return
	}
	user, err := b.checkGrant(form)
	if err != nil {
		refuse("invalid_grant", err.Error())
		return
	}

	a.issued++
	token := fmt.Sprint(AccessTokenPrefix, a.issued)
	a.tokens[token] = grant{user: user, enterpriseScope: a.access != AccessWithoutScope, expires: b.now().Add(time.Hour)}
	reply := map[string]any{"access_token": token, "expires_in": 3600, "token_type": "bearer", "restricted_to": []any{}}
	if grantType := form.Get("grant_type"); grantType == "refresh_token" || grantType == "authorization_code" {
		a.refreshToken = fmt.Sprint(RefreshTokenPrefix, a.issued)
		reply["refresh_token"] = a.refreshToken
	}
	writeJSON(w, http.StatusOK, reply)
}

// checkGrant returns the user that the grant acts as.
func (b *Box) checkGrant(form url.Values) (string, error) {
	switch form.Get("grant_type") {
	case "client_credentials":
		return subject(form.Get("box_subject_type"), form.Get("box_subject_id"))
	case "urn:ietf:params:oauth:grant-type:jwt-bearer":
		return b.checkAssertion(form.Get("assertion"))
	case "authorization_code":
		return b.checkCode(form)
	case "refresh_token":
		if form.Get("refresh_token") != b.accounts.refreshToken {
			return "", errors.New("invalid refresh token")
		}
		return AdminID, nil
	default:
		return "", errors.New("unknown grant_type")
	}
}

func subject(subjectType, id string) (string, error) {
	switch {
	case subjectType == "enterprise" && id == EnterpriseID:
		return serviceAccountID, nil
	case subjectType == "user" && id != "":
		return id, nil
	default:
		return "", errors.New("please check the 'sub' claim")
	}
}

func (b *Box) checkAssertion(assertion string) (string, error) {
	var claims struct {
		jwt.RegisteredClaims
		SubjectType string `json:"box_sub_type"`
	}
	_, err := jwt.ParseWithClaims(assertion, &claims, func(token *jwt.Token) (any, error) {
		if token.Header["kid"] != KeyID {
			return nil, errors.New("unknown key")
		}
		return &Key().PublicKey, nil
	}, jwt.WithValidMethods([]string{"RS256", "RS384", "RS512"}), jwt.WithoutClaimsValidation())
	switch {
	case err != nil:
		return "", errors.New("signature verification error")
	case claims.Issuer != ClientID || len(claims.Audience) != 1 || claims.Audience[0] != "https://api.box.com/oauth2/token":
		return "", errors.New("please check the 'iss' and 'aud' claims")
	case claims.ExpiresAt == nil || !claims.ExpiresAt.After(b.now()) || claims.ExpiresAt.Sub(b.now()) > time.Minute:
		return "", errors.New("please check the 'exp' claim")
	case len(claims.ID) < 16 || len(claims.ID) > 128 || b.accounts.usedJTIs[claims.ID]:
		return "", errors.New("please check the 'jti' claim")
	}
	b.accounts.usedJTIs[claims.ID] = true
	return subject(claims.SubjectType, claims.Subject)
}
