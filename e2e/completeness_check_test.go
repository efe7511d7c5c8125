//go:build e2e

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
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

// checkReceipts runs the shipped search, after any replacements in its text.
func checkReceipts(t *testing.T, store demo.Store, oldNew ...string) []demo.Row {
	t.Helper()
	require.NoError(t, store.Flush(t.Context()))
	rows, err := store.Query(t.Context(), strings.NewReplacer(oldNew...).Replace(readFile(t, "../content/victorialogs/receipts.logsql")))
	require.NoError(t, err)
	return rows
}

func wrongHours(t *testing.T, store demo.Store, oldNew ...string) (hours []string) {
	t.Helper()
	for _, row := range checkReceipts(t, store, oldNew...) {
		hours = append(hours, listedHour(t, row["hour"], row["box.enterprise.id"], row))
	}
	return hours
}

// listedHour formats a row of the completeness check as hourRow does, after it has asserted that the row's reread entry
// covers the row's hour.
func listedHour(t *testing.T, hour, enterprise string, row map[string]string) string {
	t.Helper()
	if hour == "" {
		assert.Empty(t, row["reread"])
		return " " + enterprise + " " + row["problem"]
	}
	start, err := time.Parse(time.RFC3339, hour)
	require.NoError(t, err)
	assert.Equal(t, rereadEntry(start), row["reread"])
	return hourRow(start, enterprise, row["problem"])
}

func rereadEntry(hour time.Time) string {
	return "{from: " + hour.UTC().Format(time.RFC3339) + ", to: " + hour.UTC().Add(time.Hour).Format(time.RFC3339) + "}"
}

// pasted is a settings file with the rows' entries, as docs/operations.md shows it.
func pasted[Row ~map[string]string](rows []Row) string {
	var file strings.Builder
	file.WriteString("receivers:\n  box:\n    reread:\n")
	for _, row := range rows {
		file.WriteString("      - " + row["reread"] + "\n")
	}
	return file.String()
}

func hourRow(at time.Time, enterprise, problem string) string {
	return at.UTC().Truncate(time.Hour).Format(time.RFC3339) + " " + enterprise + " " + problem
}

// thisHour waits out the last seconds of an hour, so that a search which follows at once has the same one.
func thisHour() time.Time {
	hour := time.Now().UTC().Add(15 * time.Second).Truncate(time.Hour)
	time.Sleep(time.Until(hour))
	return hour
}

// madeUpReceipt is a receipt that a test stores in a backend: says is its count of events, and since is its
// box.receipt.since in hours ago, or 0 for none.
type madeUpReceipt struct{ says, since int }

type madeUpHour struct {
	enterprise string
	ago        int
	receipts   []madeUpReceipt
	ids        []string
	problem    string
}

// madeUpTrail is an invented audit trail that a test stores in a backend, since no single fault of a backend gives all the cases.
type madeUpTrail struct {
	hours []madeUpHour
	// earlier, if set, is the one hour that lacks an event and is more than 30 days ago.
	earlier int
}

const (
	ofAUser        = "of a user's stream"
	noReceiptAtAll = "no receipt at all"
)

func madeUpTrails() map[string]madeUpTrail {
	says := func(n int) []madeUpReceipt { return []madeUpReceipt{{says: n}} }
	const backfill = 33 * 24
	long := []madeUpHour{{"1", backfill, []madeUpReceipt{{1, backfill}}, nil, ""}}
	for ago := backfill - 1; ago >= 8; ago-- {
		long = append(long, madeUpHour{"1", ago, []madeUpReceipt{{0, backfill}}, nil, ""})
	}
	var unaudited []madeUpHour
	for ago := 27; ago >= 8; ago-- {
		unaudited = append(unaudited, madeUpHour{"1", ago, nil, []string{fmt.Sprint("e", ago)}, noReceiptAtAll})
	}
	return map[string]madeUpTrail{
		"no receipt for over a day": {hours: unaudited},
		"receipts without since": {hours: []madeUpHour{
			{"1", 16, nil, []string{"before the audit"}, ""},
			{"1", 15, says(2), []string{"a", "b"}, ""},
			{"1", 14, says(0), nil, ""},
			{"1", 13, says(2), []string{"c", "c", ofAUser}, "events missing"},
			{"1", 12, says(1), nil, "events missing"},
			{"1", 11, nil, []string{"d"}, "no receipt"},
			{"1", 10, nil, nil, "no receipt"},
			{"1", 9, says(1), []string{"e", "later than the audit"}, ""},
			{"1", 8, says(0), nil, ""},
			{"1", 7, says(0), nil, ""},
			{"1", 3, nil, []string{"not due"}, ""},
			// Credentials need not name the enterprise, and a short audit_after makes the receiver issue receipts early.
			{"", 4, says(1), []string{"f"}, ""},
			{"", 3, nil, nil, "no receipt"},
			{"", 2, says(2), []string{"g"}, "events missing"},
		}},
		"the first hours are lost, and an hour has several receipts": {hours: []madeUpHour{
			{"1", 12, nil, nil, "no receipt"},
			{"1", 11, nil, []string{"a"}, "no receipt"},
			{"1", 10, []madeUpReceipt{{1, 10}, {1, 12}}, []string{"b"}, ""},
			{"1", 9, []madeUpReceipt{{1, 10}, {2, 10}, {1, 9}}, []string{"c"}, "events missing"},
			{"1", 8, []madeUpReceipt{{0, 10}}, nil, ""},
			// Another enterprise has those hours, and older receipts without since.
			{"2", 13, says(0), nil, ""},
			{"2", 12, says(1), nil, "events missing"},
			{"2", 11, says(0), nil, ""},
			{"2", 10, says(0), nil, ""},
			{"2", 9, []madeUpReceipt{{2, 9}}, []string{"d", "e"}, ""},
			{"2", 8, nil, nil, "no receipt"},
		}},
		"enterprises without a receipt, beside one that is whole": {hours: []madeUpHour{
			{"1", 9, nil, []string{"a"}, noReceiptAtAll},
			{"1", 8, nil, nil, noReceiptAtAll},
			{"2", 8, []madeUpReceipt{{1, 8}}, []string{"b"}, ""},
			{"3", 2, nil, []string{"c"}, noReceiptAtAll},
			{"3", 1, nil, []string{"d"}, ""},
		}},
		"whole, and no hour is due": {hours: []madeUpHour{{"1", 2, []madeUpReceipt{{1, 2}}, []string{"a"}, ""}}},
		"longer than the range":     {hours: long, earlier: backfill},
		"nothing":                   {},
	}
}

type madeUpRecord struct {
	at                   time.Time
	resource, attributes map[string]any
}

// records returns the trail's events and receipts, and the rows that the completeness check should list for them.
func (trail madeUpTrail) records(now time.Time) (records []madeUpRecord, want []string) {
	before := func(hours int) time.Time { return now.Add(-time.Duration(hours) * time.Hour) }
	for _, h := range trail.hours {
		add := func(at time.Time, stream string, attributes map[string]any) {
			resource := map[string]any{"service.name": "box", "box.stream.type": stream}
			if h.enterprise != "" {
				resource["box.enterprise.id"] = h.enterprise
			}
			records = append(records, madeUpRecord{at, resource, attributes})
		}
		for _, id := range h.ids {
			stream := "admin_logs_streaming"
			if id == ofAUser {
				stream = "all"
			}
			add(before(h.ago), stream, map[string]any{"log.record.uid": id})
		}
		for _, receipt := range h.receipts {
			attributes := map[string]any{"log.record.uid": fmt.Sprint("receipt", h.ago), "box.receipt.events": receipt.says}
			if receipt.since != 0 {
				attributes["box.receipt.since"] = before(receipt.since).Unix()
			}
			add(before(h.ago-1).Add(-time.Second), "admin_logs", attributes)
		}
		if h.problem != "" {
			want = append(want, hourRow(before(h.ago), h.enterprise, h.problem))
		}
	}
	if len(records) == 0 {
		return nil, []string{"  no receipt at all"}
	}
	slices.Sort(want)
	return records, want
}

func (trail madeUpTrail) wantEarlier(now time.Time) []string {
	return []string{hourRow(now.Add(-time.Duration(trail.earlier)*time.Hour), "1", "events missing")}
}

func TestCompletenessCheckListsExactlyTheHoursThatAreWrong(t *testing.T) {
	for name, trail := range madeUpTrails() {
		t.Run(name, func(t *testing.T) {
			store := startStore(t)
			records, want := trail.records(thisHour())
			var lines bytes.Buffer
			for _, record := range records {
				fields := map[string]any{"_time": record.at, "_msg": "made up"}
				maps.Copy(fields, record.resource)
				maps.Copy(fields, record.attributes)
				require.NoError(t, json.NewEncoder(&lines).Encode(fields))
			}
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, string(store)+"/insert/jsonline", &lines)
			require.NoError(t, err)
			reply, err := boxtest.HTTP.Do(request)
			require.NoError(t, err)
			require.NoError(t, reply.Body.Close())
			awaitRecords(t, store, len(records))

			assert.Equal(t, want, wrongHours(t, store))
			if trail.earlier != 0 {
				assert.Equal(t, trail.wantEarlier(thisHour()), wrongHours(t, store, "30d", "366d"))
			}
			// The web page's time picker is at five minutes by default.
			picked, err := store.QueryBetween(t.Context(), readFile(t, "../content/victorialogs/receipts.logsql"), time.Now().Add(-5*time.Minute), time.Now())
			require.NoError(t, err)
			assert.Len(t, picked, len(want))
		})
	}
}
