//go:build e2e

package e2e

import (
	"cmp"
	"debug/buildinfo"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const (
	gatewayBinary = "../bin/otelcol-gateway"
	awkwardName   = "a \"quoted\" name\nwith 日本語の資料.pdf"
)

// exampleEnv points every example at a VictoriaLogs, which speaks all three protocols.
func exampleEnv(r *rig, storeURL string) []string {
	metricsPort := freePort(r.tb)
	// The datasource is the one that the example tells its user to write, so that a check of the example judges its options too.
	documented := regexp.MustCompile(`POSTGRES_DATASOURCE=\S+`).FindString(readFile(r.tb, "../examples/kubernetes-postgres.yaml"))
	env := append([]string{
		"SPLUNK_HEC_ENDPOINT=" + storeURL + "/insert/splunk/services/collector/event", "SPLUNK_HEC_TOKEN=unused",
		"ELASTIC_OTLP_ENDPOINT=" + storeURL + "/insert/opentelemetry", "ELASTIC_API_KEY=unused",
		"ELASTICSEARCH_ENDPOINT=" + storeURL + "/insert/elasticsearch", "ELASTICSEARCH_API_KEY=dW51c2Vk",
		"LOKI_OTLP_ENDPOINT=" + storeURL + "/insert/opentelemetry",
		"GATEWAY_ADDRESS=" + freeAddress(r.tb), "GATEWAY_METRICS_PORT=" + metricsPort, "POD_IP=127.0.0.1",
		regexp.MustCompile(`@[^/]+`).ReplaceAllString(documented, "@127.0.0.1:1"),
	}, r.env...)
	for _, tenant := range []string{"BOX_EMEA", "BOX_AMERICAS"} {
		env = append(env, tenant+"_CLIENT_ID="+boxtest.ClientID, tenant+"_CLIENT_SECRET="+boxtest.ClientSecret,
			tenant+"_ENTERPRISE_ID="+boxtest.EnterpriseID)
	}
	return append(env, "BOX_START_AT=5h") // so that no hour is due for its receipt
}

// needsOwnBuild reports whether an example uses components that the shipped collector lacks.
// Such an example lists its lines for ocb's manifest in its header comment.
func needsOwnBuild(t *testing.T, path string) bool {
	t.Helper()
	return regexp.MustCompile(`(?m)^#.* gomod: `).MatchString(readFile(t, path))
}

func TestEveryExampleValidatesAndKeepsThePromise(t *testing.T) {
	paths, err := filepath.Glob("../examples/*.yaml")
	require.NoError(t, err)
	env := exampleEnv(newRig(t, boxtest.Options{}), "http://127.0.0.1:1")
	for _, path := range append(paths, "../examples/gateway/config.yaml") {
		t.Run(path, func(t *testing.T) {
			binary := collectorBinary
			switch filepath.Base(path) {
			case "kubernetes.yaml", "kubernetes-postgres.yaml":
				path = configInManifests(t, path)
			case "config.yaml":
				binary = gatewayBinary
			}
			if !needsOwnBuild(t, path) {
				require.Zero(t, start(t, env, binary, "validate", "--config", path).wait())
			}

			var config struct {
				Extensions, Receivers, Processors, Exporters map[string]map[string]any
				Service                                      struct{ Telemetry map[string]map[string]any }
			}
			require.NoError(t, yaml.Unmarshal([]byte(readFile(t, path)), &config))
			if filepath.Base(path) == "existing-collector.yaml" { // these two carry the user's other data
				delete(config.Processors, "batch")
				delete(config.Exporters, "otlp_http")
			}
			assert.NotContains(t, config.Processors, "batch")
			assert.True(t, binary == gatewayBinary || config.Extensions["file_storage"]["fsync"] == true || config.Extensions["db_storage"] != nil)
			assert.NotContains(t, config.Extensions["file_storage"], "recreate", "it would turn damage into a first run")
			if _, toConsole := config.Exporters["debug"]; toConsole { // it has no queue, and rejects nothing
				return
			}
			for _, exporter := range config.Exporters {
				assert.Equal(t, map[string]any{"enabled": false}, exporter["sending_queue"])
			}
			delete(config.Receivers, "otlp") // the gateway's, or the one for a user's other data
			for name, receiver := range config.Receivers {
				assert.Equal(t, "set_aside", receiver["on_permanent_error"], name)
				assert.Equal(t, "6h", receiver["audit_after"], name)
				assert.Equal(t, "${env:BOX_POLL_INTERVAL:-3m}", receiver["poll_interval"], name)
				assert.Equal(t, "detailed", config.Service.Telemetry["metrics"]["level"], "BoxBackendDiscards needs it")
			}
		})
	}
}

// The gateway is built from an older release of the collector, whose own versions of these have advisories.
func TestGatewayHasTheCollectorsVersionsOfItsNetworkModules(t *testing.T) {
	versions := func(binary string) map[string]string {
		info, err := buildinfo.ReadFile(binary)
		require.NoError(t, err)
		byPath := map[string]string{}
		for _, module := range info.Deps {
			byPath[module.Path] = cmp.Or(module.Replace, module).Version
		}
		return byPath
	}
	collector, gateway := versions(collectorBinary), versions(gatewayBinary)
	for _, path := range []string{
		"github.com/klauspost/compress", "google.golang.org/grpc",
		"golang.org/x/crypto", "golang.org/x/net", "golang.org/x/sys", "golang.org/x/text",
	} {
		require.NotEmpty(t, collector[path], path)
		assert.Equal(t, collector[path], gateway[path], "%s in examples/gateway/builder-config.yaml", path)
	}
}

func configInManifests(tb testing.TB, path string) string {
	tb.Helper()
	config := filepath.Join(tb.TempDir(), "config.yaml")
	for decoder := yaml.NewDecoder(strings.NewReader(readFile(tb, path))); ; {
		var manifest struct{ Data map[string]string }
		if err := decoder.Decode(&manifest); err != nil {
			require.ErrorIs(tb, err, io.EOF)
			return config
		}
		if text, ok := manifest.Data["config.yaml"]; ok {
			writeFile(tb, config, text)
		}
	}
}

func TestExamplesDeliverToARealLogStore(t *testing.T) {
	for _, c := range []struct {
		example string
		// prefix is what attributes start with.
		prefix string
		extra  map[string]string
	}{
		{"splunk.yaml", "fields.", map[string]string{"sourcetype": "box:otel", "index": "box"}},
		{"elastic.yaml", "", map[string]string{"data_stream.dataset": "box.audit", "source.ip": "192.0.2.10"}},
		{"loki.yaml", "", map[string]string{"service.name": "box"}},
		{"mask-shared-links.yaml", "", map[string]string{"service.name": "box"}},
	} {
		t.Run(c.example, func(t *testing.T) {
			store := string(startStore(t))
			r := newRig(t, boxtest.Options{Duplicates: 3})
			at := r.box.Now().Add(-12 * time.Hour).Truncate(time.Second)
			awkward := boxtest.Event{ID: "awkward", At: at, Raw: fmt.Sprintf(`{"event_id":"awkward","event_type":"DOWNLOAD","created_at":%q,`+
				`"created_by":{"id":"3101","login":"editor@example.com"},"ip_address":"192.0.2.10",`+
				`"source":{"item_type":"file","item_id":9007199254740993,"item_name":%q},"additional_details":{"size":48213}}`,
				at.Format(time.RFC3339), awkwardName)}
			events := append(boxtest.CompanyEvents(1200, at.Add(time.Hour), time.Second), awkward)
			r.box.Add(events...)

			env := append(exampleEnv(r, store), "BOX_START_AT=14h", "BOX_INTERNAL_DOMAINS=example.org,example.com",
				"OTLP_ENDPOINT="+store+"/insert/opentelemetry")
			start(t, env, collectorBinary, "--config=../examples/"+c.example, noMetrics)

			query := func(text string) (row map[string]string) {
				if line := fetch(t, store+"/select/logsql/query?query="+url.QueryEscape(text)); line != "" {
					require.NoError(t, json.Unmarshal([]byte(line), &row), line)
				}
				return row
			}
			uid, total := c.prefix+"log.record.uid", strconv.Itoa(len(events))
			counts := fmt.Sprintf("%q:* | stats count() records, count_uniq(%q) ids", c.prefix+"box.event.type", uid)
			await(t, "every event in the store", func() bool { return query(counts)["ids"] == total })
			assert.Equal(t, total, query(counts)["records"])
			receipts := fmt.Sprintf("%q:* | stats sum(%q) events", uid, c.prefix+"box.receipt.events")
			await(t, "receipts for them all", func() bool { return query(receipts)["events"] == total })

			// VictoriaLogs counts a record a moment before it returns it whole.
			var row map[string]string
			await(t, "the whole record", func() bool {
				row = query(fmt.Sprintf("%q:=awkward", uid))
				return row != nil
			})
			assert.Subset(t, row, c.extra)
			assert.Subset(t, row, map[string]string{
				"_time":                        at.Format(time.RFC3339),
				"_msg":                         awkward.Raw,
				c.prefix + "file.name":         awkwardName,
				c.prefix + "file.size":         "48213",
				c.prefix + "box.item.id":       "9007199254740993",
				c.prefix + "box.event.type":    "DOWNLOAD",
				c.prefix + "box.event.outcome": "success",
				c.prefix + "user.email":        "editor@example.com",
				c.prefix + "box.user.external": "false",
				c.prefix + "client.address":    "192.0.2.10",
			})
		})
	}
}

func TestTwoTenantsKeepACheckpointEach(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.add("e", 10)
	collector := start(t, exampleEnv(r, "http://127.0.0.1:1"), collectorBinary, "--config=../examples/two-tenants.yaml", noMetrics)
	await(t, "both receivers", func() bool {
		distinct, duplicates := r.sink.counts()
		return distinct == 10 && duplicates == 10 // the simulator has one tenant, which each reads whole
	})
	collector.stop()
	files, err := filepath.Glob(filepath.Join(r.dir, "receiver_box_*"))
	require.NoError(t, err)
	assert.Len(t, files, 2)
}

func TestSharedLinksAreMaskedAndTheBodyStaysJSON(t *testing.T) {
	const template = `{"event_id":"link","source":{"item_name":"kept.pdf","shared_link":{"url":"%[2]s","download_url" : "%[2]s",` +
		`"vanity_name":"%[1]s","access":"open"}},"additional_details":{"shared_link_id":"%[1]s","security_information":` +
		`{"accessFromSharedObject":{"sharedName":"%[1]s"}},"message":"see https:\/\/example.app.box.com\/s\/%[1]s now",` +
		`"links":["app.box.com/file/1?s=%[1]s","app.box.com/file/1?a=b\u0026sharedName=%[1]s","App.Box.com/shared/%[1]s","www.box.net/v/%[1]s",` +
		`"app.box-gov.com:443/shared/static/%[1]s","app.box.com/embed/s/%[1]s","app.box.com/file/kept","example.com/s/kept"],` +
		`"nested":"{\"shared_link_id\": \"%[1]s\",\"size\":\"kept\",\"comment\":\"app.box.com\\\/s\\\/%[1]s\"}"}}`
	r := newRig(t, boxtest.Options{})
	events := []boxtest.Event{{ID: "link", At: r.box.Now(), Raw: fmt.Sprintf(template, "opensesame", `https:\/\/example.com/\"s\"/opensesame`)}}
	r.box.Add(events...)
	start(t, exampleEnv(r, "http://127.0.0.1:1"), collectorBinary, "--config=../examples/mask-shared-links.yaml", noMetrics)
	r.awaitAll(events)
	assert.JSONEq(t, fmt.Sprintf(template, "MASKED", "MASKED"), r.sink.body("link"))
}
