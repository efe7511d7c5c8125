# For otelcol-gateway, behind a collector that runs ../elastic-gateway.yaml.
extensions:
  bulk_check: # without it, the exporter reports success for documents that Elasticsearch rejected

receivers:
  otlp:
    protocols:
      http:
        endpoint: ${env:GATEWAY_ADDRESS:-localhost:4318}

exporters:
  elasticsearch:
    endpoint: ${env:ELASTICSEARCH_ENDPOINT} # such as https://elasticsearch.example.com:9200
    api_key: ${env:ELASTICSEARCH_API_KEY}
    http2_read_idle_timeout: 10s # these two find a connection that a firewall has forgotten
    http2_ping_timeout: 10s
    logs_dynamic_id:
      enabled: true # takes the document id from the attribute elasticsearch.document_id
    sending_queue:
      enabled: false # answer only once Elasticsearch has, so that a failure reaches the Box receiver
    retry:
      enabled: false # the Box receiver retries, without a time limit, and reports the trouble
    middlewares:
      - id: bulk_check

service:
  extensions: [bulk_check]
  telemetry:
    metrics:
      readers:
        - pull:
            exporter:
              prometheus:
                host: localhost
                port: ${env:GATEWAY_METRICS_PORT:-8889} # the collector beside it has 8888
                # These keep the names as documented, with no _total or _seconds added.
                without_type_suffix: true
                without_units: true
  pipelines:
    logs:
      receivers: [otlp]
      exporters: [elasticsearch]
