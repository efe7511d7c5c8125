// Package bulkcheck is an HTTP middleware that fails an Elasticsearch bulk request unless every document is stored.
//
// Elasticsearch answers 200 with a status for each document. The exporter can retry chosen statuses, but it reports
// success once it gives up on a document, and none of its errors says that the data is at fault. So no setting of it
// keeps a refused event without holding up all others.
//
// It is a module of its own because the gateway is built from an older release of the collector.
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

// checker's errors are gRPC statuses, by which the OTLP receiver chooses its answer.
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

// item is the result for one document. It leaves out the error's reason, which can quote the event.
type item struct {
	Status       int
	Error        struct{ Type string }
	FailureStore string `json:"failure_store"`
}

// diverted is true of a document that went to the data stream's failure store, where no search finds it.
func (i item) diverted() bool { return i.FailureStore == "used" }

// stored includes a conflict, which means that the document's id is there already.
func (i item) stored() bool {
	return !i.diverted() && (i.Status == http.StatusOK || i.Status == http.StatusCreated || i.Status == http.StatusConflict)
}

// clusterTrouble has the errors that come with a 400 or a 500, though no document is at fault.
var clusterTrouble = []string{
	"index_closed_exception",
	"validation_exception", // no room for another shard
	"connect_transport_exception",
	"node_closed_exception",
	"node_disconnected_exception",
	"node_not_connected_exception",
}

// code tells the sender what to do about a refusal.
func (i item) code() codes.Code {
	switch {
	case slices.Contains(clusterTrouble, i.Error.Type):
		return codes.Unavailable // try again
	case i.Status == http.StatusBadRequest:
		return codes.InvalidArgument // look for the event at fault
	case i.Status == http.StatusRequestEntityTooLarge, i.Status == http.StatusInternalServerError, i.diverted():
		// Likewise, though it may be valid: an ingest pipeline that fails on one event gives a 500,
		// and a failure store takes a bad document and one that met an outage with the same answer.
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

// checkRefusal leaves a passing error to the exporter, which reports it as one.
func checkRefusal(httpStatus int, body []byte) error {
	var whole item
	_ = json.Unmarshal(body, &whole) // a proxy's page has no error type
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
	// Trouble of the cluster goes first: until it is over, nothing shows which documents are at fault.
	precedence := []codes.Code{codes.Unavailable, codes.Internal, codes.InvalidArgument}
	cause := slices.MinFunc(refused, func(a, b item) int {
		return slices.Index(precedence, a.code()) - slices.Index(precedence, b.code())
	})
	return status.Errorf(cause.code(), "Elasticsearch did not store %d of %d documents: %s", len(refused), len(reply.Items), cause)
}
