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
	// codeLifetime is how long Box's authorization code is valid. It is also the timeout for exchanging the code for tokens.
	codeLifetime = 30 * time.Second
)

// Settings say which OAuth 2.0 app asks for the user's consent, and how the browser's redirect gets back to boxctl.
type Settings struct {
	// Session says how to connect to Box. Its Credentials.OAuth2 must be set.
	Session session.Settings
	// ConsentURL overrides the URL of Box's consent page. If it is empty, the URL is derived from the API endpoint.
	ConsentURL string
	// Port is the localhost port of the redirect URI, or 0 to pick a free port.
	Port int
	// PasteOnly turns off the local HTTP server for the redirect, so the user has to paste the address that the browser was sent
	// to.
	PasteOnly bool
	// Input is where the user may paste the browser's redirect address. Prompts receives the instructions for the user.
	Input   io.Reader
	Prompts io.Writer
}

// Run prints the address of Box's consent page, waits for the browser's redirect or its pasted address, and exchanges the
// authorization code in it for tokens.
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
				// If the input has ended, the user cannot paste the redirect address. Stop reading the input, but keep waiting,
				// since the browser's redirect can still reach the local HTTP server.
				lines = nil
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
	// state is the random OAuth 2.0 state parameter. It ties a redirect to this login, so that nobody can slip in the
	// authorization code of another account.
	state   string
	answers chan answer
}

func (a *attempt) redirectURI() string { return fmt.Sprintf("http://localhost:%d", a.Port) }

// consentPage returns the URL of the OAuth 2.0 consent page: account.box.com for Box's own API, and otherwise a path under the
// endpoint, such as a simulator's.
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
		// Ask only for the scope that enterprise streams need. A request that names no scope gets all of the app's scopes.
		app.Scopes = []string{"manage_enterprise_properties"}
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

// parseAddress returns the query of a pasted redirect address, and whether the query has a code or an error. It tolerates what
// pasting adds or drops: quotes, backslashes, bracketed-paste escapes, a fragment, or a missing scheme and host.
func parseAddress(line string) (url.Values, bool) {
	line = strings.NewReplacer("\x1b[200~", "", "\x1b[201~", "", `\`, "").Replace(line)
	line, _, _ = strings.Cut(strings.Trim(line, " \t\r\"'<>"), "#")
	// Ignore ParseQuery's error. It skips a malformed parameter of the pasted address, and still returns the valid ones.
	query, _ := url.ParseQuery(line[strings.IndexByte(line, '?')+1:])
	return query, isAnswer(query)
}

// readLines reads input in a goroutine and sends each line on the returned channel. It closes the channel at the end of the input.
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
