// Package login gets a user's consent to an OAuth 2.0 app, and with it the first refresh token.
package login

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"
	"unicode"

	"golang.org/x/oauth2"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

const (
	consentPath    = "/api/oauth2/authorize"
	consentTimeout = 15 * time.Minute
	// codeLifetime is also as long as it is worth waiting for Box to take the code.
	codeLifetime = 30 * time.Second
)

// Settings say which app asks for consent, and how the answer comes back.
type Settings struct {
	// Session has OAuth2 credentials.
	Session session.Settings
	// ConsentURL is empty for the one that goes with the endpoint.
	ConsentURL string
	// Port is that of the redirect URI, or 0 for any that is free.
	Port int
	// PasteOnly opens no port.
	PasteOnly bool
	// Input is where an address may be pasted, and Prompts where the user is told what to do.
	Input   io.Reader
	Prompts io.Writer
}

// Run waits for the user's answer, and returns the tokens that Box gives for it.
func Run(ctx context.Context, settings Settings) (*oauth2.Token, error) {
	if err := settings.Session.CheckProxy(); err != nil {
		return nil, fmt.Errorf("%w; %s", err, box.ProxyAdvice)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, consentTimeout, fmt.Errorf("no answer came in %.0f minutes; log in again", consentTimeout.Minutes()))
	defer cancel()
	a := &attempt{Settings: settings, state: rand.Text(), answers: make(chan answer)}
	if !a.PasteOnly {
		stop, err := a.listen(ctx)
		if err != nil {
			return nil, err
		}
		defer stop()
	}
	a.prompt()
	for lines := readLines(ctx, a.Input); ; {
		select {
		case browser := <-a.answers:
			token, err := a.redeem(ctx, browser.query)
			browser.worked <- err == nil
			return token, err
		case line, more := <-lines:
			switch query, isAnswer := parseAddress(line); {
			case isAnswer:
				return a.redeem(ctx, query)
			case !more && a.PasteOnly:
				return nil, errors.New("the input ended before an address was pasted")
			case !more:
				lines = nil // the browser may still come
			case strings.TrimSpace(line) != "":
				fmt.Fprintf(a.Prompts, "That is not the address. Paste all of it: it starts with %s and has code= and state= in it.\n", a.redirectURI())
			}
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

type attempt struct {
	Settings
	// state ties an answer to this attempt, so that nobody can slip in the code of another account.
	state   string
	answers chan answer
}

func (a *attempt) redirectURI() string { return fmt.Sprintf("http://localhost:%d", a.Port) }

// consentPage is Box's own only if the endpoint is.
func consentPage(endpoint *url.URL) string {
	if strings.EqualFold(endpoint.Hostname(), "api.box.com") {
		return "https://account.box.com" + consentPath
	}
	return endpoint.String() + consentPath
}

func (a *attempt) prompt() {
	app := oauth2.Config{
		ClientID:    a.Session.Credentials.OAuth2.ClientID,
		Endpoint:    oauth2.Endpoint{AuthURL: cmp.Or(a.ConsentURL, consentPage(a.Session.Endpoint))},
		RedirectURL: a.redirectURI(),
	}
	if !box.IsUserStream(a.Session.Stream) {
		app.Scopes = []string{"manage_enterprise_properties"} // with none named, the token gets all of the app's
	}
	when := "If the browser is on another machine, it"
	if a.PasteOnly {
		when = "The browser"
	}
	fmt.Fprintf(a.Prompts, "Open this address, sign in as the user whose rights the receiver should have, and grant access:\n\n  %s\n\n"+
		"%s ends on a page that fails to load. Paste that page's address here within %.0f seconds.\n"+
		"If Box complains of the redirect URI, add this one to the app's configuration: %s\n"+
		"If yours is a Box Verified Enterprise and the page fails, add --consent-url https://ent.box.com%s\n",
		app.AuthCodeURL(a.state), when, codeLifetime.Seconds(), a.redirectURI(), consentPath)
}

func (a *attempt) redeem(ctx context.Context, answer url.Values) (*oauth2.Token, error) {
	switch refusal := answer.Get("error"); {
	case (refusal == "" || answer.Has("state")) && subtle.ConstantTimeCompare([]byte(answer.Get("state")), []byte(a.state)) != 1:
		return nil, errors.New("the answer has the wrong `state`, so it is from another login and was not used; " +
			"log in again, and open the address that is printed then")
	case refusal == "access_denied":
		return nil, errors.New("access was refused on the consent page (access_denied); log in again, and grant it")
	case refusal != "":
		return nil, fmt.Errorf("the consent page refused with %.200q; check the app's client id and redirect URI, and that an admin has enabled it",
			box.Mask(refusal+": "+answer.Get("error_description"), a.Session.Secrets()))
	}
	ctx, cancel := context.WithTimeout(ctx, codeLifetime)
	defer cancel()
	token, err := session.Redeem(ctx, a.Session.Standalone(), answer.Get("code"), a.redirectURI())
	if err != nil {
		return nil, err
	}
	if token.RefreshToken == "" || strings.ContainsFunc(token.RefreshToken, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return nil, errors.New("the reply has no usable refresh token; check that the app uses User Authentication (OAuth 2.0)")
	}
	return token, nil
}

func isAnswer(query url.Values) bool { return query.Get("code") != "" || query.Get("error") != "" }

// parseAddress forgives what a terminal or a browser adds to an address, or leaves out.
func parseAddress(line string) (url.Values, bool) {
	line = strings.NewReplacer("\x1b[200~", "", "\x1b[201~", "", `\`, "").Replace(line)
	line, _, _ = strings.Cut(strings.Trim(line, " \t\r\"'<>"), "#")
	query, _ := url.ParseQuery(line[strings.IndexByte(line, '?')+1:]) // it returns the pairs that it can read
	return query, isAnswer(query)
}

// readLines closes its channel at the end of the input.
func readLines(ctx context.Context, input io.Reader) <-chan string {
	lines := make(chan string)
	go func() {
		defer close(lines)
		for scanner := bufio.NewScanner(input); scanner.Scan(); {
			select {
			case lines <- scanner.Text():
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}
