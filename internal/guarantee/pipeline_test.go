package guarantee

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

const soundCollector = `
extensions: {file_storage: {fsync: true}}
processors: {batch/big: , memory_limiter:  }
connectors: {forward: , unheard_of/link: , count: }
exporters:
  otlp_http: {sending_queue: {enabled: false}, retry_on_failure: {enabled: false}}
  otlp_http/second: {sending_queue: {enabled: false}, retry_on_failure: {enabled: false}}
  otlp/default:
  splunk_hec/main:
  debug:
service:
  extensions: [file_storage]
  pipelines:
    logs: {receivers: [box], processors: [memory_limiter], exporters: [otlp_http, debug, count]}
    logs/others: {receivers: [otlp], processors: [batch/big], exporters: [splunk_hec/main]}
    metrics: {receivers: [count], processors: [batch/big], exporters: [splunk_hec/main]}
`

func assertResult(t *testing.T, result finding.Result, status finding.Status, snippets ...string) {
	t.Helper()
	text := fmt.Sprint(result.Detail, result.Fixes)
	assert.Equal(t, status, result.Status, "%s: %s", result.Name, text)
	for _, snippet := range snippets {
		assert.Contains(t, text, snippet)
	}
}

func pipelineWith(t *testing.T, change string) *Pipeline {
	t.Helper()
	conf := confmap.New()
	for _, text := range []string{soundCollector, change} {
		retrieved, err := confmap.NewRetrievedFromYAML([]byte(text))
		require.NoError(t, err)
		part, err := retrieved.AsConf()
		require.NoError(t, err)
		require.NoError(t, conf.Merge(part))
	}
	p := &Pipeline{Receiver: component.MustNewID("box"), Storage: new(component.MustNewID("file_storage"))}
	var err error
	p.Collector, err = ReadCollector(conf)
	require.NoError(t, err)
	return p
}

func TestPipelineKeepsTheGuaranteeOrSaysWhyNot(t *testing.T) {
	const queue = "exporters::otlp_http::sending_queue: "
	for change, want := range map[string]verdict{
		"":                                               {finding.OK, "no batch processor"},
		logs + "processors: [batch/big]":                 {finding.Fail, "remove batch/big from the pipeline logs"},
		logs + "exporters: [otlp/default]":               {finding.Fail, "set `sending_queue: {enabled: false}` on otlp/default"},
		logs + "exporters: [count]":                      {finding.Warn, "nothing stores the events"},
		logs + "exporters: [otlp]":                       {finding.Fail, "otlp, which is not defined"},
		logs + "exporters: [forward]":                    {finding.Fail, "leads to no pipeline"},
		logs + "exporters: []":                           {finding.Fail, "has no exporter"},
		logs + "receivers: [box/other]":                  {finding.Fail, "in no logs pipeline"},
		queue + "{enabled: true}":                        {finding.Fail, "only in memory"},
		queue + "{enabled: true, storage: file_storage}": {finding.Fail, "a persistent queue"},
		queue + "{enabled: true, wait_for_result: true}": safe,
		queue + "{enabled: true, wait_for_result: true, batch: {flush_timeout: 1s}}": safe,
		queue + "{enabled: true, wait_for_result: }":                                 {finding.Fail, "only in memory"},
		queue + "{enabled: 'false'}":                                                 {finding.Fail, "only in memory"},
		"exporters::debug: {sending_queue: {}}":                                      safe,
		"extensions::file_storage::fsync: false":                                     {finding.Warn, "set `fsync: true`"},
		"service::extensions: []":                                                    {finding.Fail, "does not run"},
		"service::pipelines::logs/others::receivers: [box]":                          {finding.Fail, "remove batch/big from the pipeline logs/others"},

		logs + "exporters: [forward]\nservice::pipelines::logs/others::receivers: [forward]": {finding.Fail, "batch/big accepts"},
		logs + "exporters: [unheard_of/link]\nservice::pipelines::logs/loop: {receivers: [unheard_of/link], exporters: [unheard_of/link]}": {
			finding.Warn, "cannot tell whether the connector",
		},
	} {
		t.Run(change, func(t *testing.T) { assertResult(t, pipelineWith(t, change).Check(), want.status, want.text) })
	}
}

func TestEveryFaultOfAPipelineGetsItsFix(t *testing.T) {
	p := pipelineWith(t, "service::pipelines::logs/others::receivers: [box]")
	p.Storage, p.Drops = nil, true
	result := p.Check()
	assertResult(t, result, finding.Fail, "set `storage`", "remove batch/big", "`sending_queue:", "`retry_on_failure:", "`set_aside`")
	require.Len(t, result.Fixes, 5)
}

func TestTheFixLeavesOtherDataItsBatchingAndItsQueue(t *testing.T) {
	const others = "service::pipelines::logs/others::"
	for _, change := range []string{
		others + "receivers: [otlp, box]",
		logs + "exporters: [splunk_hec/main]",
		logs + "exporters: [otlp/default]\nservice::pipelines::traces: {receivers: [otlp], exporters: [otlp/default]}",
		logs + "receivers: [box, otlp]\n" + logs + "exporters: [forward]\n" + others + "receivers: [forward]",
	} {
		result := pipelineWith(t, change).Check()
		assertResult(t, result, finding.Fail, "`sending_queue: {enabled: false}` on Box's own exporter")
		fixes := fmt.Sprint(result.Fixes)
		assert.Equal(t, 1, strings.Count(fixes, "a pipeline of its own, `logs/box`, with its own exporter"), fixes)
		assert.NotRegexp(t, "remove batch|on splunk_hec|on otlp", fixes)
	}

	twoTenants := pipelineWith(t, logs+"receivers: [box, box/other]\n"+logs+"processors: [batch/big]\n"+logs+"exporters: [otlp/default]").Check()
	assertResult(t, twoTenants, finding.Fail, "remove batch/big from the pipeline logs", "on otlp/default")
	assert.NotContains(t, fmt.Sprint(twoTenants.Fixes), "logs/box")
}

func TestFilesThatDieWithThePodFail(t *testing.T) {
	dies := verdict{finding.Fail, "is on an emptyDir and will not outlive the pod"}
	for extension, want := range map[string]verdict{
		"file_storage: {fsync: true, directory: /claim/box}":                   safe,
		"file_storage: {fsync: true, directory: /scratch/box}":                 dies,
		"file_storage: {fsync: true}":                                          dies,
		"db_storage: {driver: sqlite, datasource: 'file:///claim/box.db'}":     safe,
		"db_storage: {driver: sqlite, datasource: 'file:box.db?_sync=0'}":      dies,
		"db_storage: {driver: sqlite, datasource: '/scratch/box.db?a=/claim'}": dies,
	} {
		t.Run(extension, func(t *testing.T) {
			name, _, _ := strings.Cut(extension, ":")
			p := pipelineWith(t, "extensions::"+extension+"\nservice::extensions: ["+name+"]")
			p.Storage = new(component.MustNewID(name))
			p.Ephemeral = func(path string) string {
				if strings.HasPrefix(path, "/claim/") {
					return ""
				}
				return "an emptyDir"
			}
			assertResult(t, p.Check(), want.status, want.text)
		})
	}
}
