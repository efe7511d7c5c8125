package box

import (
	"compress/gzip"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

type developerToken struct{}

func (developerToken) Token(context.Context) (string, error) { return boxtest.DeveloperToken, nil }

func (developerToken) Expire(string) bool { return false }

var firstPage = Query{Stream: StreamLive, Position: PositionOldest, Limit: MaxLimit}

func newTestClient(t *testing.T, endpoint string, transport http.RoundTripper) *Client {
	t.Helper()
	address, err := url.Parse(endpoint)
	require.NoError(t, err)
	return NewClient(Settings{
		Endpoint: address, HTTP: &http.Client{Transport: transport}, Tokens: developerToken{}, OnCall: func(Operation, *http.Response) {},
	})
}

func TestGzipBombIsStoppedAtTheLimit(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		bomb, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
		for range 400 {
			if _, err := bomb.Write(make([]byte, 1<<20)); err != nil {
				return
			}
		}
	}))
	defer server.Close()
	_, err := newTestClient(t, server.URL, server.Client().Transport).Events(t.Context(), firstPage)
	assert.ErrorIs(t, err, ErrTooLarge)
}

func TestConnectionTroubleSaysWhatToCheck(t *testing.T) {
	server := httptest.NewTLSServer(boxtest.New(boxtest.Options{}))
	client := newTestClient(t, server.URL, &http.Transport{})
	_, err := client.Events(t.Context(), firstPage)
	require.ErrorContains(t, err, "`tls.ca_file`")
	server.Close()
	_, err = client.Events(t.Context(), firstPage)
	assert.ErrorContains(t, err, "Box is unreachable")
}

func TestErrorQuotesBoxAsOneLineWithItsRequestID(t *testing.T) {
	box := boxtest.New(boxtest.Options{})
	box.Script(boxtest.RouteEvents, boxtest.Body(http.StatusForbidden,
		`{"code":"access_from_location_blocked","message":"no\nERROR forged","request_id":"r42"}`))
	_, err := newTestClient(t, "http://127.0.0.1:1", box).Events(t.Context(), firstPage)
	assert.EqualError(t, err, `Box events call failed: HTTP 403 "access_from_location_blocked: no\nERROR forged" (request id "r42"); `+
		`the enterprise blocks this host's address: have an admin allow it`)
}

func TestRetryAfterForms(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"100": 100 * time.Second, "0.5": 500 * time.Millisecond, "1e30": maxRetryAfter,
		"Thu, 01 Oct 2026 12:00:30 GMT": 30 * time.Second, "-5": 0, "NaN": 0, "soon": 0, "": 0,
	} {
		assert.Equal(t, want, retryAfter(&http.Response{
			StatusCode: http.StatusTooManyRequests,
			Header:     http.Header{"Retry-After": {header}, "Date": {"Thu, 01 Oct 2026 12:00:00 GMT"}},
		}), header)
	}
}

// The host names in this test are never dialled, because the simulator is the HTTP client's transport.
func TestRealtimeURLIsFollowedAndTrustedOnlyWhereSafe(t *testing.T) {
	for address, want := range map[string]string{
		"https://2.realtime.services.box.net": "token",
		"https://realtime.services.BOX.com":   "token",
		"http://127.0.0.1:1":                  "token",
		"http://2.realtime.services.box.net":  "no token",
		"http://127.0.0.1:2":                  "no token",
		"https://notbox.com":                  "refused",
		"https://box.com.example.com":         "refused",
		"https://box.com@example.com":         "refused",
		"ftp://box.com":                       "refused",
		"":                                    "refused",
	} {
		box := boxtest.New(boxtest.Options{})
		box.Script(boxtest.RouteOptions, boxtest.Body(http.StatusOK, fmt.Sprintf(`{"entries":[{"url":"%s/subscribe?channel=c"}]}`, address)))
		box.Script(boxtest.RouteSubscribe, boxtest.Message("new_change"))
		client := &http.Client{Transport: box}
		err := newTestClient(t, "http://127.0.0.1:1", box).NewListener("all", client, client).Wait(t.Context(), "17")

		got := "refused"
		for _, call := range box.Calls(boxtest.RouteSubscribe) {
			assert.Equal(t, url.Values{"channel": {"c"}, "stream_position": {"17"}}, call.Query)
			got = map[bool]string{true: "token", false: "no token"}[call.Header.Get("Authorization") != ""]
		}
		assert.Equal(t, want, got, address)
		assert.Equal(t, want == "refused", err != nil, address)
	}
}

func TestListenerFollowsBoxsProtocol(t *testing.T) {
	for name, c := range map[string]struct {
		replies []boxtest.Fault
		options int
		took    time.Duration
	}{
		"reconnect asks for a new server":    {[]boxtest.Fault{boxtest.Message("reconnect")}, 2, 0},
		"silence asks the same server again": {[]boxtest.Fault{boxtest.Hang(), boxtest.Hang()}, 1, 2 * 610 * time.Second},
		"an error on a used URL":             {[]boxtest.Fault{boxtest.Hang(), boxtest.Status(http.StatusBadRequest)}, 2, 610250 * time.Millisecond},
		"max_retries is spent":               {slices.Repeat([]boxtest.Fault{boxtest.Hang()}, 10), 2, 6100 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				box := boxtest.New(boxtest.Options{})
				box.Script(boxtest.RouteSubscribe, append(c.replies, boxtest.Message("new_change"))...)
				client, began := &http.Client{Transport: box}, time.Now()
				require.NoError(t, newTestClient(t, "http://127.0.0.1:1", box).NewListener("all", client, client).Wait(t.Context(), "0"))
				assert.Len(t, box.Calls(boxtest.RouteOptions), c.options)
				assert.Equal(t, c.took, time.Since(began))
			})
		})
	}
}
