# Box in a collector that you already run. Your other data keeps its batch processor and its queue, which would lose Box events.
# So Box gets a pipeline of its own, with a second exporter to the same backend. It needs these lines in ocb's manifest:
#
#   receivers:
#     - gomod: github.com/boxreceiver/boxreceiver v0.0.0
#     - gomod: go.opentelemetry.io/collector/receiver/otlpreceiver v0.165.0
#   processors:
#     - gomod: go.opentelemetry.io/collector/processor/batchprocessor v0.165.0
#   exporters:
#     - gomod: go.opentelemetry.io/collector/exporter/otlphttpexporter v0.165.0
#   extensions:
#     - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage v0.165.0
#   converters:
#     - gomod: github.com/boxreceiver/boxreceiver v0.0.0
#       import: github.com/boxreceiver/boxreceiver/pipelinecheck
extensions:
  file_storage:
    directory: ${env:BOX_STATE_DIR:-/var/lib/otelcol-box}
    create_directory: true
    fsync: true # without it, a power cut can corrupt the checkpoint

receivers:
  otlp: # stands for the receivers that you have
    protocols:
      http:
        endpoint: ${env:OTLP_LISTEN_ADDRESS:-localhost:4318}
  box:
    endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
    credentials:
      client_credentials:
        client_id: ${env:BOX_CLIENT_ID}
        client_secret: ${env:BOX_CLIENT_SECRET}
        enterprise_id: ${env:BOX_ENTERPRISE_ID}
    storage: file_storage
    start_at: ${env:BOX_START_AT:-end}
    backfill: ${env:BOX_BACKFILL:-} # such as 90d; history fills in while new events arrive
    poll_interval: ${env:BOX_POLL_INTERVAL:-3m} # each poll is a call, and Box meters calls by the month
    on_permanent_error: set_aside # an event that the backend rejects waits in storage, and holds up no other
    audit_after: 6h # checks each hour against Box's history and sends a receipt, at the cost of reading it twice
    internal_domains: ${env:BOX_INTERNAL_DOMAINS:-} # such as example.com,example.org; tells which users are external
    exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-} # such as CONTENT_ACCESS,PREVIEW; these are not sent

processors:
  batch:

exporters:
  otlp_http: # the exporter that you have, unchanged
    endpoint: ${env:OTLP_ENDPOINT} # such as https://otlp.example.com:4318
  otlp_http/box: # the same address and credentials, for Box alone
    endpoint: ${env:OTLP_ENDPOINT}
    timeout: 2m # a backend that answers after this stores the page once for each try
    http2_read_idle_timeout: 10s # these two find a connection that a firewall has forgotten
    http2_ping_timeout: 10s
    sending_queue:
      enabled: false # a queue would accept events that are only in memory; Box is the queue
    retry_on_failure:
      enabled: false # the receiver retries, without a time limit, and reports the trouble

service:
  extensions: [file_storage]
  telemetry:
    metrics:
      level: detailed # counts each HTTP status, which shows a redirect that the exporter takes for success
      readers:
        - pull:
            exporter:
              prometheus:
                host: localhost
                port: ${env:BOX_METRICS_PORT:-8888}
                # These keep the names and labels as documented, with no _total or _seconds added.
                without_type_suffix: true
                without_units: true
                without_scope_info: true
  pipelines:
    logs: # the pipeline that you have, unchanged
      receivers: [otlp]
      processors: [batch]
      exporters: [otlp_http]
    logs/box: # no batch processor: it would hide failures, and a page is already a batch
      receivers: [box]
      exporters: [otlp_http/box]
