package pipelinecheck_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"
	"go.yaml.in/yaml/v3"

	"github.com/boxreceiver/boxreceiver/pipelinecheck"
)

const (
	example = "../examples/existing-collector.yaml"
	lost    = "warn Box events can be lost in the pipeline of the receiver box "
	review  = "info Review the pipeline of the Box receiver box "
)

func resolve(tb testing.TB, uris ...string) *confmap.Conf {
	tb.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs:              uris,
		ProviderFactories: []confmap.ProviderFactory{envprovider.NewFactory(), fileprovider.NewFactory(), yamlprovider.NewFactory()},
	})
	require.NoError(tb, err)
	conf, err := resolver.Resolve(tb.Context())
	require.NoError(tb, err)
	return conf
}

func newConverter(logger *zap.Logger) confmap.Converter {
	return pipelinecheck.NewFactory().Create(confmap.ConverterSettings{Logger: logger})
}

// convert runs the converter, and returns its log lines. The logger samples as the collector's does by default. The test fails if
// the converter changes the config, or returns an error.
func convert(t *testing.T, conf *confmap.Conf) (lines []string) {
	t.Helper()
	core, logs := observer.New(zap.DebugLevel)
	before := fmt.Sprintf("%#v", conf.ToStringMap())
	require.NoError(t, newConverter(zap.New(zapcore.NewSamplerWithOptions(core, 10*time.Second, 10, 100))).Convert(t.Context(), conf))
	require.Equal(t, before, fmt.Sprintf("%#v", conf.ToStringMap()))
	for _, entry := range logs.All() {
		lines = append(lines, fmt.Sprint(entry.Level, " ", entry.Message, " ", entry.ContextMap()))
	}
	return lines
}

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "config.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestAFailureIsAWarningAndAWarningIsInfo(t *testing.T) {
	lines := convert(t, resolve(t, example, "yaml:service::pipelines: {logs: {receivers: [otlp, box]}}"))
	require.Len(t, lines, 2)
	assert.Regexp(t, "^"+lost+".*cause:the processor batch accepts.*otlp_http has a queue by default.* fix:.*`logs/box`", lines[0])
	assert.Regexp(t, "^"+review+".*cause:otlp_http retries by itself.* fix:.*retry_on_failure", lines[1])
}

func TestSettingsAreReadAsTheirComponentReadsThem(t *testing.T) {
	t.Setenv("EMPTY", "")
	t.Setenv("OFF", "false")
	t.Setenv("ON", "True")
	const box, exporter = "receivers::box::", "exporters::otlp_http/box::"
	for change, want := range map[string]string{
		box + "on_permanent_error: ' Drop_Invalid'":        review + ".*drops events",
		box + "on_permanent_error: ${env:EMPTY}":           "",
		box + "storage: ${env:EMPTY}":                      lost + ".*no `storage`",
		box + "storage: ' file_storage '":                  "",
		box + "storage: file_storage/other":                lost + ".*does not run",
		exporter + "sending_queue::enabled: ${env:OFF}":    "",
		exporter + "sending_queue::enabled: '${env:ON}'":   lost + ".*has a queue",
		exporter + "retry_on_failure::enabled: ${env:ON}":  review + ".*retries",
		"service::pipelines::profiles: {receivers: [box]}": "",

		// A key that needs the receiver's own decoding must not keep the other keys from being judged.
		"receivers::box: {ecs_attributes: 'true', page_size: '100', audit_after: 2D, storage: }": lost + ".*no `storage`",
		"service::pipelines: {profiles: {receivers: [otlp]}, logs/box: {processors: [batch]}}":   lost,
	} {
		t.Run(change, func(t *testing.T) {
			lines := convert(t, resolve(t, example, "yaml:"+change))
			if want == "" {
				assert.Empty(t, lines)
			} else if assert.Len(t, lines, 1) {
				assert.Regexp(t, "^"+want, lines[0])
			}
		})
	}
}

func TestSectionsFromOtherFilesAreRead(t *testing.T) {
	receivers := file(t, "box: {storage: '${env:STORAGE}'}")
	exporters := file(t, "otlp_http/box: {sending_queue: {enabled: '${env:QUEUE}'}, retry_on_failure: {enabled: false}}")
	t.Setenv("STORAGE", "file_storage")
	for queue, lines := range map[string]int{"false": 0, "true": 1} {
		t.Setenv("QUEUE", queue)
		assert.Len(t, convert(t, resolve(t, example, "yaml:receivers: ${file:"+receivers+"}\nexporters: ${file:"+exporters+"}")), lines)
	}
}

// withReceivers returns a change to the example that puts n Box receivers into its pipeline with the batch processor.
func withReceivers(n int) string {
	var text strings.Builder
	text.WriteString("yaml:\n")
	names := []string{"otlp"}
	for i := range n {
		names = append(names, fmt.Sprint("box/", i))
		fmt.Fprintf(&text, "receivers::box/%d: {storage: file_storage, audit_after: 6h, credentials: {access_token: token}}\n", i)
	}
	return text.String() + "service::pipelines::logs::receivers: [" + strings.Join(names, ", ") + "]"
}

func TestSamplingDropsNoReceiversLine(t *testing.T) {
	assert.Equal(t, 30, strings.Count(fmt.Sprint(convert(t, resolve(t, example, withReceivers(30)))), "Box events can be lost"))
}

func TestAConfigWithoutBoxLogsNothing(t *testing.T) {
	assert.Empty(t, convert(t, confmap.New()))
	assert.Empty(t, convert(t, resolve(t, "yaml:{processors: {batch: }, service::pipelines::logs: {receivers: [otlp], processors: [batch]}}")))
}

func TestNoShippedExampleThatStoresEventsGetsALine(t *testing.T) {
	paths, err := filepath.Glob("../examples/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range append(paths, "../examples/gateway/config.yaml") {
		t.Run(path, func(t *testing.T) {
			config := collectorConfigIn(t, path)
			lines := convert(t, resolve(t, config))
			if filepath.Base(path) == "console.yaml" {
				require.Len(t, lines, 1)
				assert.Contains(t, lines[0], review+"map[cause:nothing stores the events, though the checkpoint moves past them fix:")
				return
			}
			assert.Empty(t, lines)

			// A lossy pipeline shows that the example was judged, and not skipped. The gateway has no Box receiver of its own.
			lossy := "yaml:{receivers::box::page_size: 1, processors::batch: , service::pipelines::logs/x: {receivers: [box], processors: [batch]}}"
			assert.Contains(t, fmt.Sprint(convert(t, resolve(t, config, lossy))), lost)
		})
	}
}

func TestTheGatewaysExporterPassesTheRules(t *testing.T) {
	assert.Empty(t, convert(t, resolve(t, "../examples/gateway/config.yaml", `yaml:
receivers::box::storage: file_storage
extensions::file_storage::fsync: true
service: {extensions: [bulk_check, file_storage], pipelines: {logs: {receivers: [box]}}}`)))
}

// collectorConfigIn returns the URI of an example's collector config, which in a Kubernetes example is inside a ConfigMap.
func collectorConfigIn(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Clean(path))
	require.NoError(t, err)
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var manifest struct{ Data map[string]string }
		if err := decoder.Decode(&manifest); err != nil {
			require.ErrorIs(t, err, io.EOF)
			return path
		}
		if config, ok := manifest.Data["config.yaml"]; ok {
			return file(t, config)
		}
	}
}

// everyRule is a config that has each setting which a rule reads. Every value that could be a secret has "hush" in it.
const everyRule = `yaml:
extensions:
  bulk_check:
  file_storage: {directory: /hush, fsync: false, recreate: true, compaction: {on_start: true, directory: /hush/hush}}
  db_storage: {driver: sqlite, datasource: "file:hush?mode=memory"}
  redis_storage: {password: hush, expiration: 1h}
receivers:
  box: {storage: file_storage, audit_after: 6h, credentials: {access_token: hush}}
  box/db: {storage: db_storage}
  box/redis: {storage: redis_storage}
processors:
  queue_batch: {wait_for_result: true}
  transform: {log_statements: [{statements: ['replace_pattern(body, ".*hush", "")']}]}
connectors:
  routing: {default_pipelines: [logs/out], table: [{condition: hush, action: copy, pipelines: [logs/out]}]}
exporters:
  otlp_http: {endpoint: "hush:hush@hush", headers: {Authorization: hush}, sending_queue: {enabled: true}, retry_on_failure: {enabled: true}}
  kafka: {producer: {required_acks: hush}}
  elasticsearch: {api_key: hush, middlewares: [{id: bulk_check}], mapping: {mode: hush}, retry: {max_retries: 9}}
service:
  extensions: [bulk_check, file_storage, db_storage, redis_storage]
  pipelines:
    logs: {receivers: [box, box/db, box/redis], processors: [queue_batch, transform], exporters: [routing]}
    logs/out: {receivers: [routing], exporters: [otlp_http, kafka, elasticsearch, routing]}
`

// eachValue calls visit for every value in a config, however deep, with a function that replaces that value.
func eachValue(value any, visit func(old any, replace func(any))) {
	switch value := value.(type) {
	case map[string]any:
		for key, inner := range value {
			visit(inner, func(other any) { value[key] = other })
			eachValue(inner, visit)
		}
	case []any:
		for i, inner := range value {
			visit(inner, func(other any) { value[i] = other })
			eachValue(inner, visit)
		}
	}
}

func TestNoShapeOfConfigCausesAPanicOrShowsASecret(t *testing.T) {
	config := resolve(t, everyRule).ToStringMap()
	require.Len(t, convert(t, confmap.NewFromStringMap(config)), 6)
	eachValue(config, func(old any, replace func(any)) {
		defer replace(old)
		for _, shape := range []any{nil, "://hush hush", 1.5, []any{nil, []any{}}, map[string]any{"id": map[string]any{"a": "hush"}}} {
			replace(shape)
			assert.NotRegexp(t, "hush|could not be checked", convert(t, confmap.NewFromStringMap(config)))
		}
	})
}

func BenchmarkConvert(b *testing.B) {
	var large strings.Builder
	for i := range 100 {
		fmt.Fprintf(&large, `
receivers::otlp/%d: {protocols: {http: {endpoint: 'localhost:4318'}}}
exporters::otlp_http/%[1]d: {endpoint: 'https://example.com', headers: {a: b}, sending_queue: {queue_size: 5}}
service::pipelines::logs/%[1]d: {receivers: [otlp/%[1]d], processors: [batch], exporters: [otlp_http/%[1]d]}`, i)
	}
	for name, change := range map[string]string{"the example": "yaml:", "10 receivers": withReceivers(10), "100 pipelines": "yaml:" + large.String()} {
		b.Run(name, func(b *testing.B) {
			conf, converter := resolve(b, example, change), newConverter(zap.NewNop())
			for b.Loop() {
				require.NoError(b, converter.Convert(b.Context(), conf))
			}
			assert.Less(b, b.Elapsed()/time.Duration(b.N), 50*time.Millisecond, "what the converter may add to a start")
		})
	}
}
