package bulkcheck_test

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configmiddleware"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/extension"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/boxreceiver/boxreceiver/bulkcheck"
)

// These are Elasticsearch's results for one document, as the exporter's filter_path leaves them.
const (
	created        = `{"create":{"status":201}}`
	duplicate      = `{"create":{"status":409,"error":{"type":"version_conflict_engine_exception"}}}`
	badMapping     = `{"create":{"status":400,"error":{"type":"document_parsing_exception","reason":"a preview of the document"}}}`
	noShard        = `{"create":{"status":503,"error":{"type":"unavailable_shards_exception"}}}`
	tooMany        = `{"create":{"status":429,"error":{"type":"es_rejected_execution_exception"}}}`
	readOnly       = `{"create":{"status":403,"error":{"type":"cluster_block_exception"}}}`
	noIndex        = `{"create":{"status":404,"error":{"type":"index_not_found_exception"}}}`
	closedIndex    = `{"create":{"status":400,"error":{"type":"index_closed_exception"}}}`
	shardLimit     = `{"create":{"status":400,"error":{"type":"validation_exception"}}}`
	nodeGone       = `{"create":{"status":500,"error":{"type":"node_disconnected_exception"}}}`
	ingestFailed   = `{"create":{"status":500,"error":{"type":"fail_processor_exception"}}}`
	failureStore   = `{"create":{"status":201,"failure_store":"used"}}`
	noFailureStore = `{"create":{"status":400,"failure_store":"not_enabled","error":{"type":"document_parsing_exception"}}}`
)

func items(results ...string) string { return `{"items":[` + strings.Join(results, ",") + "]}" }

func replyWith(httpStatus int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(httpStatus)
		_, _ = io.WriteString(w, body)
	}
}

// post sends a request with two documents to a server, through a client that is built as the elasticsearch exporter builds
// its own, with bulk_check as the middleware. It returns the body that the exporter would read, and the reply's HTTP status.
func post(t *testing.T, server http.HandlerFunc, path string, header http.Header) (body string, httpStatus int, err error) {
	t.Helper()
	backend := httptest.NewServer(server)
	defer backend.Close()

	factory := bulkcheck.NewFactory()
	id := component.MustNewID("bulk_check")
	middleware, err := factory.Create(t.Context(), extension.Settings{ID: id}, factory.CreateDefaultConfig())
	require.NoError(t, err)
	require.NoError(t, middleware.Start(t.Context(), componenttest.NewNopHost()))
	defer func() { require.NoError(t, middleware.Shutdown(t.Context())) }()
	config := confighttp.NewDefaultClientConfig()
	config.Middlewares = []configmiddleware.Config{{ID: id}}
	client, err := config.ToClient(t.Context(), map[component.ID]component.Component{id: middleware}, componenttest.NewNopTelemetrySettings())
	require.NoError(t, err)

	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, backend.URL+path, http.NoBody)
	require.NoError(t, err)
	request.Header.Set("X-Elastic-Event-Count", "2")
	maps.Copy(request.Header, header)
	reply, err := client.Transport.RoundTrip(request)
	if err != nil {
		// The exporter wraps and joins a transport's error in this way before the receiver gets it.
		return "", 0, errors.Join(fmt.Errorf("failed to execute the request: %w", err))
	}
	defer reply.Body.Close()
	data, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	return string(data), reply.StatusCode, nil
}

// assertCode checks an error's gRPC code, and that the error is permanent only if a document may have caused it.
func assertCode(t *testing.T, want codes.Code, err error) {
	t.Helper()
	assert.Equal(t, want, status.Code(err), err)
	assert.Equal(t, want == codes.InvalidArgument || want == codes.Internal, consumererror.IsPermanent(err), err)
}

func TestARequestSucceedsOnlyIfEveryDocumentIsStored(t *testing.T) {
	for name, c := range map[string]struct {
		reply string
		want  codes.Code
		text  string
	}{
		"all created":                 {items(created, created), codes.OK, ""},
		"a duplicate":                 {items(created, duplicate), codes.OK, ""},
		"a reply with no filter_path": {`{"errors":true,"took":3,"items":[` + created + "," + duplicate + "]}", codes.OK, ""},

		"a shard is down":     {items(noShard, noShard), codes.Unavailable, "2 of 2 documents: status 503, unavailable_shards_exception"},
		"too many requests":   {items(created, tooMany), codes.Unavailable, "1 of 2 documents: status 429"},
		"a read-only index":   {items(readOnly, readOnly), codes.Unavailable, "cluster_block_exception"},
		"a missing index":     {items(noIndex, noIndex), codes.Unavailable, "index_not_found_exception"},
		"a closed index":      {items(closedIndex, closedIndex), codes.Unavailable, "index_closed_exception"},
		"the limit of shards": {items(shardLimit, shardLimit), codes.Unavailable, "validation_exception"},

		"a mapping rejects a document":      {items(duplicate, badMapping), codes.InvalidArgument, "1 of 2 documents: status 400, document_parsing_exception"},
		"the failure store is off":          {items(created, noFailureStore), codes.InvalidArgument, "status 400"},
		"an ingest pipeline fails":          {items(created, ingestFailed), codes.Internal, "fail_processor_exception"},
		"the failure store took a document": {items(created, failureStore), codes.Internal, "failure store"},

		"a rejection and a shard that is down": {items(badMapping, noShard), codes.Unavailable, "2 of 2 documents: status 503"},
		"a 429 and a rejection":                {items(tooMany, badMapping), codes.Unavailable, "status 429"},
		"a rejection and a closed index":       {items(badMapping, closedIndex), codes.Unavailable, "index_closed_exception"},
		"a rejection and a lost node":          {items(badMapping, nodeGone), codes.Unavailable, "node_disconnected_exception"},
		"an ingest failure and a 503":          {items(ingestFailed, noShard), codes.Unavailable, "status 503"},
		"a rejection and an ingest failure":    {items(badMapping, ingestFailed), codes.Internal, "status 500"},
		"a rejection and the failure store":    {items(badMapping, failureStore), codes.Internal, "failure store"},

		"a result is missing":  {items(created), codes.Unavailable, "only 1 of 2 documents"},
		"a result is empty":    {items(created, "{}"), codes.Unavailable, "only 1 of 2 documents"},
		"a status is missing":  {items(created, `{"create":{"_index":"logs"}}`), codes.Unavailable, "filter_path"},
		"only the errors flag": {`{"errors":false}`, codes.Unavailable, "not from Elasticsearch's bulk API"},
		"truncated JSON":       {`{"items":[` + created, codes.Unavailable, "not from Elasticsearch's bulk API"},
		"a proxy's page":       {"<html>Sign in</html>", codes.Unavailable, "not from Elasticsearch's bulk API"},
		"an empty body":        {"", codes.Unavailable, "not from Elasticsearch's bulk API"},
	} {
		t.Run(name, func(t *testing.T) {
			body, _, err := post(t, replyWith(http.StatusOK, c.reply), "/behind/a/proxy/_bulk?require_data_stream=true", nil)
			assertCode(t, c.want, err)
			if c.want == codes.OK {
				assert.Equal(t, c.reply, body)
				return
			}
			require.ErrorContains(t, err, c.text)
			assert.NotContains(t, err.Error(), "a preview of the document")
		})
	}
}

func TestResultsAreCheckedWhenTheExporterStatesNoCount(t *testing.T) {
	noCount := http.Header{"X-Elastic-Event-Count": nil}
	for reply, want := range map[string]codes.Code{items(created): codes.OK, items(created, "{}"): codes.Unavailable} {
		_, _, err := post(t, replyWith(http.StatusOK, reply), "/_bulk", noCount)
		assertCode(t, want, err)
	}
}

func TestAFailedRequestIsPermanentOnlyIfItsContentMayBeTheCause(t *testing.T) {
	for _, c := range []struct {
		httpStatus int
		reply      string
		// want is OK for a reply that is passed on, and that the exporter then reports as a retryable error.
		want codes.Code
	}{
		{http.StatusBadRequest, `{"error":{"type":"illegal_argument_exception"},"status":400}`, codes.InvalidArgument},
		{http.StatusRequestEntityTooLarge, "", codes.Internal},
		{http.StatusInternalServerError, "<html>Blocked</html>", codes.Internal},
		{http.StatusBadRequest, `{"error":{"type":"index_closed_exception"},"status":400}`, codes.OK},
		{http.StatusFound, "", codes.OK},
		{http.StatusUnauthorized, `{"error":{"type":"security_exception"},"status":401}`, codes.OK},
		{http.StatusTooManyRequests, `{"error":{"type":"circuit_breaking_exception"},"status":429}`, codes.OK},
		{http.StatusServiceUnavailable, "<html>Try later</html>", codes.OK},
	} {
		t.Run(strconv.Itoa(c.httpStatus), func(t *testing.T) {
			body, httpStatus, err := post(t, replyWith(c.httpStatus, c.reply), "/_bulk", nil)
			assertCode(t, c.want, err)
			if c.want == codes.OK {
				assert.Equal(t, c.httpStatus, httpStatus)
				assert.Equal(t, c.reply, body)
			}
		})
	}
}

func TestACompressedReplyIsChecked(t *testing.T) {
	for name, header := range map[string]http.Header{"by default": nil, "with Accept-Encoding": {"Accept-Encoding": {"gzip"}}} {
		t.Run(name, func(t *testing.T) {
			for reply, want := range map[string]codes.Code{items(created, duplicate): codes.OK, items(created, badMapping): codes.InvalidArgument} {
				body, _, err := post(t, func(w http.ResponseWriter, _ *http.Request) {
					w.Header().Set("Content-Encoding", "gzip")
					compressor := gzip.NewWriter(w)
					defer compressor.Close()
					_, _ = io.WriteString(compressor, reply)
				}, "/_bulk", header)
				assertCode(t, want, err)
				if want == codes.OK {
					assert.Equal(t, reply, body)
				}
			}
		})
	}
}

func TestAnUnreadableReplyIsARetryableError(t *testing.T) {
	for text, header := range map[string]http.Header{
		"unexpected EOF":         {"Content-Length": {"1000"}},
		"gzip: invalid header":   {"Content-Encoding": {"gzip"}},
		"only gzip is supported": {"Content-Encoding": {"zstd"}},
	} {
		_, _, err := post(t, func(w http.ResponseWriter, _ *http.Request) {
			maps.Copy(w.Header(), header)
			_, _ = io.WriteString(w, items(created, created))
		}, "/_bulk", http.Header{"Accept-Encoding": {"gzip, zstd"}})
		require.ErrorContains(t, err, text)
		assert.False(t, consumererror.IsPermanent(err), text)
	}
}

func TestABrokenConnectionIsARetryableError(t *testing.T) {
	_, _, err := post(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, "/_bulk", nil)
	require.Error(t, err)
	assert.False(t, consumererror.IsPermanent(err))
}

func TestNodeDiscoveryIsNotChecked(t *testing.T) {
	body, _, err := post(t, replyWith(http.StatusOK, `{"nodes":{}}`), "/_nodes/http", nil)
	require.NoError(t, err)
	assert.JSONEq(t, `{"nodes":{}}`, body)
}
