package bulkcheck

// This file imports only the standard library and gRPC, because it is copied into examples/gateway, a separate Go module that is
// built with an older release of the collector.

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// documentCountHeader is the request header in which the elasticsearch exporter states how many documents it sends.
const documentCountHeader = "X-Elastic-Event-Count"

// checker is an HTTP transport that fails a bulk request unless Elasticsearch's reply shows that every document is stored. Its
// errors carry a gRPC status code, so that the pipeline's receiver can tell a bad document (InvalidArgument) from an outage
// (Unavailable).
type checker struct {
	next http.RoundTripper
	// markPermanent marks an error as not retryable. It is applied when a document may be at fault, so that the sender does not
	// retry the same batch forever.
	markPermanent func(error) error
}

func (c checker) RoundTrip(request *http.Request) (*http.Response, error) {
	reply, err := c.next.RoundTrip(request)
	if err != nil || !strings.HasSuffix(request.URL.Path, "/_bulk") {
		return reply, err
	}
	body, err := bufferBody(reply)
	if err != nil {
		return nil, fmt.Errorf("reading the bulk reply: %w", err)
	}
	if reply.StatusCode < http.StatusMultipleChoices {
		sent, _ := strconv.Atoi(request.Header.Get(documentCountHeader))
		err = checkItems(body, sent)
	} else {
		err = checkFailedRequest(reply.StatusCode, body)
	}
	switch status.Code(err) {
	case codes.OK:
		return reply, nil
	case codes.Unavailable:
		return nil, err
	default:
		return nil, c.markPermanent(err)
	}
}

// bufferBody reads and closes the body of an HTTP reply, and leaves an uncompressed copy in the reply for the exporter to read.
func bufferBody(reply *http.Response) (body []byte, err error) {
	defer reply.Body.Close()
	source := reply.Body
	// Decompress a gzip reply here. Go's HTTP transport normally does that, but not if the exporter's `headers` setting has its own
	// Accept-Encoding.
	switch encoding := strings.ToLower(reply.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
	case "gzip":
		if source, err = gzip.NewReader(source); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("its Content-Encoding is %q, and only gzip is supported; remove Accept-Encoding from the exporter's headers", encoding)
	}
	if body, err = io.ReadAll(source); err != nil {
		return nil, err
	}
	reply.Header.Del("Content-Encoding")
	reply.Header.Del("Content-Length")
	reply.Body, reply.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	return body, nil
}

// item is Elasticsearch's result for one document of a bulk request.
// The error's reason is not decoded, because a reason can quote the event and would end up in the collector's log.
type item struct {
	Status       int
	Error        struct{ Type string }
	FailureStore string `json:"failure_store"`
}

// inFailureStore reports whether the document went to the data stream's failure store, where no ordinary search finds it.
func (i item) inFailureStore() bool { return i.FailureStore == "used" }

// stored reports whether the document is in its index. A conflict (409) counts as stored: the index has the document's id already.
func (i item) stored() bool {
	return !i.inFailureStore() && (i.Status == http.StatusOK || i.Status == http.StatusCreated || i.Status == http.StatusConflict)
}

// clusterErrors are the error types that Elasticsearch reports with status 400 or 500 although no document is at fault.
var clusterErrors = []string{
	"index_closed_exception",
	"validation_exception", // Elasticsearch reports this type when the cluster has reached its limit of shards.
	"connect_transport_exception",
	"node_closed_exception",
	"node_disconnected_exception",
	"node_not_connected_exception",
}

// code returns the gRPC code for a document that Elasticsearch did not store: Unavailable if a retry can succeed, InvalidArgument
// if the document is at fault, and Internal if the reply does not show whether the document or the server is at fault.
func (i item) code() codes.Code {
	switch {
	case slices.Contains(clusterErrors, i.Error.Type):
		return codes.Unavailable
	case i.Status == http.StatusBadRequest:
		return codes.InvalidArgument
	case i.Status == http.StatusRequestEntityTooLarge, i.Status == http.StatusInternalServerError, i.inFailureStore():
		// Here either the document or the server may be at fault. Status 500, for example, can come from a broken node or from an
		// ingest pipeline that fails on this one document.
		return codes.Internal
	default:
		return codes.Unavailable
	}
}

func (i item) String() string {
	switch {
	case i.inFailureStore():
		return "they went to the data stream's failure store, which has the reason"
	case i.Status == 0:
		return "the reply gives them no status; check that the request's filter_path keeps items.*.status"
	default:
		return fmt.Sprintf("status %d, %s", i.Status, cmp.Or(i.Error.Type, http.StatusText(i.Status)))
	}
}

// checkFailedRequest handles a bulk request that failed as a whole. It returns an error only if a document or the request's size
// may be to blame, as with status 400 or 413. After any other failure, such as a 503, it returns nil: the exporter then sees the
// reply and reports a retryable error itself.
func checkFailedRequest(httpStatus int, body []byte) error {
	var whole item
	// Ignore a body that is not JSON, such as a proxy's error page. The HTTP status alone then decides whether to retry.
	_ = json.Unmarshal(body, &whole)
	whole.Status = httpStatus
	if whole.code() == codes.Unavailable {
		return nil
	}
	return status.Errorf(whole.code(), "Elasticsearch did not store the request: %s", whole)
}

// checkItems returns an error unless the body of a successful bulk reply shows that every document is stored. sent is the number of
// documents in the request, or 0 if that is unknown. It checks each document's status, because the elasticsearch exporter asks
// Elasticsearch to leave out the reply's overall "errors" flag.
func checkItems(body []byte, sent int) error {
	var reply struct{ Items []map[string]item }
	if json.Unmarshal(body, &reply) != nil || len(reply.Items) == 0 {
		return status.Error(codes.Unavailable, "the reply is not from Elasticsearch's bulk API; check the endpoint and any proxy")
	}
	var failed []item
	results := 0
	for _, byAction := range reply.Items {
		for _, result := range byAction {
			results++
			if !result.stored() {
				failed = append(failed, result)
			}
		}
	}
	if sent = max(sent, len(reply.Items)); results < sent {
		return status.Errorf(codes.Unavailable,
			"the bulk reply has a result for only %d of %d documents; check the request's filter_path and any proxy", results, sent)
	}
	if len(failed) == 0 {
		return nil
	}
	// If any failed document can be retried, return a retryable error, even if other documents are invalid. One error covers the
	// whole request, so a permanent error would also give up on the documents that only need another try.
	precedence := []codes.Code{codes.Unavailable, codes.Internal, codes.InvalidArgument}
	cause := slices.MinFunc(failed, func(a, b item) int {
		return slices.Index(precedence, a.code()) - slices.Index(precedence, b.code())
	})
	return status.Errorf(cause.code(), "Elasticsearch did not store %d of %d documents: %s", len(failed), results, cause)
}
