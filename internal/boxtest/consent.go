package boxtest

import (
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"
)

const consentPath = "/api/oauth2/authorize"

// consent is what an authorization code stands for.
type consent struct {
	redirectURI string
	expires     time.Time
}

// The form has no action, so it is posted to the page's own address.
const consentPage = `<!doctype html>
<title>Simulated consent</title>
<h1>Let the app read events?</h1>
<p>This is a simulator, and not Box.</p>
<form method="post">
<button name="answer" value="grant">Grant access</button>
<button name="answer" value="deny">Deny access</button>
</form>
`

// serveConsent shows the page, and takes its form: answer=grant or answer=deny.
func (b *Box) serveConsent(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	back, err := url.Parse(query.Get("redirect_uri"))
	switch {
	case query.Get("client_id") != ClientID || query.Get("response_type") != "code":
		http.Error(w, "invalid_client", http.StatusBadRequest)
		return
	case err != nil || back.Scheme != "http" || back.Hostname() != "localhost":
		http.Error(w, "redirect_uri_mismatch", http.StatusBadRequest)
		return
	case r.Method != http.MethodPost:
		_, _ = io.WriteString(w, consentPage) // only a client that has left makes it fail
		return
	}
	answer := url.Values{"state": {query.Get("state")}}
	r.Body = http.MaxBytesReader(w, r.Body, 1<<16)
	if r.PostFormValue("answer") == "grant" {
		answer.Set("code", rand.Text())
		b.mu.Lock()
		b.accounts.codes[answer.Get("code")] = consent{redirectURI: query.Get("redirect_uri"), expires: b.now().Add(30 * time.Second)}
		b.mu.Unlock()
	} else {
		answer.Set("error", "access_denied")
		answer.Set("error_description", "The user denied access to your application")
	}
	back.RawQuery = answer.Encode()
	http.Redirect(w, r, back.String(), http.StatusFound) //nolint:gosec // It leads only to localhost.
}

func (b *Box) checkCode(form url.Values) (string, error) {
	given, known := b.accounts.codes[form.Get("code")]
	delete(b.accounts.codes, form.Get("code"))
	switch {
	case !known:
		return "", errors.New("auth code doesn't exist or is invalid for the client")
	case !b.now().Before(given.expires):
		return "", errors.New("the authorization code has expired")
	case form.Has("redirect_uri") && form.Get("redirect_uri") != given.redirectURI:
		return "", errors.New("redirect_uri does not match")
	}
	return AdminID, nil
}
