// Package bulkcheck is the extension bulk_check: an HTTP middleware for contrib's elasticsearch exporter, which fails a bulk
// request unless every document is stored.
//
// Elasticsearch answers a bulk request with 200 and a status for each document. The exporter can retry chosen statuses, but
// reports success once it gives up on a document, so the Box receiver would move its checkpoint past a lost event.
// With bulk_check, the exporter returns a permanent error for a document that Elasticsearch rejects, and a retryable error
// for a fault of the cluster. examples/elasticsearch.yaml has the config and the lines for ocb's manifest.
package bulkcheck

import (
	"context"
	"net/http"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"
)

// NewFactory returns the factory of the extension bulk_check, which has no settings.
func NewFactory() extension.Factory {
	return extension.NewFactory(component.MustNewType("bulk_check"),
		func() component.Config { return &struct{}{} },
		func(context.Context, extension.Settings, component.Config) (extension.Extension, error) {
			return middleware{}, nil
		},
		component.StabilityLevelAlpha)
}

// middleware is the bulk_check extension. It has no state, so several exporters can use one instance.
type middleware struct {
	component.StartFunc
	component.ShutdownFunc
}

var _ extensionmiddleware.HTTPClient = middleware{}

func (middleware) GetHTTPRoundTripper(context.Context) (extensionmiddleware.WrapHTTPRoundTripperFunc, error) {
	return func(_ context.Context, next http.RoundTripper) (http.RoundTripper, error) {
		return checker{next: next, markPermanent: consumererror.NewPermanent}, nil
	}, nil
}
