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

func newHTTPClient(
	ctx context.Context, config confighttp.ClientConfig, host Host, telemetry component.TelemetrySettings,
) (*http.Client, error) {
	if !config.ForceAttemptHTTP2 {
		config.HTTP2ReadIdleTimeout = 0 // confighttp would turn HTTP/2 back on for the pings
	}
	// confighttp shows its transport only to the last middleware.
	config.Middlewares = append(slices.Clone(config.Middlewares), configmiddleware.Config{ID: watcherID})
	extensions := map[component.ID]component.Component{watcherID: watcher{route: box.Route{
		ByVariables: config.ProxyURL == "",
		OwnCAOnly:   (config.TLS.CAFile != "" || config.TLS.CAPem != "") && !config.TLS.IncludeSystemCACertsPool,
	}}}
	maps.Copy(extensions, host.Extensions)

	client, err := config.ToClient(ctx, extensions, telemetry)
	if err != nil {
		return nil, err
	}
	// Box's API never redirects here, and following one would hand the secrets to another host.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client, nil
}

// watcher is box.Watch as a middleware.
type watcher struct {
	component.StartFunc
	component.ShutdownFunc
	route box.Route
}

func (w watcher) GetHTTPRoundTripper(context.Context) (extensionmiddleware.WrapHTTPRoundTripperFunc, error) {
	return func(_ context.Context, next http.RoundTripper) (http.RoundTripper, error) {
		if transport, ok := next.(*http.Transport); ok {
			return box.Watch(transport, w.route), nil
		}
		return next, nil // only the advice is the poorer for it
	}, nil
}
