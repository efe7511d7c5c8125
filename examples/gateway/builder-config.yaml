# The manifest of bin/otelcol-gateway: OTLP in, Elasticsearch out. `make gateway` builds it.
dist:
  name: otelcol-gateway
  output_path: ./.build/otelcol-gateway

receivers:
  - gomod: go.opentelemetry.io/collector/receiver/otlpreceiver v0.146.0

exporters:
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/elasticsearchexporter v0.146.0

extensions:
  - gomod: github.com/boxreceiver/boxreceiver/examples/gateway/bulkcheck v0.0.0
    path: ./examples/gateway/bulkcheck

providers:
  - gomod: go.opentelemetry.io/collector/confmap/provider/envprovider v1.52.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/fileprovider v1.52.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/yamlprovider v1.52.0
