package guarantee

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

const (
	logs          = "service::pipelines::logs::"
	withoutAQueue = "sending_queue: {enabled: false}"
	direct        = withoutAQueue + ", retry_on_failure: {enabled: false}"
)

type verdict struct {
	status finding.Status
	text   string
}

var safe = verdict{status: finding.OK}

// judgeEach runs the `pipeline` check for each case, on a safe collector config to which change(key) has been applied.
func judgeEach(t *testing.T, change func(key string) string, cases map[string]verdict) {
	t.Helper()
	for key, want := range cases {
		t.Run(key, func(t *testing.T) { assertResult(t, pipelineWith(t, change(key)).Check(), want.status, want.text) })
	}
}

// asTheOnly returns a function that turns "type: settings" into a config change, which makes that component the only one of its
// kind in the pipeline.
func asTheOnly(kind string) func(string) string {
	return func(definition string) string {
		name, settings, _ := strings.Cut(definition, ":")
		return kind + "::" + name + "/x: {" + settings + "}\n" + logs + kind + ": [" + name + "/x]"
	}
}

func TestOnlyExportersThatAreKnownToDeliverPass(t *testing.T) {
	const hec, otlp, kafka = "splunk_hec: " + direct + ", ", "otlp_http: " + direct + ", ", "kafka: " + direct + ", "
	judgeEach(t, asTheOnly("exporters"), map[string]verdict{
		hec + "log_data_enabled: false":       {finding.Fail, "discards every event"},
		hec + "log_data_enabled: true":        safe,
		hec + "profiling_data_enabled: false": safe,
		hec + "export_raw: true":              {finding.Warn, "cannot tell whether `export_raw` of splunk_hec/x"},
		otlp + "middlewares: [{id: any}]":     {finding.Warn, "cannot tell whether `middlewares`"},
		"unheard_of: " + direct:               {finding.Warn, "cannot tell whether the exporter unheard_of/x"},
		"unheard_of: sending_queue: {}":       {finding.Fail, "has a queue"},

		"nop":   {finding.Warn, "nothing stores the events"},
		"debug": {finding.Warn, "nothing stores the events"},

		"kafka: producer: {required_acks: -1}":   {finding.Fail, "a queue by default"},
		kafka:                                    {finding.Fail, "required_acks: -1"},
		kafka + "producer: {required_acks: 1}":   {finding.Fail, "required_acks: -1"},
		kafka + "producer: {required_acks: 0}":   {finding.Fail, "required_acks: -1"},
		kafka + "producer: {required_acks: -1}":  safe,
		kafka + "producer: {required_acks: all}": safe,

		hec + "endpoint: 'splunk.example.com:8088/services/collector'":                        {finding.Fail, "no http or https URL"},
		otlp + "endpoint: 'localhost:4318'":                                                   {finding.Fail, "no http or https URL"},
		otlp + "endpoint: '192.0.2.1:4318'":                                                   {finding.Fail, "no http or https URL"},
		otlp + "endpoint: 'http://https://example.com'":                                       {finding.Fail, "no http or https URL"},
		otlp + "endpoint: 'grpc://example.com'":                                               {finding.Fail, "no http or https URL"},
		otlp + "endpoint: 'https://example.com', logs_endpoint: example.com/v1/logs":          {finding.Fail, "the `logs_endpoint`"},
		otlp + "endpoint: 'https://example.com/loki/api/v1/push/'":                            {finding.Fail, "/otlp"},
		otlp + "logs_endpoint: 'https://example.com/loki/api/v1/push'":                        {finding.Fail, "/otlp"},
		otlp + "endpoint: 'https://example.com/services/collector/event'":                     {finding.Fail, "splunk_hec"},
		otlp + "endpoint: 'https://example.com/otlp/v1/logs'":                                 {finding.Fail, "adds a second time"},
		otlp + "logs_endpoint: 'https://example.com/otlp/v1/logs'":                            safe,
		otlp + "endpoint: 'HTTPS://example.com/otlp', tls: {ca_file: ca.pem}, encoding: json": safe,
		"otlp: " + direct + ", endpoint: 'example.com:4317', tls: {insecure: true}":           safe,
	})
}

func TestAnExporterThatRetriesByItselfDoesNotPass(t *testing.T) {
	hidden, lost := verdict{finding.Warn, "set `retry_on_failure: {enabled: false}`"}, verdict{finding.Fail, "`max_event_size`"}
	judgeEach(t, asTheOnly("exporters"), map[string]verdict{
		"otlp_http: " + withoutAQueue:                                          hidden,
		"otlp_grpc: " + withoutAQueue:                                          hidden,
		"awss3: " + withoutAQueue:                                              hidden,
		"kafka: producer: {required_acks: -1}, " + withoutAQueue:               hidden,
		"unheard_of: retry_on_failure: {enabled: true}":                        hidden,
		"otlp_http: sending_queue: {wait_for_result: true}":                    hidden,
		"otlp_http: retry_on_failure: , " + withoutAQueue:                      hidden,
		"otlp_http: retry_on_failure: {max_elapsed_time: 0}, " + withoutAQueue: hidden,
		"otlp_http: retry_on_failure: {enabled: }, " + withoutAQueue:           safe,

		"splunk_hec: " + withoutAQueue:                                            lost,
		"splunk_hec: sending_queue: {wait_for_result: true}":                      lost,
		"splunk_hec: retry_on_failure: {max_elapsed_time: 30s}, " + withoutAQueue: lost,

		"awss3: s3uploader: {s3_bucket: audit}":                             {finding.Fail, "a queue by default"},
		"awss3: s3uploader: {s3_bucket: audit}, marshaler: body, " + direct: safe,
	})
}

func TestElasticsearchPassesOnlyWithARunningBulkCheck(t *testing.T) {
	const plain, checked = "elasticsearch: " + withoutAQueue + ", ", "elasticsearch: " + withoutAQueue + ", middlewares: [{id: bulk_check/on}], "
	unchecked := verdict{finding.Fail, "no running `bulk_check`"}
	judgeEach(t, func(definition string) string {
		return asTheOnly("exporters")(definition) +
			"\nextensions: {bulk_check/on: , bulk_check/off: , other: }\nservice::extensions: [file_storage, bulk_check/on, bulk_check/undefined, other]"
	}, map[string]verdict{
		plain:                                unchecked,
		plain + "middlewares: [{id: other}]": unchecked,
		plain + "middlewares: [{id: bulk_check/off}]":             unchecked,
		plain + "middlewares: [{id: bulk_check/undefined}]":       unchecked,
		plain + "middlewares: [{id: other}, {id: bulk_check/on}]": {finding.Warn, "the other `middlewares`"},
		"elasticsearch: middlewares: [{id: bulk_check/on}]":       {finding.Fail, "a queue by default"},

		checked: safe,
		checked + "logs_index: box, mapping: {mode: ecs}":     safe,
		checked + "retry: {enabled: false, max_retries: 100}": safe,
		checked + "retry: {max_retries: 100}":                 {finding.Warn, "set `retry: {enabled: false}`"},
		checked + "mapping: {mode: bodymap}":                  {finding.Fail, "drops each event"},
		checked + "pipeline: mine":                            {finding.Warn, "cannot tell whether `pipeline`"},
	})
}

func TestAMappingModeThatDiscardsDataIsFoundWhereverItIsChosen(t *testing.T) {
	const exporter = "extensions::bulk_check:\nservice::extensions: [file_storage, bulk_check]\n" + logs + "exporters: [elasticsearch]\n" +
		"exporters::elasticsearch: {middlewares: [{id: bulk_check}], " + withoutAQueue
	for way, config := range map[string]string{
		"mapping::mode":          exporter + ", mapping: {mode: %s}}",
		"mapping::allowed_modes": exporter + ", mapping: {allowed_modes: [%s, raw]}}",
		"elastic.mapping.mode": exporter + "}\n" + logs + "processors: [transform]\n" +
			`processors::transform::log_statements: [{context: scope, statements: ['set(attributes["elastic.mapping.mode"], "%s")']}]`,
	} {
		for _, c := range []struct {
			mode              string
			mapBody, receipts bool
			verdict
		}{
			{mode: "BodyMap", verdict: verdict{finding.Fail, "drops each event"}},
			{mode: "bodymap", mapBody: true, receipts: true, verdict: verdict{finding.Warn, "drops each receipt"}},
			{mode: "bodymap", mapBody: true, verdict: safe},
			{mode: "ecs", mapBody: true, verdict: verdict{finding.Warn, "drops the body"}},
			{mode: "ecs", receipts: true, verdict: safe},
			{mode: "otel", mapBody: true, receipts: true, verdict: safe},
		} {
			t.Run(way+" "+c.mode, func(t *testing.T) {
				p := pipelineWith(t, fmt.Sprintf(config, c.mode))
				p.MapBody, p.Receipts = c.mapBody, c.receipts
				assertResult(t, p.Check(), c.status, c.text)
				if c.verdict != safe {
					assertResult(t, p.Check(), c.status, "`"+way+"`")
				}
			})
		}
	}
	assertResult(t, pipelineWith(t, exporter+", mapping: {allowed_modes: [bodymap, otel]}}").Check(), finding.OK)
}

func TestOnlyProcessorsThatAreKnownToKeepEveryEventPass(t *testing.T) {
	judgeEach(t, asTheOnly("processors"), map[string]verdict{
		"transform: error_mode: ignore":      safe,
		"attributes":                         safe,
		"unheard_of":                         {finding.Warn, "cannot tell whether the processor unheard_of/x"},
		"filter":                             {finding.Warn, "`exclude_event_types`"},
		"probabilistic_sampler":              {finding.Warn, "`exclude_event_types`"},
		"logstransform":                      {finding.Warn, "can drop events"},
		"queue_batch":                        {finding.Fail, "only in memory"},
		"queue_batch: storage: file_storage": {finding.Fail, "a persistent queue"},
		"queue_batch: wait_for_result: true": {finding.Warn, "waits for each result"},
		"log_dedup":                          {finding.Fail, "only in memory"},
	})
}

func TestEveryRouteOfAConnectorHasToEndInABackend(t *testing.T) {
	const table = "routing: table: [{pipelines: [logs/stored]}]"
	judgeEach(t, func(definition string) string {
		name, settings, _ := strings.Cut(definition, ":")
		return "connectors::" + name + ": {" + settings + "}\n" + logs + "exporters: [" + name + "]\n" +
			"service::pipelines::logs/stored: {receivers: [" + name + "], exporters: [otlp_http]}\n" +
			"service::pipelines::logs/printed: {receivers: [" + name + "], exporters: [debug]}"
	}, map[string]verdict{
		"forward":    safe,
		"roundrobin": {finding.Warn, "some events only where nothing stores them"},
		"failover":   {finding.Warn, "cannot tell whether the connector failover"},
		table:        {finding.Warn, "set `default_pipelines`"},

		"routing: table: [{pipelines: [logs/stored, logs/printed]}]":                                  {finding.Warn, "`exclude_event_types`"},
		table + ", default_pipelines: []":                                                             {finding.Warn, "set `default_pipelines`"},
		table + ", default_pipelines: [logs/printed, logs/stored]":                                    safe,
		table + ", default_pipelines: [logs/printed]":                                                 {finding.Warn, "nothing stores them"},
		"routing: default_pipelines: [logs/stored], table: [{pipelines: [logs/printed]}]":             {finding.Warn, "nothing stores them"},
		"routing: default_pipelines: logs/stored, table: [{action: copy, pipelines: [logs/printed]}]": safe,
	})
}

func TestABackendThatGetsReceiptsHasToGetEveryEvent(t *testing.T) {
	const isPreview, isOther = `condition: 'attributes["box.event.type"] == "PREVIEW"'`, `condition: 'attributes["box.event.type"] != "PREVIEW"'`
	const matchIsFalse = `condition: 'IsMatch(attributes["box.event.type"], "PREVIEW") == false'`
	const routing = "routing: default_pipelines: [logs/first], table: "
	short := func(exporter string) verdict {
		return verdict{finding.Warn, "past " + exporter + ", whose hours are then short"}
	}
	for definition, want := range map[string]verdict{
		routing + "[{" + isPreview + ", pipelines: [logs/second]}]":                short("otlp_http"),
		routing + "[{" + isOther + ", pipelines: [logs/first, logs/second]}]":      short("otlp_http/second"),
		routing + "[{" + isOther + ", action: copy, pipelines: [logs/second]}]":    short("otlp_http/second"),
		routing + "[{" + matchIsFalse + ", pipelines: [logs/first, logs/second]}]": short("otlp_http/second"),
		"round_robin": short("otlp_http"),

		routing + "[{" + isPreview + ", pipelines: [logs/first, logs/second]}]":   safe,
		routing + "[{" + isPreview + ", action: copy, pipelines: [logs/second]}]": safe,
		routing + "[{" + isPreview + ", pipelines: [logs/also_first]}]":           safe,
		"forward": safe,
	} {
		t.Run(definition, func(t *testing.T) {
			name, settings, _ := strings.Cut(definition, ":")
			p := pipelineWith(t, "connectors::"+name+": {"+settings+"}\n"+logs+"exporters: ["+name+"]\n"+
				"service::pipelines::logs/first: {receivers: ["+name+"], exporters: [otlp_http]}\n"+
				"service::pipelines::logs/also_first: {receivers: ["+name+"], exporters: [otlp_http]}\n"+
				"service::pipelines::logs/second: {receivers: ["+name+"], exporters: [otlp_http/second]}")
			assertResult(t, p.Check(), finding.OK)
			p.Receipts = true
			assertResult(t, p.Check(), want.status, want.text)
			if want != safe {
				assertResult(t, p.Check(), want.status, "`exclude_event_types`")
			}
		})
	}
}

func TestOnlyStorageThatIsKnownToLastPasses(t *testing.T) {
	const (
		pgx, sqlite = "db_storage: driver: pgx, datasource: ", "db_storage: driver: sqlite, datasource: "
		atHost      = "127.0.0.1/box?target_session_attrs=read-write"
		postgres    = pgx + "'postgres://" + atHost + "'"
	)
	readOnly, notEncoded := verdict{finding.Warn, "add `target_session_attrs=read-write`"}, verdict{finding.Fail, "%40 for @"}
	notQuoted := verdict{finding.Fail, "single quotes"}
	long := "box/" + strings.Repeat("a", 50)
	inMemory, compactsElsewhere := verdict{finding.Fail, "only in memory"}, verdict{finding.Warn, "set `compaction::directory`"}
	for _, c := range []struct {
		storage, receiver, other string
		verdict
	}{
		{storage: "file_storage: fsync: true, recreate: true", verdict: verdict{finding.Warn, "remove `recreate`"}},
		{storage: "file_storage: fsync: true, recreate: false, compaction: {on_start: true}", receiver: "box/eu-west", verdict: safe},
		{storage: "file_storage: fsync: true, directory: /state, compaction: {on_start: true}", verdict: compactsElsewhere},
		{storage: "file_storage: fsync: true, directory: /state, compaction: {on_rebound: true, directory: /tmp}", verdict: compactsElsewhere},
		{storage: "file_storage: fsync: true, compaction: {on_rebound: true, directory: /tmp}", verdict: compactsElsewhere},
		{storage: "file_storage: fsync: true, directory: /state, compaction: {on_start: true, directory: /state/}", verdict: safe},
		{storage: "file_storage: fsync: true, directory: /var/lib/otelcol/file_storage, compaction: {on_start: true}", verdict: safe},
		{storage: "file_storage: fsync: true, directory: /state, compaction: {on_start: false, directory: /tmp}", verdict: safe},
		{storage: "unheard_of_storage", verdict: verdict{finding.Warn, "cannot tell whether the storage extension"}},
		{storage: "redis_storage: endpoint: '127.0.0.1:1'", receiver: "box/eu-west", verdict: safe},
		{storage: "redis_storage: expiration: 0s", verdict: safe},
		{storage: "redis_storage: expiration: 0", verdict: safe},
		{storage: "redis_storage: expiration: 720h", verdict: verdict{finding.Fail, "remove `expiration`"}},
		{storage: "redis_storage: expiration: 3600", verdict: verdict{finding.Fail, "remove `expiration`"}},
		{storage: sqlite + "'file:/var/lib/memory.db?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)'", verdict: safe},
		{storage: sqlite + "'box.db?_pragma=synchronous(OFF)'", verdict: verdict{finding.Warn, "journal or syncing"}},
		{storage: sqlite + "':memory:'", verdict: inMemory},
		{storage: sqlite + "'file::memory:?cache=shared'", verdict: inMemory},
		{storage: sqlite + "'file:box?cache=shared&mode=memory'", verdict: inMemory},
		{storage: sqlite + "'file:/box?vfs=memdb'", verdict: inMemory},
		{storage: sqlite + "'file:'", verdict: inMemory},
		{storage: pgx + "'postgres://127.0.0.1/box'", verdict: readOnly},
		{storage: pgx + "'postgres://127.0.0.1/box?target_session_attrs=any'", verdict: readOnly},
		{storage: pgx + "'host=127.0.0.1 password=a@b'", verdict: readOnly},
		{storage: pgx + "'host=127.0.0.1 password=a@b target_session_attrs = primary'", verdict: safe},
		{storage: pgx + "'postgres://box:a%40b@" + atHost + "&application_name=a@b'", verdict: safe},
		{storage: pgx + "'postgres://box:a@b@" + atHost + "'", verdict: notEncoded},
		{storage: pgx + "'postgresql://box:a/b@" + atHost + "'", verdict: notEncoded},
		{storage: pgx + "'postgres://box:a@b?c@" + atHost + "'", verdict: notEncoded},
		{storage: pgx + "'postgres://box@server:a@" + atHost + "'", verdict: notEncoded},
		{storage: pgx + "'postgres://box:a@b&c=d@" + atHost + "'", verdict: notEncoded},
		{storage: pgx + "'postgres://box:a@b?c=d@" + atHost + "'", verdict: notEncoded},
		{storage: pgx + "'postgres://" + atHost + "&user=box@server&sslrootcert=/a@b/ca.pem'", verdict: safe},
		{storage: pgx + "'target_session_attrs=primary password=a b'", verdict: notQuoted},
		{storage: pgx + "'password=a b target_session_attrs=primary'", verdict: notQuoted},
		{storage: pgx + `"password='a b c' target_session_attrs=primary"`, verdict: safe},
		{storage: pgx + `'password=a\ b target_session_attrs=primary'`, verdict: safe},
		{storage: postgres, receiver: "box/EU_west2", other: "box/americas", verdict: safe},
		{storage: postgres, receiver: "box/eu-west", verdict: verdict{finding.Fail, "box/eu_west"}},
		{storage: sqlite + "box.db", receiver: "box/acme.com", verdict: verdict{finding.Fail, "cannot make a table"}},
		{storage: postgres, receiver: "box/EMEA", other: "box/emea", verdict: verdict{finding.Fail, "the same table as box/emea"}},
		{storage: postgres, receiver: long + "1", other: long + "2", verdict: verdict{finding.Fail, "the same table"}},
		{storage: sqlite + "box.db", receiver: long + "1", other: long + "2", verdict: safe},
	} {
		t.Run(c.storage+c.receiver, func(t *testing.T) {
			name, settings, _ := strings.Cut(c.storage, ":")
			receiver := cmp.Or(c.receiver, "box")
			p := pipelineWith(t, "extensions::"+name+"/x: {"+settings+"}\nservice::extensions: ["+name+"/x]\n"+
				logs+"receivers: ["+receiver+"]\nreceivers::"+cmp.Or(c.other, "otlp")+"::storage: "+name+"/x")
			p.Storage = new(component.MustNewIDWithName(name, "x"))
			require.NoError(t, p.Receiver.UnmarshalText([]byte(receiver)))
			assertResult(t, p.Check(), c.status, c.text)
		})
	}
}
