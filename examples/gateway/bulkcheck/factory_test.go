package bulkcheck

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// fixedReply is an HTTP transport that answers every request with status 200 and this body.
type fixedReply string

func (body fixedReply) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(string(body)))}, nil
}

// The root module's package bulkcheck tests each kind of bulk reply. This test covers only the gateway's factory.
func TestErrorsHaveTheCodeThatTheOTLPReceiverReads(t *testing.T) {
	factory := NewFactory()
	middleware, err := factory.Create(t.Context(), extension.Settings{ID: component.NewID(factory.Type())}, factory.CreateDefaultConfig())
	if err != nil {
		t.Fatal(err)
	}
	for body, want := range map[fixedReply]codes.Code{
		`{"items":[{"create":{"status":201}}]}`: codes.OK,
		`{"items":[{"create":{"status":400}}]}`: codes.InvalidArgument,
		`{"items":[{"create":{"status":503}}]}`: codes.Unavailable,
	} {
		transport, err := middleware.(extensionmiddleware.HTTPClient).GetHTTPRoundTripper(body)
		if err != nil {
			t.Fatal(err)
		}
		reply, err := transport.RoundTrip(httptest.NewRequestWithContext(t.Context(), http.MethodPost, "http://127.0.0.1/_bulk", http.NoBody))
		if err == nil {
			_ = reply.Body.Close()
		}
		if got := status.Code(err); got != want {
			t.Errorf("%s: got %v, want %v", body, got, want)
		}
	}
}
