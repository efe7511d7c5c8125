package boxtest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// The receiver's tests mean something only while the simulator stays strict.

func get(t *testing.T, b *Box, query string) (status int, body gjson.Result) {
	t.Helper()
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/2.0/events?"+query, http.NoBody)
	request.Header.Set("Authorization", "Bearer "+DeveloperToken)
	reply := httptest.NewRecorder()
	b.ServeHTTP(reply, request)
	return reply.Code, gjson.Parse(reply.Body.String())
}

func TestWhatBoxRefusesIsRefused(t *testing.T) {
	b := New(Options{})
	date := func(offset time.Duration) string { return b.Now().Add(offset).Format(time.RFC3339) }
	_, head := get(t, b, "stream_type=admin_logs_streaming&stream_position=now")
	for _, query := range []string{
		"stream_type=other", "limit=501", "stream_position=1.15e+18", "stream_position=17",
		"stream_type=admin_logs&stream_position=now",
		"stream_type=admin_logs&stream_position=" + head.Get("next_stream_position").String(),
		"stream_type=admin_logs&created_after=" + date(-366*Day),
		"stream_type=admin_logs&created_after=" + date(time.Hour),
		"stream_type=admin_logs&created_after=" + date(-Day)[:19] + "+09:00",
	} {
		status, _ := get(t, b, query)
		assert.Equal(t, http.StatusBadRequest, status, query)
	}
}

func TestExpiredPositionFollowsTheReading(t *testing.T) {
	for expiry, want := range map[Expiry]struct {
		entries int64
		moved   bool
	}{ExpiryJumpsToHead: {0, true}, ExpiryResumesFromOldest: {1, true}, ExpiryStaysPut: {0, false}} {
		b := New(Options{Expiry: expiry})
		b.Add(Series("e", 2, b.Now().Add(-14*Day+time.Minute), Day)...)
		_, first := get(t, b, "stream_type=admin_logs_streaming&limit=1")
		position := first.Get("next_stream_position")
		require.Equal(t, gjson.Number, position.Type)
		require.Greater(t, position.Int(), int64(1)<<53)

		b.Advance(2 * time.Minute)
		status, second := get(t, b, "stream_type=admin_logs_streaming&stream_position="+position.Raw)
		require.Equal(t, http.StatusOK, status)
		assert.Equal(t, want.entries, second.Get("entries.#").Int())
		assert.Equal(t, want.moved, second.Get("next_stream_position").Str != position.Raw)
	}
}

func TestBoundsFollowTheReading(t *testing.T) {
	for exclusive, want := range map[bool]int64{false: 3, true: 1} {
		b := New(Options{ExclusiveBounds: exclusive})
		events := Series("e", 5, b.Now().Add(-Day), time.Second)
		b.Add(events...)
		_, page := get(t, b, "stream_type=admin_logs&created_after="+events[1].At.Format(time.RFC3339)+
			"&created_before="+events[3].At.Format(time.RFC3339))
		assert.Equal(t, want, page.Get("entries.#").Int())
	}
}

func TestCompanyEventsAreJSONOfAbout700Bytes(t *testing.T) {
	var size int
	events := CompanyEvents(1000, time.Unix(1_790_000_000, 0), time.Second)
	for _, e := range events {
		require.True(t, json.Valid([]byte(e.Raw)), e.Raw)
		size += len(e.Raw)
	}
	assert.InDelta(t, 700, size/len(events), 35)
}
