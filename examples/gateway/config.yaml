# For bin/otelcol-gateway, behind a collector that runs ../elastic-gateway.yaml.
receivers:
  otlp:
    protocols:
      http:
        endpoint: ${env:GATEWAY_ADDRESS:-localhost:4318}

exporters:
  elasticsearch:
    endpoint: ${env:ELASTICSEARCH_ENDPOINT} # such as https://elasticsearch.example.com:9200
    api_key: ${env:ELASTICSEARCH_API_KEY}
    logs_dynamic_id:
      enabled: true # takes the document id from the attribute elasticsearch.document_id
    sending_queue:
      enabled: false # answer only once Elasticsearch has, so that a failure reaches the Box receiver
    retry:
      # A document that is still refused with 429 after the last retry is dropped without an error. The default is 2.
      max_retries: 1000
      max_interval: 30s

service:
  telemetry:
    metrics:
      level: none # the collector beside it has port 8888
  pipelines:
    logs:
      receivers: [otlp]
      exporters: [elasticsearch]
