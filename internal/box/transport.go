package box

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"
)

// Route is what the config says about the way to Box.
type Route struct {
	// ByVariables is set if HTTPS_PROXY and its kin choose the proxy.
	ByVariables bool
	// OwnCAOnly is set if the system's roots are not trusted.
	OwnCAOnly bool
}

// Watch makes a transport's errors tell causes apart. Go reports the same EOF for a handshake that a firewall
// drops as for a reply that breaks off, and of a proxy's refusal only the words that the proxy chose.
func Watch(transport *http.Transport, route Route) http.RoundTripper {
	if route.ByVariables {
		transport.Proxy = proxyFromVariables
	}
	transport.OnProxyConnectResponse = func(_ context.Context, _ *url.URL, _ *http.Request, reply *http.Response) error {
		if reply.StatusCode != http.StatusOK {
			return tunnelRefusal(reply.StatusCode)
		}
		return nil
	}
	return watched{transport, route}
}

// proxyFromVariables does not dial a proxy that Go has misread, whose host may be a piece of the password.
func proxyFromVariables(req *http.Request) (*url.URL, error) {
	proxy, err := http.ProxyFromEnvironment(req)
	if proxy != nil {
		err = checkProxyVariable(req.URL.Scheme)
	}
	return proxy, err
}

type watched struct {
	transport *http.Transport
	route     Route
}

func (w watched) RoundTrip(req *http.Request) (*http.Response, error) {
	var inHandshake atomic.Bool
	resp, err := w.transport.RoundTrip(req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{
		TLSHandshakeStart: func() { inHandshake.Store(true) },
		TLSHandshakeDone:  func(_ tls.ConnectionState, err error) { inHandshake.Store(err != nil) },
	})))
	if err == nil {
		return resp, nil
	}
	if unusable := checkProxyVariable(req.URL.Scheme); w.route.ByVariables && unusable != nil && !errors.Is(err, unusable) {
		err = fmt.Errorf("%w, so the call went without a proxy: %w", unusable, err)
	}
	return nil, unanswered{error: err, route: w.route, inHandshake: inHandshake.Load()}
}

// unanswered is the error of a watched transport.
type unanswered struct {
	error
	route       Route
	inHandshake bool
}

func (u unanswered) Unwrap() error { return u.error }

// InHandshake reports whether the call ended during the TLS handshake.
func (e *Error) InHandshake() bool {
	failure, _ := errors.AsType[unanswered](e)
	return failure.inHandshake
}

func (e *Error) trustsOwnCAOnly() bool {
	failure, _ := errors.AsType[unanswered](e)
	return failure.route.OwnCAOnly
}

// tunnelRefusal is the status with which a proxy answered CONNECT.
type tunnelRefusal int

func (r tunnelRefusal) Error() string { return fmt.Sprintf("the proxy answered HTTP %d", int(r)) }
