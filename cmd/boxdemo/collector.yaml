# The collector of `make demo`, which sets the variables.
extensions:
  file_storage:
    directory: ${env:DEMO_DIR}

receivers:
  box:
    endpoint: ${env:DEMO_BOX}
    credentials:
      client_credentials:
        client_id: demo-client-id
        client_secret: demo-client-secret
        enterprise_id: "81000123"
    storage: file_storage
    start_at: ${env:DEMO_START}
    audit_after: 1h
    internal_domains: [example.com]
    poll_interval: 1s
    requests_per_minute: 0 # the simulator has no limit

exporters:
  otlp_http:
    endpoint: ${env:DEMO_STORE}/insert/opentelemetry
    sending_queue:
      enabled: false
    retry_on_failure:
      enabled: false

service:
  extensions: [file_storage]
  telemetry:
    logs:
      level: warn
    metrics:
      level: none # so that it opens no port
  pipelines:
    logs:
      receivers: [box]
      exporters: [otlp_http]
