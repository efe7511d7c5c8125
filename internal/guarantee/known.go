package guarantee

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// The tables below list every component and setting that the `pipeline` check accepts as safe. Before you add a row, confirm in
// the component's source that it passes on every record and every error before it returns, and find the settings that could change
// that.

const (
	everySetting = "*"
	exporterKeys = "sending_queue retry_on_failure timeout "
	clientKeys   = "endpoint tls headers auth compression keepalive read_buffer_size write_buffer_size "
	httpKeys     = exporterKeys + clientKeys + "proxy_url compression_params cookies force_attempt_http2 http2_read_idle_timeout " +
		"http2_ping_timeout max_conns_per_host max_idle_conns max_idle_conns_per_host idle_conn_timeout disable_keep_alives "
)

var storages = table{
	unknown: rules{cannotTell("the storage extension %s keeps the checkpoint", "see that it keeps every write for good")},
	rows: []row{
		{
			types: "file_storage", rules: rules{syncsToDisk, keepsDamagedFile},
			settings: "directory create_directory directory_permissions timeout max_size compaction fsync recreate",
		},
		{types: "db_storage", settings: "driver datasource", rules: rules{filledIn("datasource"), databaseLasts, tableIsUsable}},
		{types: "redis_storage", settings: "endpoint password db prefix tls expiration", rules: rules{keysDoNotExpire}},
	},
}

// processors lists the known processors. Their rules give no fix, because the fix is always to remove the processor, and
// walk.follow adds that advice with the pipeline's name.
var processors = table{
	unknown: rules{cannotTell("the processor %s drops events or holds them in memory", "")},
	rows: []row{
		{types: "memory_limiter transform attributes resource redaction groupbyattrs", settings: everySetting},
		{types: "batch queue_batch queuebatch logdedup log_dedup", settings: everySetting, rules: rules{
			always(finding.Fail, "the processor %s accepts events that are only in memory, and a page is already a batch", ""),
		}},
		{types: "filter probabilistic_sampler", settings: everySetting, rules: rules{
			always(finding.Warn, "the processor %s drops events, which the receipts still count", ""),
		}},
		{types: "logstransform", settings: everySetting, rules: rules{
			always(finding.Warn, "the processor %s can drop events, and passes them on only after it has accepted them", ""),
		}},
	},
}

var connectors = table{
	unknown: rules{cannotTell("the connector %s drops events, or accepts them before they are stored", turnOffAnyQueue)},
	rows: []row{
		{types: "forward"},
		{types: "roundrobin round_robin", routes: eachInTurn},
		{types: "routing", settings: "table default_pipelines error_mode", rules: rules{hasDefaultRoute}, routes: routingTable},
	},
}

var exporters = table{
	unknown: rules{
		noQueue(false), filledIn("endpoint"), filledIn("token"), filledIn("api_key"),
		cannotTell("the exporter %s accepts events before they are stored", turnOffAnyQueue),
	},
	rows: []row{
		{
			types: "otlp otlp_grpc", settings: exporterKeys + clientKeys + "authority balancer_name user_agent wait_for_ready",
			rules: rules{noQueue(true), filledIn("endpoint"), filledIn("headers::Authorization")},
		},
		{
			types: "otlp_http otlphttp", settings: httpKeys + "encoding logs_endpoint metrics_endpoint traces_endpoint profiles_endpoint",
			rules: rules{noQueue(true), filledIn("endpoint"), filledIn("headers::Authorization"), reachesOTLP},
		},
		{
			types: "splunk_hec",
			settings: httpKeys + "token index source sourcetype log_data_enabled profiling_data_enabled disable_compression " +
				"max_event_size max_content_length_logs max_content_length_metrics max_content_length_traces use_multi_metric_format " +
				"splunk_app_name splunk_app_version otel_attrs_to_hec_metadata otel_to_hec_fields " +
				"health_path health_check_enabled heartbeat telemetry",
			rules: rules{noQueue(true), filledIn("endpoint"), filledIn("token"), isURL("endpoint"), sendsLogs},
		},
		{
			types: "kafka",
			settings: exporterKeys + "brokers protocol_version client_id auth tls metadata rack_id use_leader_epoch conn_idle_timeout " +
				"dial_timeout producer topic encoding logs metrics traces profiles include_metadata_keys record_headers signal_header " +
				"topic_from_attribute record_partitioner partition_logs_by_resource_attributes partition_logs_by_trace_id " +
				"partition_metrics_by_resource_attributes partition_traces_by_id",
			rules: rules{noQueue(true), awaitsAllReplicas},
		},
		{types: "elasticsearch", settings: everySetting, rules: rules{
			noQueue(true), filledIn("endpoint"), filledIn("api_key"), isURL("endpoint"),
			always(finding.Warn, "%s reports success for documents that Elasticsearch rejects", "send through the gateway, as examples/elastic-gateway.yaml does"),
		}},
		{types: "file", settings: everySetting, rules: rules{
			noQueue(false), always(finding.Warn, "%s buffers what it writes, so a crash can lose the last events", "use it only where that is acceptable"),
		}},
		{types: "debug nop", settings: everySetting, rules: rules{noQueue(false)}, storesNothing: true},
	},
}

const turnOffAnyQueue = "turn off any queue or batching that it has, as with `sending_queue: {enabled: false}`"

// table holds the safety rules for one kind of collector component, such as exporters or storage extensions.
type table struct {
	rows []row
	// unknown holds the rules for a component type that has no row in the table.
	unknown rules
}

// row holds the safety rules for one or more component types. Its types and settings are space-separated lists.
type row struct {
	types string
	// settings lists the component's config keys that either cannot lose events or are checked by one of the rules. Any other key
	// causes a warning.
	settings string
	rules    rules
	// storesNothing marks an exporter, such as debug or nop, that sends events to no backend.
	storesNothing bool
	// routes returns a connector's routes, each a set of pipelines, of which every event takes one. It is nil for a connector that
	// gives every event to all its pipelines.
	routes func(connector use, fed []pipeline.ID) [][]pipeline.ID
}

// A rule checks one configured component for a way to lose events, and returns the zero Result if it finds none. A rule never
// quotes a setting's value, which may hold a password.
type (
	rule  func(use) finding.Result
	rules []rule
)

// use is one configured component that a rule checks: its id, its settings and the collector config around it.
type use struct {
	*Pipeline
	id       component.ID
	settings map[string]any
}

// get returns the setting at a nested key such as producer::required_acks, and whether the config has the key. A key that is
// present has a nil value if it refers to an empty environment variable.
func (u use) get(key string) (value any, written bool) {
	value = u.settings
	for part := range strings.SplitSeq(key, "::") {
		section, _ := value.(map[string]any)
		value, written = section[part]
	}
	return value, written
}

func (u use) text(key string) string {
	value, _ := u.get(key)
	text, _ := value.(string)
	return text
}

func (t table) row(id component.ID) row {
	for _, r := range t.rows {
		if slices.Contains(strings.Fields(r.types), id.Type().String()) {
			return r
		}
	}
	return row{settings: everySetting, rules: t.unknown}
}

// keyLike matches text that looks like a config key. Other keys are not printed, since they may be part of a secret that YAML
// parsed as a key.
var keyLike = regexp.MustCompile(`^[a-z][a-z0-9_]{0,39}$`)

func (t table) judge(u use) (results []finding.Result) {
	r := t.row(u.id)
	for _, rule := range r.rules {
		if result := rule(u); result.Status != "" {
			results = append(results, result)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(u.settings)) {
		if r.settings == everySetting || slices.Contains(strings.Fields(r.settings), key) {
			continue
		}
		setting := finding.Textf("a setting")
		if keyLike.MatchString(key) && u.settings[key] != nil {
			setting = finding.Private("`"+key+"`", "a setting")
		}
		results = append(results, finding.Warnf("cannot tell whether %s of %s can lose events", setting, named(u.id)).
			Fix("remove it, or read in the component's documentation that it drops nothing"))
	}
	return results
}

// always returns a rule that gives the same finding whatever the component's settings. detail has a %s for the component's name,
// and fix may be empty.
func always(status finding.Status, detail, fix string) rule {
	return func(u use) finding.Result {
		result := finding.New(status, detail, named(u.id))
		if fix != "" {
			result = result.Fix("%s", fix)
		}
		return result
	}
}

func cannotTell(whether, fix string) rule {
	return always(finding.Warn, "cannot tell whether "+whether, fix)
}
