//go:build e2e

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/dev/demo"
)

func startStore(t *testing.T) demo.Store {
	t.Helper()
	address := freeAddress(t)
	start(t, nil, "../.build/tools/victoria-logs", "-httpListenAddr="+address, "-storageDataPath="+t.TempDir(), "-retentionPeriod=1y")
	await(t, "VictoriaLogs", func() bool { return fetch(t, "http://"+address+"/health") == "OK" })
	return demo.Store("http://" + address)
}

func awaitRecords(t *testing.T, store demo.Store, n int) {
	t.Helper()
	await(t, "every record in the store", func() bool {
		rows, err := store.Query(t.Context(), "* | stats count() as records")
		require.NoError(t, err)
		return rows[0]["records"] == strconv.Itoa(n)
	})
	require.NoError(t, store.Flush(t.Context()))
}

// wrongHours runs the shipped search.
func wrongHours(t *testing.T, store demo.Store) (hours []string) {
	t.Helper()
	require.NoError(t, store.Flush(t.Context()))
	rows, err := store.Query(t.Context(), readFile(t, "../content/victorialogs/receipts.logsql"))
	require.NoError(t, err)
	for _, row := range rows {
		hours = append(hours, row["hour"]+" "+row["box.enterprise.id"]+" "+row["problem"])
	}
	return hours
}

// The records are made up, since no fault of a backend gives all these cases at once.
func TestReceiptsCheckListsExactlyTheHoursThatAreWrong(t *testing.T) {
	const none = -1
	hours := []struct {
		enterprise string
		ago, says  int
		ids        []string
		problem    string
	}{
		{"1", 16, none, []string{"before the audit"}, ""},
		{"1", 15, 2, []string{"a", "b"}, ""},
		{"1", 14, 0, nil, ""},
		{"1", 13, 2, []string{"c", "c", "of a user's stream"}, "events missing"},
		{"1", 12, 1, nil, "events missing"},
		{"1", 11, none, []string{"d"}, "no receipt"},
		{"1", 10, none, nil, "no receipt"},
		{"1", 9, 1, []string{"e", "more than history has"}, ""},
		{"1", 8, 0, nil, ""},
		{"1", 7, 0, nil, ""},
		{"1", 3, none, []string{"not due"}, ""},
		// Credentials need not name the enterprise, and a short audit_after gives receipts early.
		{"", 4, 1, []string{"f"}, ""},
		{"", 3, none, nil, "no receipt"},
		{"", 2, 2, []string{"g"}, "events missing"},
	}
	now := time.Now().UTC().Truncate(time.Hour)
	var lines bytes.Buffer
	var want []string
	for _, h := range hours {
		hour := now.Add(-time.Duration(h.ago) * time.Hour)
		write := func(at time.Time, stream, id, says string) {
			require.NoError(t, json.NewEncoder(&lines).Encode(map[string]any{
				"_time": at, "_msg": "made up", "service.name": "box", "box.enterprise.id": h.enterprise,
				"box.stream.type": stream, "log.record.uid": id, "box.receipt.events": says,
			}))
		}
		for _, id := range h.ids {
			if id == "of a user's stream" {
				write(hour, "all", id, "")
			} else {
				write(hour, "admin_logs_streaming", id, "")
			}
		}
		if h.says != none {
			write(hour.Add(time.Hour-time.Second), "admin_logs", fmt.Sprint("receipt", h.ago), strconv.Itoa(h.says))
		}
		if h.problem != "" {
			want = append(want, hour.Format(time.RFC3339)+" "+h.enterprise+" "+h.problem)
		}
	}

	store, records := startStore(t), bytes.Count(lines.Bytes(), []byte("\n"))
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, string(store)+"/insert/jsonline", &lines)
	require.NoError(t, err)
	reply, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	require.NoError(t, reply.Body.Close())
	awaitRecords(t, store, records)

	assert.Equal(t, want, wrongHours(t, store))
}

func TestBatchThatAProxyDiscardsIsListedUntilItIsReadAgain(t *testing.T) {
	first := time.Now().UTC().Truncate(time.Hour).Add(-20 * time.Hour)
	hour := func(n time.Duration) string { return first.Add(n * time.Hour).Format(time.RFC3339) }
	for _, c := range []struct {
		problem string
		// discard is in one batch: the second page of 50 events, or a receipt.
		discard string
		hours   []string
		reread  string
	}{
		{"events missing", `"e-60"`, []string{hour(2), hour(3), hour(4)}, "start_at: '" + hour(2) + "', end_at: '" + hour(5) + "'"},
		{"no receipt", "hour from " + hour(3), []string{hour(3)}, "start_at: '" + hour(3) + "', audit_after: 6h"},
	} {
		t.Run(c.problem, func(t *testing.T) {
			t.Parallel()
			r, store := newRig(t, boxtest.Options{}), startStore(t)
			events := boxtest.Series("e", 200, first, 3*time.Minute)
			r.box.Add(events...)
			r.env = append(r.env, "OTLP_ENDPOINT="+serve(t, discardOnce(t, c.discard, string(store)+"/insert/opentelemetry")))

			collector := r.start(startAt(first) + ", audit_after: 6h, page_size: 50")
			await(t, "the last receipt", func() bool {
				rows, err := store.Query(t.Context(), `"hour from `+hour(13)+`"`)
				require.NoError(t, err)
				return len(rows) > 0
			})
			collector.stop()
			var want []string
			for _, wrong := range c.hours {
				want = append(want, wrong+" "+boxtest.EnterpriseID+" "+c.problem)
			}
			assert.Equal(t, want, wrongHours(t, store))

			r.env = append(r.env, "BOX_STATE_DIR="+t.TempDir()) // as a receiver with a new name has
			r.start("stream_type: admin_logs, " + c.reread)
			await(t, "the search to list no hour", func() bool { return len(wrongHours(t, store)) == 0 })
		})
	}
}

// discardOnce is a proxy that answers 200 to the first request with a text in it, and passes on all others.
func discardOnce(t *testing.T, text, backend string) http.HandlerFunc {
	t.Helper()
	target, err := url.Parse(backend)
	require.NoError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	var discarded atomic.Bool
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || bytes.Contains(body, []byte(text)) && !discarded.Swap(true) {
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		proxy.ServeHTTP(w, r)
	}
}
