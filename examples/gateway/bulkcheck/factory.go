// Package bulkcheck is the extension bulk_check: an HTTP middleware that fails an Elasticsearch bulk request unless every document
// is stored. This copy is for the example gateway, a second collector that receives OTLP and writes to Elasticsearch.
//
// The gateway is built from an older release of the collector, with another middleware interface, so this is a module of
// its own. The logic is in github.com/boxreceiver/boxreceiver/bulkcheck, from which `make generate` copies it.
package bulkcheck

import (
	"context"
	"net/http"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"
)

// NewFactory returns the factory of the extension bulk_check, which has no settings.
func NewFactory() extension.Factory {
	return extension.NewFactory(component.MustNewType("bulk_check"),
		func() component.Config { return &struct{}{} }, create, component.StabilityLevelAlpha)
}

func create(context.Context, extension.Settings, component.Config) (extension.Extension, error) {
	return struct {
		component.StartFunc
		component.ShutdownFunc
		extensionmiddleware.GetHTTPRoundTripperFunc
	}{
		GetHTTPRoundTripperFunc: func(next http.RoundTripper) (http.RoundTripper, error) {
			// Leave errors unwrapped, without consumererror.NewPermanent. Each error has a gRPC status code, and this collector's
			// OTLP receiver uses that code to tell its client whether to retry.
			return checker{next: next, markPermanent: func(err error) error { return err }}, nil
		},
	}, nil
}
