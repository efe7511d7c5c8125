// Package bulkcheck is an HTTP middleware that fails an Elasticsearch bulk request unless every document is stored.
//
// Elasticsearch answers a bulk request with HTTP 200 and a status for each document. The elasticsearch exporter can retry chosen
// statuses, but it reports success once it gives up on a document, and none of its errors says that the data is at fault. So no
// setting of the exporter keeps a rejected event without holding up all other events.
//
// The package is a Go module of its own because the gateway is built from an older release of the collector.
package bulkcheck

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// NewFactory makes the extension bulk_check, which has no settings.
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
		GetHTTPRoundTripperFunc: func(next http.RoundTripper) (http.RoundTripper, error) { return checker{next}, nil },
	}, nil
}

// checker is an http.RoundTripper that turns a bulk reply with rejected documents into an error. The error is a gRPC status, whose
// code the gateway's OTLP receiver uses to tell the sender whether to retry.
type checker struct{ next http.RoundTripper }

func (c checker) RoundTrip(request *http.Request) (*http.Response, error) {
	reply, err := c.next.RoundTrip(request)
	if err != nil || !strings.HasSuffix(request.URL.Path, "/_bulk") {
		return reply, err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	switch {
	case err != nil:
		err = fmt.Errorf("reading the bulk reply: %w", err)
	case reply.StatusCode < http.StatusMultipleChoices:
		err = checkItems(body)
	default:
		err = checkRefusal(reply.StatusCode, body)
	}
	if err != nil {
		return nil, err
	}
	reply.Body = io.NopCloser(bytes.NewReader(body))
	return reply, nil
}

// item is the result for one document in Elasticsearch's bulk reply. The error's `reason` is not decoded, because it can quote the
// event.
type item struct {
	Status       int
	Error        struct{ Type string }
	FailureStore string `json:"failure_store"`
}

// diverted reports whether Elasticsearch put the document in the data stream's failure store, where no ordinary search finds it.
func (i item) diverted() bool { return i.FailureStore == "used" }

// stored reports whether the document is in the index. A conflict (409) counts as stored: the index already has a document with
// that id.
func (i item) stored() bool {
	return !i.diverted() && (i.Status == http.StatusOK || i.Status == http.StatusCreated || i.Status == http.StatusConflict)
}

// clusterTrouble lists the Elasticsearch error types that come with status 400 or 500 although the cluster, and no document, is at
// fault.
var clusterTrouble = []string{
	"index_closed_exception",
	"validation_exception", // the cluster has no room for another shard
	"connect_transport_exception",
	"node_closed_exception",
	"node_disconnected_exception",
	"node_not_connected_exception",
}

// code maps a rejected document to the gRPC code that tells the sender whether to retry or to look for a bad event.
func (i item) code() codes.Code {
	switch {
	case slices.Contains(clusterTrouble, i.Error.Type):
		return codes.Unavailable // retryable: the sender sends the same batch again
	case i.Status == http.StatusBadRequest:
		return codes.InvalidArgument // permanent: the sender bisects the batch to find the bad event
	case i.Status == http.StatusRequestEntityTooLarge, i.Status == http.StatusInternalServerError, i.diverted():
		// The sender should bisect the batch to find the event that fails, although that event may be valid. An ingest pipeline
		// that fails on one event gives a 500, and the failure store gives the same answer for a bad document as for one that
		// arrived during an outage.
		return codes.Internal
	default:
		return codes.Unavailable
	}
}

func (i item) String() string {
	if i.diverted() {
		return "they went to the data stream's failure store, which has the reason"
	}
	return fmt.Sprintf("status %d, %s", i.Status, cmp.Or(i.Error.Type, http.StatusText(i.Status)))
}

// checkRefusal handles a bulk request that failed as a whole, and returns a permanent error if the data may be at fault. For a
// retryable failure it returns nil, since the exporter already reports such a reply as retryable.
func checkRefusal(httpStatus int, body []byte) error {
	var whole item
	// Ignore a body that is not JSON, such as a proxy's error page. The HTTP status alone then decides.
	_ = json.Unmarshal(body, &whole)
	whole.Status = httpStatus
	if whole.code() == codes.Unavailable {
		return nil
	}
	return status.Errorf(whole.code(), "Elasticsearch did not store the request: %s", whole)
}

func checkItems(body []byte) error {
	var reply struct{ Items []map[string]item }
	if json.Unmarshal(body, &reply) != nil || len(reply.Items) == 0 {
		return status.Error(codes.Unavailable, "the reply is not from Elasticsearch's bulk API; check the endpoint and any proxy")
	}
	var refused []item
	for _, byAction := range reply.Items {
		for _, result := range byAction {
			if !result.stored() {
				refused = append(refused, result)
			}
		}
	}
	if len(refused) == 0 {
		return nil
	}
	// If documents failed for different reasons, report a cluster failure before a bad document. Until the cluster has recovered,
	// nothing shows which documents are at fault.
	precedence := []codes.Code{codes.Unavailable, codes.Internal, codes.InvalidArgument}
	cause := slices.MinFunc(refused, func(a, b item) int {
		return slices.Index(precedence, a.code()) - slices.Index(precedence, b.code())
	})
	return status.Errorf(cause.code(), "Elasticsearch did not store %d of %d documents: %s", len(refused), len(reply.Items), cause)
}
