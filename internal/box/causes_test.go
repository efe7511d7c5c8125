package box

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// The advice for proxy and certificate failures is tested in cmd/boxctl, against real listeners.

func TestAdviceGoesByWhatTheReplySays(t *testing.T) {
	const onlyBasic, notBox = "only Basic works", "other than the Box API"
	unauthorized := func(description string) string {
		return `{"error":"unauthorized_client","error_description":"` + description + `"}`
	}
	for _, c := range []struct {
		operation Operation
		status    int
		challenge []string
		body      string
		advice    string
	}{
		{OperationToken, 401, []string{"Negotiate", "NTLM"}, "", onlyBasic},
		{OperationEvents, 401, []string{"ntlm"}, "<html>Sign in</html>", onlyBasic},
		{OperationLongPoll, 407, nil, "", onlyBasic},
		{OperationToken, 401, []string{`Basic realm="Service"`}, `{"error":"invalid_client"}`, "check `client_id` and `client_secret`"},
		{OperationEvents, 401, []string{`Bearer realm="Service", error="invalid_token"`}, "", "Box refuses the token"},
		{OperationToken, 400, nil, unauthorized("The grant type is unauthorized for this client_id"), "the app is of another kind"},
		{OperationToken, 400, nil, unauthorized(`The \"box_subject_type\" value is unauthorized for this client_id`), "App + Enterprise Access"},
		{OperationToken, 400, nil, unauthorized("This app is not authorized by the enterprise admin"), "an admin must authorise its client id"},
		{OperationToken, 400, nil, `{"error":"invalid_grant"}`, "check the grant; reload"},
		{OperationEvents, 403, nil, "Blocked by policy", notBox},
		{OperationEvents, 302, nil, "", notBox},
		{OperationLongPoll, 403, nil, "", "*.realtime.services.box.net"},
		{OperationToken, 400, nil, unauthorized("Something new"), unknownCause},
		{OperationToken, 403, nil, "", unknownCause},
		{OperationEvents, 403, nil, `{"code":"something_new"}`, unknownCause},
		{OperationEvents, 409, nil, `{"code":"conflict"}`, unknownCause},
	} {
		reply := &http.Response{StatusCode: c.status, Header: http.Header{"Www-Authenticate": c.challenge}}
		failure := describeReply(c.operation, reply, []byte(c.body)).advised(Grant{Advice: "check the grant", ReloadAdvice: "reload"})
		assert.Contains(t, failure.Advice, c.advice, "%+v", c)
	}
}

func TestOnlyAFailedLookupIsBlamedOnDNS(t *testing.T) {
	lookup := &net.OpError{Op: "dial", Err: &net.DNSError{Err: "no such host"}}
	assert.Contains(t, NewTransportError(OperationEvents, lookup).Advice, "DNS")
	assert.Contains(t, NewTransportError(OperationEvents, &net.OpError{Op: "proxyconnect", Err: lookup}).Advice, "the proxy is unreachable")
	assert.Equal(t, unknownCause, NewTransportError(OperationEvents, errors.New("something new")).Advice)
}

func TestAConnectionThatEndsIsBlamedOnTheHandshakeOnlyDuringIt(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	transport := Watch(server.Client().Transport.(*http.Transport), Route{})
	_, err := newTestClient(t, server.URL, transport).Events(t.Context(), firstPage)
	require.ErrorContains(t, err, "the connection was lost")

	middlebox, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer middlebox.Close()
	go func() {
		if client, acceptErr := middlebox.Accept(); acceptErr == nil {
			_ = client.Close()
		}
	}()
	_, err = newTestClient(t, "https://"+middlebox.Addr().String(), transport).Events(t.Context(), firstPage)
	assert.ErrorContains(t, err, "curve_preferences")
}

func TestAProxysSignInSpendsNoToken(t *testing.T) {
	box := boxtest.New(boxtest.Options{})
	box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header().Set("Www-Authenticate", "NTLM")
		w.WriteHeader(http.StatusUnauthorized)
	})
	client := newTestClient(t, "http://127.0.0.1:1", box)
	client.settings.Tokens = renewableToken{}
	_, err := client.Events(t.Context(), firstPage)
	require.ErrorContains(t, err, "only Basic works")
	assert.Len(t, box.Calls(boxtest.RouteEvents), 1)
}

type renewableToken struct{ developerToken }

func (renewableToken) Expire(string) bool { return true }
