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

// Route describes how connections to Box are configured: where the proxy setting comes from, and which CAs are trusted. When a
// connection fails, the error message uses it to point the operator to the right setting.
type Route struct {
	// ByVariables is set if environment variables such as HTTPS_PROXY choose the proxy, because `proxy_url` is not configured.
	ByVariables bool
	// OwnCAOnly is set if only the configured CA certificates are trusted, and not the system's roots.
	OwnCAOnly bool
}

// Watch wraps an HTTP transport so that its errors carry enough detail to name a cause. By itself, net/http returns the same EOF
// for a TLS handshake that a firewall drops as for a truncated reply, and reports a proxy's refusal without its status code.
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

// proxyFromVariables is http.ProxyFromEnvironment, but fails if the proxy variable is malformed. Otherwise net/http could dial a
// host name that is really part of the proxy's password.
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

// unanswered is the error for an HTTP request that got no reply. It records the proxy and TLS settings, and whether the failure
// came during the TLS handshake, so that the advice to the operator can name the likely cause.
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

// tunnelRefusal is the error for a proxy that refuses to open a tunnel. Its value is the HTTP status of the reply to CONNECT.
type tunnelRefusal int

func (r tunnelRefusal) Error() string { return fmt.Sprintf("the proxy answered HTTP %d", int(r)) }
