package bulkcheck

import (
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestOnlyABadDocumentIsCalledInvalid(t *testing.T) {
	const (
		created  = `{"create":{"status":201}}`
		repeat   = `{"create":{"status":409,"error":{"type":"version_conflict_engine_exception"}}}`
		bad      = `{"create":{"status":400,"error":{"type":"document_parsing_exception"}}}`
		noShard  = `{"create":{"status":503,"error":{"type":"unavailable_shards_exception"}}}`
		failed   = `{"create":{"status":500,"error":{"type":"fail_processor_exception"}}}`
		closed   = `{"create":{"status":400,"error":{"type":"index_closed_exception"}}}`
		nodeGone = `{"create":{"status":500,"error":{"type":"node_disconnected_exception"}}}`
		diverted = `{"create":{"status":201,"failure_store":"used"}}`
		storeOff = `{"create":{"status":400,"failure_store":"not_enabled","error":{"type":"document_parsing_exception"}}}`
		noStatus = `{"create":{}}`
	)
	items := func(first, second string) string { return `{"items":[` + first + "," + second + "]}" }
	for body, want := range map[string]codes.Code{
		items(created, repeat):   codes.OK,
		items(repeat, bad):       codes.InvalidArgument,
		items(bad, failed):       codes.Internal,
		items(failed, noShard):   codes.Unavailable,
		items(bad, noShard):      codes.Unavailable,
		items(bad, closed):       codes.Unavailable,
		items(bad, nodeGone):     codes.Unavailable,
		items(created, diverted): codes.Internal,
		items(bad, diverted):     codes.Internal,
		items(created, storeOff): codes.InvalidArgument,
		items(created, noStatus): codes.Unavailable,
		`{"items":[` + created:   codes.Unavailable,
		"<html>Sign in</html>":   codes.Unavailable,
		"{}":                     codes.Unavailable,
	} {
		if got := status.Code(checkItems([]byte(body))); got != want {
			t.Errorf("%s: got %v, want %v", body, got, want)
		}
	}
}
