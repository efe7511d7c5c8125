package boxreceiver

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/golden"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/pdatatest/plogtest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/mapbody"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

var update = flag.Bool("update", false, "rewrite the golden files; read the diff against the raw events before keeping it")

func convert(format BodyFormat, entries ...string) plog.Logs {
	events := make([]event.Event, len(entries))
	for i, entry := range entries {
		events[i] = event.Parse(entry)
	}
	observed := time.Date(2026, time.March, 2, 16, 16, 0, 0, time.UTC)
	return converter{enterpriseID: boxtest.EnterpriseID, bodyFormat: format}.toLogs(record.Of(events, "admin_logs_streaming", observed))
}

func recordsOf(logs plog.Logs) []plog.LogRecord {
	var records []plog.LogRecord
	for _, log := range logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().All() {
		records = append(records, log)
	}
	return records
}

func attributeOf(log plog.LogRecord, key string) string {
	if value, ok := log.Attributes().Get(key); ok {
		return value.AsString()
	}
	return ""
}

// fixtures returns the raw events of each file in testdata/events.
func fixtures(tb testing.TB) map[string][]string {
	tb.Helper()
	paths, err := filepath.Glob("testdata/events/*.ndjson")
	require.NoError(tb, err)
	require.NotEmpty(tb, paths)
	entries := map[string][]string{}
	for _, path := range paths {
		entries[path] = strings.Split(strings.TrimSpace(readFile(tb, path)), "\n")
	}
	return entries
}

func readFile(tb testing.TB, path string) string {
	tb.Helper()
	data, err := os.ReadFile(filepath.Clean(path))
	require.NoError(tb, err)
	return string(data)
}

func TestEveryShapeMatchesItsGoldenFile(t *testing.T) {
	for path, entries := range fixtures(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			logs := convert(BodyFormatJSON, entries...)
			for i, log := range recordsOf(logs) {
				assert.Equal(t, entries[i], log.Body().Str())
				assert.NotContains(t, fmt.Sprint(log.Attributes().AsRaw()), "opensesame", "a shared link's name")
				log.Body().SetStr("") // the golden file need not repeat it
			}
			goldenPath := strings.TrimSuffix(path, ".ndjson") + ".golden.yaml"
			if *update {
				require.NoError(t, golden.WriteLogsToFile(goldenPath, logs))
			}
			want, err := golden.ReadLogs(goldenPath)
			require.NoError(t, err)
			assert.NoError(t, plogtest.CompareLogs(want, logs))
		})
	}
}

func TestTextInAnAddressFieldIsNoAddress(t *testing.T) {
	for _, raw := range []string{
		`{"ip_address":"Unknown IP"}`,
		`{"ip_address":"192.0.2.1, 192.0.2.2"}`,
		`{"ip_address":"fe80::1%any text"}`,
		`{"additional_details":{"shield_alert":{"alert_summary":{"upload_activity":{"ip_info":{"ip":"Unknown IP","city_name":"X"}}}}}}`,
		`{"additional_details":{"shield_alert":{"alert_summary":{"download_ips":[{"ip":"Unknown IP"}]}}}}`,
	} {
		log := recordsOf(convert(BodyFormatJSON, raw))[0]
		assert.Equal(t, map[string]any{"box.event.category": "other"}, log.Attributes().AsRaw(), raw)
		assert.Equal(t, raw, log.Body().Str())
	}
}

func TestDateThatOTLPCannotHoldIsLeftUnset(t *testing.T) {
	for _, date := range []string{"1969-12-31T00:00:00Z", "9999-01-01T00:00:00Z", "0001-01-01T00:00:00Z"} {
		assert.Zero(t, recordsOf(convert(BodyFormatJSON, `{"created_at":"`+date+`"}`))[0].Timestamp(), date)
	}
}

func TestInvalidUTF8IsReplaced(t *testing.T) {
	log := recordsOf(convert(BodyFormatJSON, "{\"source\":{\"file_name\":\"caf\xe9.txt\"}}"))[0]
	assert.JSONEq(t, `{"source":{"file_name":"caf\ufffd.txt"}}`, log.Body().Str())
	assert.Equal(t, "caf\ufffd.txt", attributeOf(log, "file.name"))
}

func TestMapBodyKeepsIntegersExact(t *testing.T) {
	log := recordsOf(convert(BodyFormatMap,
		`{"id":9007199254740993,"huge":123456789012345678901234567890,"far":1e999,"size":1.5E3,"list":[true,null,{"a":"\u00e9"}],"none":{}}`))[0]
	assert.Equal(t, map[string]any{
		"id": int64(9007199254740993), "huge": "123456789012345678901234567890", "far": "1e999", "size": 1500.0,
		"list": []any{true, nil, map[string]any{"a": "é"}}, "none": map[string]any{},
	}, log.Body().AsRaw())
}

func nested(depth int) string {
	return `{"deep":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + `,"event_id":"deep"}`
}

func TestEventThatCannotBeAMapStaysAString(t *testing.T) {
	assert.Equal(t, pcommon.ValueTypeMap, recordsOf(convert(BodyFormatMap, nested(128)))[0].Body().Type())
	for name, raw := range map[string]string{
		"129 deep":       nested(129),
		"a million deep": nested(1_000_000),
		"too wide":       `{"event_id":"deep","wide":[` + strings.Repeat("0,", mapbody.MaxValues) + `0]}`,
		"malformed":      `{"event_id":"deep","size":01}`,
	} {
		log := recordsOf(convert(BodyFormatMap, raw))[0]
		assert.Equal(t, raw, log.Body().Str(), name)
		assert.Equal(t, "deep", attributeOf(log, "log.record.uid"), name)
	}
	assert.Equal(t, "{}", recordsOf(convert(BodyFormatMap, "{}"))[0].Body().Str())
}

func FuzzConvert(f *testing.F) {
	for _, entries := range fixtures(f) {
		for _, entry := range entries {
			f.Add(entry)
		}
	}
	f.Add(nested(200))
	f.Add("{\"event_type\":\"\\ud800\xff\"}")
	f.Fuzz(func(t *testing.T, raw string) {
		log := recordsOf(convert(BodyFormatJSON, raw))[0]
		require.Equal(t, strings.ToValidUTF8(raw, "\ufffd"), log.Body().Str())
		require.True(t, utf8.ValidString(log.EventName()))
		for key, value := range log.Attributes().All() {
			require.NotEmpty(t, value.AsString(), key)
			require.True(t, utf8.ValidString(value.AsString()), key)
		}
		asMap := recordsOf(convert(BodyFormatMap, raw))[0]
		require.Equal(t, log.Attributes().AsRaw(), asMap.Attributes().AsRaw())
		require.True(t, utf8.ValidString(asMap.Body().AsString()))
	})
}

func BenchmarkConvertPage(b *testing.B) {
	var entries []string
	for _, e := range boxtest.CompanyEvents(500, time.Unix(1_790_000_000, 0), time.Second) {
		entries = append(entries, e.Raw)
	}
	for _, format := range []BodyFormat{BodyFormatJSON, BodyFormatMap} {
		b.Run(string(format), func(b *testing.B) {
			for b.Loop() {
				convert(format, entries...)
			}
		})
	}
}
