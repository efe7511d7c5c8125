extensions:
  file_storage:
    directory: ${env:BOX_STATE_DIR}
    fsync: true

receivers:
  box:
    endpoint: ${env:BOX_ENDPOINT}
    credentials:
      client_credentials:
        client_id: ${env:BOX_CLIENT_ID}
        client_secret: ${env:BOX_CLIENT_SECRET}
        enterprise_id: ${env:BOX_ENTERPRISE_ID}
    storage: file_storage
    start_at: beginning
    poll_interval: 100ms
    requests_per_minute: 0
    retry: {initial_interval: 10ms, max_interval: 200ms}

exporters:
  nop:
  otlp_http:
    endpoint: ${env:OTLP_ENDPOINT}
    compression: none
    sending_queue: {enabled: false}
    retry_on_failure: {enabled: false}

service:
  extensions: [file_storage]
  telemetry:
    metrics: {level: none}
  pipelines:
    logs:
      receivers: [box]
      exporters: [otlp_http]
