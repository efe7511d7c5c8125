package session

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configmiddleware"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

var watcherID = component.MustNewID("box_transport_watcher")

func (s *Session) newHTTPClient(
	ctx context.Context, config confighttp.ClientConfig, host Host, telemetry component.TelemetrySettings,
) (*http.Client, error) {
	if !config.ForceAttemptHTTP2 {
		// Turn off HTTP/2 health-check pings when HTTP/2 is disabled, or confighttp would enable HTTP/2 again in order to send
		// them.
		config.HTTP2ReadIdleTimeout = 0
	}
	// Add the middleware that explains connection errors last. It needs the raw *http.Transport, and confighttp passes that only
	// to the last middleware in the list.
	config.Middlewares = append(slices.Clone(config.Middlewares), configmiddleware.Config{ID: watcherID})
	extensions := map[component.ID]component.Component{watcherID: watcher{session: s, route: box.Route{
		ByVariables: config.ProxyURL == "",
		OwnCAOnly:   (config.TLS.CAFile != "" || config.TLS.CAPem != "") && !config.TLS.IncludeSystemCACertsPool,
	}}}
	maps.Copy(extensions, host.Extensions)

	client, err := config.ToClient(ctx, extensions, telemetry)
	if err != nil {
		return nil, err
	}
	// Never follow a redirect. Box does not redirect these calls, and following one could send the credentials to another host.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client, nil
}

// watcher is a confighttp middleware that applies box.Watch to the HTTP transport, so that connection errors name their cause.
type watcher struct {
	component.StartFunc
	component.ShutdownFunc
	session *Session
	route   box.Route
}

func (w watcher) GetHTTPRoundTripper(context.Context) (extensionmiddleware.WrapHTTPRoundTripperFunc, error) {
	return func(_ context.Context, next http.RoundTripper) (http.RoundTripper, error) {
		if transport, ok := next.(*http.Transport); ok {
			w.session.transports = append(w.session.transports, transport)
			return box.Watch(transport, w.route), nil
		}
		// The wrapper that explains connection errors needs an *http.Transport, so any other transport is used as it is. Calls
		// still work, but their errors get less specific advice.
		return next, nil
	}, nil
}
