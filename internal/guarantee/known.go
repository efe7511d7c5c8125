package guarantee

// This file lists the storage extensions, processors, connectors and exporters, with their settings, for which the `pipeline`
// check can tell whether Box events may be lost. Anything unlisted gets a warning. Before you add a component, read its source:
// confirm that it passes on every record and returns every error to its caller, and find the settings that could change that.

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
			types: "file_storage", rules: rules{folderOutlivesPod, syncsToDisk, keepsDamagedFile, compactsInPlace},
			settings: "directory create_directory directory_permissions timeout max_size compaction fsync recreate",
		},
		{
			types: "db_storage", settings: "driver datasource",
			rules: rules{filledIn("datasource"), databaseLasts, tableIsUsable, passwordIsEncoded, passwordIsQuoted, avoidsReadOnlyNodes},
		},
		{types: "redis_storage", settings: "endpoint password db prefix tls expiration", rules: rules{keysDoNotExpire}},
	},
}

// processors lists the known collector processors, each with the checks that tell whether it can lose events. A check's message
// need not suggest removing the processor, because walk.checkProcessor appends that advice itself.
var processors = table{
	unknown: rules{cannotTell("the processor %s drops events or holds them in memory", "")},
	rows: []row{
		{types: "memory_limiter attributes resource redaction groupbyattrs", settings: everySetting},
		{types: "transform", settings: everySetting, rules: rules{keepsBody, keepsMappingMode}},
		{types: "batch logdedup log_dedup", settings: everySetting, rules: rules{buffers}},
		{types: "queue_batch queuebatch", settings: everySetting, rules: rules{buffersOrWaits}},
		{types: "filter probabilistic_sampler", settings: everySetting, rules: rules{
			warns("the processor %s drops events, which the receipts still count", excludeInstead),
		}},
		{types: "logstransform", settings: everySetting, rules: rules{
			warns("the processor %s can drop events, and passes them on only after it has accepted them", ""),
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
		noQueue(false), noRetry(false), filledIn("endpoint"), filledIn("token"), filledIn("api_key"),
		cannotTell("the exporter %s accepts events before they are stored", turnOffAnyQueue),
	},
	rows: []row{
		{
			types: "otlp otlp_grpc", settings: exporterKeys + clientKeys + "authority balancer_name user_agent wait_for_ready",
			rules: rules{noQueue(true), noRetry(true), filledIn("endpoint"), filledIn("headers::Authorization")},
		},
		{
			types: "otlp_http otlphttp", settings: httpKeys + "encoding logs_endpoint metrics_endpoint traces_endpoint profiles_endpoint",
			rules: rules{noQueue(true), noRetry(true), filledIn("endpoint"), filledIn("headers::Authorization"), reachesOTLP},
		},
		{
			types: "splunk_hec",
			settings: httpKeys + "token index source sourcetype log_data_enabled profiling_data_enabled disable_compression " +
				"max_event_size max_content_length_logs max_content_length_metrics max_content_length_traces use_multi_metric_format " +
				"splunk_app_name splunk_app_version otel_attrs_to_hec_metadata otel_to_hec_fields " +
				"health_path health_check_enabled heartbeat telemetry",
			rules: rules{noQueue(true), keepsPermanentErrors, filledIn("endpoint"), filledIn("token"), isURL("endpoint"), sendsLogs},
		},
		{
			types: "kafka",
			settings: exporterKeys + "brokers protocol_version client_id auth tls metadata rack_id use_leader_epoch conn_idle_timeout " +
				"dial_timeout producer topic encoding logs metrics traces profiles include_metadata_keys record_headers signal_header " +
				"topic_from_attribute record_partitioner partition_logs_by_resource_attributes partition_logs_by_trace_id " +
				"partition_metrics_by_resource_attributes partition_traces_by_id",
			rules: rules{noQueue(true), noRetry(true), awaitsAllReplicas},
		},
		{
			types: "awss3", settings: exporterKeys + "s3uploader marshaler encoding_file_extension resource_attrs_to_s3",
			rules: rules{noQueue(true), noRetry(true)},
		},
		{
			// This row lists the elasticsearch exporter's settings that cannot lose an event, and any other setting gets a warning.
			// `pipeline` and `logs_dynamic_pipeline` are left out, because they select an ingest pipeline, which can drop
			// documents.
			types: "elasticsearch",
			settings: httpKeys + "endpoints cloudid user password api_key discover middlewares retry flush num_workers mapping " +
				"logs_index logs_dynamic_index logs_dynamic_id metrics_index metrics_dynamic_index traces_index traces_dynamic_index " +
				"traces_dynamic_id logstash_format telemetry include_source_on_error metadata_keys",
			rules: rules{noQueue(true), checksBulkReplies, mapsEveryRecord, retriesBriefly, filledIn("endpoint"), filledIn("api_key"), isURL("endpoint")},
		},
		{types: "file", settings: everySetting, rules: rules{
			noQueue(false), warns("%s buffers what it writes, so a crash can lose the last events", "use it only where that is acceptable"),
		}},
		{types: "debug nop", settings: everySetting, storesNothing: true},
	},
}

const (
	turnOffAnyQueue = "turn off any queue or batching that it has, as with `sending_queue: {enabled: false}`"
	excludeInstead  = "to leave out a type of Box event, list it in the receiver's `exclude_event_types`"
)
