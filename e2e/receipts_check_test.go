//go:build e2e

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/demo"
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
	var want, got []string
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

	rows, err := store.Query(t.Context(), readFile(t, "../content/victorialogs/receipts.logsql"))
	require.NoError(t, err)
	for _, row := range rows {
		got = append(got, row["hour"]+" "+row["box.enterprise.id"]+" "+row["problem"])
	}
	assert.Equal(t, want, got)
}
