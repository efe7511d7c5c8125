# Two enterprises in one collector. The resource attribute box.enterprise.id tells their events apart.
extensions:
  file_storage:
    directory: ${env:BOX_STATE_DIR:-/var/lib/otelcol-box}
    create_directory: true
    fsync: true # without it, a power cut can corrupt the checkpoint

receivers:
  # A receiver's name is the key of its checkpoint: keep it once it has run.
  box/emea:
    endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
    credentials:
      client_credentials:
        client_id: ${env:BOX_EMEA_CLIENT_ID}
        client_secret: ${env:BOX_EMEA_CLIENT_SECRET}
        enterprise_id: ${env:BOX_EMEA_ENTERPRISE_ID}
    storage: file_storage
    start_at: ${env:BOX_START_AT:-end}
    backfill: ${env:BOX_BACKFILL:-} # such as 90d; history fills in while new events arrive
    poll_interval: ${env:BOX_POLL_INTERVAL:-3m} # each poll is a call, and Box meters calls by the month
    on_permanent_error: set_aside # an event that the backend rejects waits in storage, and holds up no other
    audit_after: 6h # checks each hour against Box's history and sends a receipt, at the cost of reading it twice
    internal_domains: ${env:BOX_INTERNAL_DOMAINS:-} # such as example.com,example.org; tells which users are external
    exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-} # such as CONTENT_ACCESS,PREVIEW; these are not sent
  box/americas:
    endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
    credentials:
      client_credentials:
        client_id: ${env:BOX_AMERICAS_CLIENT_ID}
        client_secret: ${env:BOX_AMERICAS_CLIENT_SECRET}
        enterprise_id: ${env:BOX_AMERICAS_ENTERPRISE_ID}
    storage: file_storage
    start_at: ${env:BOX_START_AT:-end}
    backfill: ${env:BOX_BACKFILL:-} # such as 90d; history fills in while new events arrive
    poll_interval: ${env:BOX_POLL_INTERVAL:-3m} # each poll is a call, and Box meters calls by the month
    on_permanent_error: set_aside # an event that the backend rejects waits in storage, and holds up no other
    audit_after: 6h # checks each hour against Box's history and sends a receipt, at the cost of reading it twice
    internal_domains: ${env:BOX_INTERNAL_DOMAINS:-} # such as example.com,example.org; tells which users are external
    exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-} # such as CONTENT_ACCESS,PREVIEW; these are not sent

exporters:
  otlp_http:
    endpoint: ${env:OTLP_ENDPOINT} # such as https://otlp.example.com:4318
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
      receivers: [box/emea, box/americas]
      exporters: [otlp_http]
