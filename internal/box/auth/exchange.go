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

// Endpoint is Box's token endpoint.
type Endpoint struct {
	URL  string
	HTTP *http.Client
	// OnCall hears of every call, with status 0 if there was no reply.
	OnCall func(operation box.Operation, status int)
}

// exchange posts grants to the token endpoint.
type exchange struct {
	endpoint Endpoint
	app      App
	grant    box.Grant
	// clock follows every reply, errors too: it only times JWTs, and the next refusal corrects it.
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
		ClientID:       e.app.ClientID,
		ClientSecret:   e.app.ClientSecret,
		TokenURL:       e.endpoint.URL,
		EndpointParams: form, // its grant_type replaces the package's
		AuthStyle:      oauth2.AuthStyleInParams,
	}
	token, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, &client))
	if recorder.reply == nil {
		e.endpoint.OnCall(box.OperationToken, 0)
		return nil, box.NewTransportError(box.OperationToken, err)
	}
	e.endpoint.OnCall(box.OperationToken, recorder.reply.StatusCode)
	e.clock.Observe(recorder.reply.Header)
	if err != nil {
		return nil, e.explain(recorder.reply, err, form)
	}
	return token, nil
}

// explain leaves out the oauth2 package's own text, which quotes the reply's body.
func (e *exchange) explain(reply *http.Response, err error, form url.Values) *box.Error {
	var body []byte
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		body = refusal.Body
	}
	return box.NewTokenError(reply, body, e.grant, e.app.ClientSecret, form.Get("refresh_token"), form.Get("assertion"), form.Get("code"))
}

// replyRecorder keeps the status and header, which the oauth2 package hides.
type replyRecorder struct {
	next  http.RoundTripper
	reply *http.Response
}

func (r *replyRecorder) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := r.next.RoundTrip(req)
	r.reply = resp
	return resp, err
}
