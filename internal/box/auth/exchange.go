package auth

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Endpoint is the URL of Box's OAuth 2.0 token endpoint, with the HTTP client that calls it.
type Endpoint struct {
	URL  string
	HTTP *http.Client
	// OnCall lets the caller count calls to Box. It runs after every HTTP request, with the reply or with nil if there was none. It
	// must not read the reply's body, which can be read only once and which the client needs for parsing.
	OnCall func(operation box.Operation, reply *http.Response)
}

// exchange requests access tokens for one app from Box's token endpoint. Every grant type uses it.
type exchange struct {
	endpoint Endpoint
	app      App
	grant    box.Grant
	// clock tracks Box's time from the Date header of each reply. A JWT for signing in is valid for only 30 seconds, so its expiry
	// is computed from this clock, in case the host's is off. If a proxy's reply sets a wrong time, Box's next reply corrects it.
	clock box.Clock
}

func newExchange(endpoint Endpoint, app App, advice string) *exchange {
	return &exchange{endpoint: endpoint, app: app, grant: box.Grant{Advice: advice, ReloadAdvice: box.ReloadAdvice}}
}

func (e *exchange) post(ctx context.Context, form url.Values) (*oauth2.Token, error) {
	recorder := &replyRecorder{next: e.endpoint.HTTP.Transport}
	client := *e.endpoint.HTTP
	client.Transport = recorder
	config := clientcredentials.Config{
		ClientID:     e.app.ClientID,
		ClientSecret: e.app.ClientSecret,
		TokenURL:     e.endpoint.URL,
		// clientcredentials.Config is used here for JWT and refresh token sign-ins too. That works because a grant_type in
		// EndpointParams overrides the package's default, client_credentials.
		EndpointParams: form,
		AuthStyle:      oauth2.AuthStyleInParams,
	}
	token, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, &client))
	if recorder.reply == nil {
		e.endpoint.OnCall(box.OperationToken, nil)
		return nil, box.NewTransportError(box.OperationToken, err)
	}
	e.endpoint.OnCall(box.OperationToken, recorder.reply)
	e.clock.Observe(recorder.reply.Header)
	if err != nil {
		return nil, e.explain(recorder.reply, err, form)
	}
	return token, nil
}

// explain turns a failed token request into a box.Error with secrets masked. It discards the text of the oauth2 package's error,
// which quotes the reply's body and so could hold a secret.
func (e *exchange) explain(reply *http.Response, err error, form url.Values) *box.Error {
	var body []byte
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		body = refusal.Body
	}
	return box.NewTokenError(reply, body, e.grant, e.app.ClientSecret, form.Get("refresh_token"), form.Get("assertion"), form.Get("code"))
}

// replyRecorder is an http.RoundTripper that keeps the last response, because the oauth2 package does not expose its status and
// headers.
type replyRecorder struct {
	next  http.RoundTripper
	reply *http.Response
}

func (r *replyRecorder) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := r.next.RoundTrip(req)
	r.reply = resp
	return resp, err
}
