package boxreceiver

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/golden"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/pdatatest/plogtest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/event/mapbody"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

var (
	update    = flag.Bool("update", false, "rewrite the golden files; read the diff against the raw events before keeping it")
	ecsFields = flag.String("ecs-fields", "", "the file of ECS's fields that `make check-ecs` writes")
)

var (
	observedAt = time.Date(2026, time.March, 2, 16, 16, 0, 0, time.UTC)
	// withEverything is a converter with every setting turned on that adds attributes.
	withEverything = converter{enterpriseID: boxtest.EnterpriseID, internal: event.Domains{"example.com"}, withECS: true}
	aReceipt       = record.Receipt{
		ID: "receipt", Hour: observedAt.Truncate(time.Hour), Since: time.Unix(1772409600, 0), Events: 7, Compared: true, Recovered: 1, Unconfirmed: 2,
	}
)

func parse(entries ...string) []record.Record {
	events := make([]event.Event, len(entries))
	for i, entry := range entries {
		events[i] = event.Parse(entry)
	}
	return record.Of(events, "admin_logs_streaming", observedAt)
}

func convert(format BodyFormat, entries ...string) plog.Logs {
	return converter{enterpriseID: boxtest.EnterpriseID, bodyFormat: format}.toLogs(parse(entries...))
}

func attributesBy(c converter, r record.Record) map[string]any {
	return recordsOf(c.toLogs([]record.Record{r}))[0].Attributes().AsRaw()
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
		entries[path] = readLines(tb, path)
	}
	return entries
}

func allFixtures(tb testing.TB) []string {
	tb.Helper()
	return slices.Concat(slices.Collect(maps.Values(fixtures(tb)))...)
}

func readLines(tb testing.TB, path string) []string {
	tb.Helper()
	return strings.Split(strings.TrimSpace(readFile(tb, path)), "\n")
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
				// Clear the body, which was checked above, so that the golden file need not hold a copy of the raw event.
				log.Body().SetStr("")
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

func TestInternalDomainsTellWhoIsExternal(t *testing.T) {
	invitation := parse(`{"created_by":{"login":"editor@EU.example.com"},"source":{"user_email":"guest@example.org"}}`)[0]
	for _, c := range []struct{ setting, user, target any }{
		{[]any{"@Example.com"}, false, true},
		{"example.net, example.org", true, false},
		{"", nil, nil},
		{nil, nil, nil},
	} {
		config := createDefaultConfig().(*Config)
		require.NoError(t, confmap.NewFromStringMap(map[string]any{"internal_domains": c.setting}).Unmarshal(config))
		domains, err := config.domains()
		require.NoError(t, err)
		attributes := attributesBy(newConverter(config, domains, ""), invitation)
		assert.Equal(t, c.user, attributes["box.user.external"], c.setting)
		assert.Equal(t, c.target, attributes["box.target.user.external"], c.setting)
	}
	config := &Config{InternalDomains: []string{"*.example.com"}}
	assert.ErrorContains(t, config.Validate(), `internal_domains: "*.example.com" is a pattern`)
}

func TestReceiptHasItsCountsAndNoEventType(t *testing.T) {
	want := map[string]any{
		"log.record.uid": "receipt", "box.receipt.events": int64(7), "box.receipt.recovered": int64(1),
		"box.receipt.unconfirmed": int64(2), "box.receipt.since": int64(1772409600),
	}
	assert.Equal(t, want, attributesBy(converter{}, aReceipt.Record(observedAt)))

	counted := record.Receipt{ID: "receipt", Hour: aReceipt.Hour, Since: aReceipt.Since, Events: 7}
	delete(want, "box.receipt.unconfirmed")
	delete(want, "box.receipt.recovered")
	assert.Equal(t, want, attributesBy(converter{}, counted.Record(observedAt)))

	maps.Copy(want, map[string]any{
		"ecs.version": "9.4.0", "event.module": "box", "event.id": "receipt", "event.action": "box.receipt", "organization.id": boxtest.EnterpriseID,
		"event.kind": "metric", "event.category": []any{"api"}, "event.type": []any{"info"},
	})
	assert.Equal(t, want, attributesBy(withEverything, counted.Record(observedAt)))
}

func TestECSAttributesChangeNoOther(t *testing.T) {
	for _, r := range parse(allFixtures(t)...) {
		assert.Subset(t, attributesBy(converter{withECS: true}, r), attributesBy(converter{}, r), r.ID)
	}
}

// ecsField is the definition of one Elastic Common Schema field, as in EcsFlat of the npm package @elastic/ecs.
type ecsField struct {
	Type      string
	Normalize []string
	Allowed   []ecsValue `json:"allowed_values"`
}

type ecsValue struct {
	Name       string
	EventTypes []string `json:"expected_event_types"`
}

func (f *ecsField) find(name any) int {
	return slices.IndexFunc(f.Allowed, func(v ecsValue) bool { return v.Name == name })
}

func (f *ecsField) accepts(value any) bool {
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	return isList == slices.Contains(f.Normalize, "array") &&
		!slices.ContainsFunc(list, func(v any) bool { return !f.hasType(v) || f.Allowed != nil && f.find(v) < 0 })
}

func (f *ecsField) hasType(value any) bool {
	switch v := value.(type) {
	case string:
		_, err := netip.ParseAddr(v)
		return f.Type == "keyword" || f.Type == "ip" && err == nil
	case int64:
		return f.Type == "long"
	case float64:
		return f.Type == "float"
	default:
		return false
	}
}

// everyType returns each test event once with every event type of the catalogue, and with a few types that are not in the
// catalogue.
func everyType(t *testing.T) []record.Record {
	t.Helper()
	unknown := []string{"", "FROBNICATE", "SHIELD_PRINT_BLOCKED", "MULTI_FACTOR_AUTH_INVALID_KEY", "GROUP_MERGED", "SELF_SERVICE_SSO_CERT_DELETE"}
	var records []record.Record
	for _, name := range append(event.Types(), unknown...) {
		for _, r := range parse(allFixtures(t)...) {
			r.Type = name
			records = append(records, r)
		}
	}
	return records
}

func TestECSAttributesAreInTheSchema(t *testing.T) {
	if *ecsFields == "" {
		t.Skip("run make check-ecs")
	}
	var fields map[string]*ecsField
	require.NoError(t, json.Unmarshal([]byte(readFile(t, *ecsFields)), &fields))
	withoutECS := withEverything
	withoutECS.withECS = false

	for _, r := range append(everyType(t), aReceipt.Record(observedAt)) {
		all, own := attributesBy(withEverything, r), attributesBy(withoutECS, r)
		for key, value := range all {
			if field := fields[key]; field != nil {
				require.True(t, field.accepts(value), "%s of %s: %v", key, r.Type, value)
			} else {
				require.Contains(t, own, key, "not a name of ECS")
			}
		}
		require.Equal(t, "fields-"+all["ecs.version"].(string)+".json", filepath.Base(*ecsFields))
		require.Contains(t, all, "event.kind")
		categories := fields["event.category"]
		expected := categories.Allowed[categories.find(all["event.category"].([]any)[0])].EventTypes
		require.Subset(t, expected, all["event.type"], r.Type)
	}
}

// A Box shared link can grant access to a file, so it may appear only in a record's body. The test plants a link in each string
// field of each test event in turn, and checks that no attribute contains the link.
func TestNoTextBringsASharedLinkIntoAnAttribute(t *testing.T) {
	member := regexp.MustCompile(`"(\w+)":("(?:[^"\\]|\\.)*")`)
	tried := 0
	for _, entry := range allFixtures(t) {
		for _, at := range member.FindAllStringSubmatchIndex(entry, -1) {
			// The event's id and type are exempt, since they are copied into attributes unchanged.
			if key := entry[at[2]:at[3]]; key != "event_id" && key != "event_type" {
				planted := entry[:at[4]] + `"see https:\/\/example.app.box.com\/s\/opensesame"` + entry[at[5]:]
				require.NotContains(t, fmt.Sprint(attributesBy(withEverything, parse(planted)[0])), "opensesame", planted)
				tried++
			}
		}
	}
	assert.Greater(t, tried, 1000)
}

func FuzzConvert(f *testing.F) {
	for _, entry := range slices.Concat(allFixtures(f), readLines(f, mixPath)) {
		f.Add(entry)
	}
	f.Add(nested(200))
	f.Add("{\"event_type\":\"\\ud800\xff\"}")
	verbatim := []string{"log.record.uid", "box.event.type", "event.id", "event.action"}
	sharedLink := regexp.MustCompile(`(?i)\bbox\.com/s/`)
	mapping := withEverything
	mapping.bodyFormat = BodyFormatMap
	f.Fuzz(func(t *testing.T, raw string) {
		log := recordsOf(withEverything.toLogs(parse(raw)))[0]
		require.Equal(t, strings.ToValidUTF8(raw, "\ufffd"), log.Body().Str())
		require.True(t, utf8.ValidString(log.EventName()))
		for key, value := range log.Attributes().All() {
			require.NotEmpty(t, value.AsString(), key)
			require.True(t, utf8.ValidString(value.AsString()), key)
			if !slices.Contains(verbatim, key) {
				require.NotRegexp(t, sharedLink, value.AsString(), key)
			}
		}
		var page event.List
		if page.Take(raw) == len(raw) && raw != "" {
			require.Equal(t, log.Attributes().AsRaw(), attributesBy(withEverything, record.Record{Event: &page.Events[0]}))
		}
		asMap := recordsOf(mapping.toLogs(parse(raw)))[0]
		require.Equal(t, log.Attributes().AsRaw(), asMap.Attributes().AsRaw())
		require.True(t, utf8.ValidString(asMap.Body().AsString()))
	})
}

// mixPath is a file of events with the sizes and nesting of public Box samples: 350 to 1,040 bytes, 556 on average, and up to 7
// levels deep.
const mixPath = "testdata/mix.ndjson"

func BenchmarkConvertPage(b *testing.B) {
	mix := readLines(b, mixPath)
	page := strings.Repeat(strings.Join(mix, ""), 500/len(mix))
	for _, c := range []struct {
		name string
		converter
	}{{"json", converter{}}, {"map", converter{bodyFormat: BodyFormatMap}}, {"ecs", withEverything}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				entries := event.List{Events: make([]event.Event, 0, 500)}
				for rest := page; rest != ""; {
					rest = rest[entries.Take(rest):]
				}
				c.toLogs(record.Of(entries.Events, "admin_logs_streaming", observedAt))
			}
		})
	}
}
