package auth

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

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
	// advice is what to check when Box refuses the grant.
	advice string
	// reloadAdvice says how a changed secret takes effect, if that needs saying.
	reloadAdvice string
	// clock follows every reply, errors too: it only times JWTs, and the next refusal corrects it.
	clock box.Clock
}

func newExchange(endpoint Endpoint, app App, advice string) *exchange {
	return &exchange{endpoint: endpoint, app: app, advice: advice, reloadAdvice: "; " + box.ReloadAdvice}
}

func (e *exchange) post(ctx context.Context, grant url.Values) (*oauth2.Token, error) {
	recorder := &replyRecorder{next: e.endpoint.HTTP.Transport}
	client := *e.endpoint.HTTP
	client.Transport = recorder
	config := clientcredentials.Config{
		ClientID:       e.app.ClientID,
		ClientSecret:   e.app.ClientSecret,
		TokenURL:       e.endpoint.URL,
		EndpointParams: grant, // its grant_type replaces the package's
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
		return nil, e.explain(recorder.reply, err, grant)
	}
	return token, nil
}

// explain leaves out the oauth2 package's own text, which quotes the reply's body.
func (e *exchange) explain(reply *http.Response, err error, grant url.Values) *box.Error {
	var body []byte
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		body = refusal.Body
	}
	failure := box.NewReplyError(box.OperationToken, reply, body,
		e.app.ClientSecret, grant.Get("refresh_token"), grant.Get("assertion"), grant.Get("code"))
	switch {
	case failure.WebPage: // not Box's answer
	case failure.Code == "unauthorized_client":
		failure.Advice = "the app is not authorised: an admin must authorise its client id under Platform Apps Manager in the Admin Console"
	case failure.Code == "invalid_client":
		failure.Advice = "check `client_id` and `client_secret` against the app's Configuration page in the Developer Console" + e.reloadAdvice
	case strings.Contains(failure.Message, "enterprise configuration"):
		failure.Advice = "the app may not act as this subject: give it App + Enterprise Access, and for `user_id` " +
			"\"Generate user access tokens\", then have an admin authorise it again"
	case failure.Status == http.StatusBadRequest, failure.Status == http.StatusUnauthorized:
		failure.Advice = e.advice + e.reloadAdvice
	}
	return failure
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
