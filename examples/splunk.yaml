# Box to Splunk, through the HTTP Event Collector.
extensions:
  file_storage:
    directory: ${env:BOX_STATE_DIR:-/var/lib/otelcol-box}
    create_directory: true
    fsync: true # without it, a power cut can corrupt the checkpoint

receivers:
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

exporters:
  splunk_hec:
    endpoint: ${env:SPLUNK_HEC_ENDPOINT} # such as https://splunk.example.com:8088/services/collector/event
    token: ${env:SPLUNK_HEC_TOKEN}
    index: ${env:SPLUNK_INDEX:-box}
    source: box
    sourcetype: box:otel # not box:events, whose fields Splunk's Box add-on expects in another format
    # HEC's stock certificate is valid for no host name. Give HEC one of your own, and if a private CA signed it:
    # tls: {ca_file: /etc/otelcol-box/splunk-ca.pem}
    headers:
      # A token with indexer acknowledgement rejects every request that names no channel. Any GUID will do.
      X-Splunk-Request-Channel: 6f1d3c52-8b0e-4a77-9c41-2e5b7d90a3f8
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
    logs: # no batch processor: it would hide failures, and a page is already a batch
      receivers: [box]
      exporters: [splunk_hec]
