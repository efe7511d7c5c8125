# A shared link's name or URL opens the file. No attribute holds one, but the body does: this masks them.
# An event that is set aside waits in storage as Box sent it, so let only the collector read that folder.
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
    body_format: json # the patterns work on text

processors:
  transform/mask:
    error_mode: propagate # if masking fails, hold the page and do not send it as it is
    log_statements:
      # The fields that hold a link's name or URL. "$$" is how a config writes a dollar sign.
      - replace_pattern(log.body, "(\"(?:shared_link_id|sharedName|shared_name|vanity_name|vanity_url|download_url|url)\"\\s*:\\s*\")(?:[^\"\\\\]|\\\\.)+", "$${1}MASKED")
      # The same fields in JSON that is nested in a string, where an escaped quote ends the value.
      - replace_pattern(log.body, "(\"(?:shared_link_id|sharedName|shared_name|vanity_name|vanity_url|download_url|url)\\\\+\"\\s*:\\s*\\\\+\")(?:[^\"\\\\]|\\\\+[^\"\\\\])+", "$${1}MASKED")
      # A link in free text, such as a comment. JSON may write each slash as \/, and & as \u0026.
      - replace_pattern(log.body, "(?i)(box(?:-gov)?\\.(?:com|net)[^\\s\"]*?(?:/(?:s|v|shared(?:\\\\*/static)?)\\\\*/|(?:[?&]|u0026)(?:s|shared_?name)=))[\\w.-]+", "$${1}MASKED")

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
      receivers: [box]
      processors: [transform/mask]
      exporters: [otlp_http]
