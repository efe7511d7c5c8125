# The manifest of bin/otelcol-gateway: OTLP in, Elasticsearch out. `make gateway` builds it.
dist:
  name: otelcol-gateway
  output_path: ./.build/otelcol-gateway

receivers:
  - gomod: go.opentelemetry.io/collector/receiver/otlpreceiver v0.146.0

# This exporter does not compile against core v0.165.0, which is why the gateway is a collector of its own.
exporters:
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/elasticsearchexporter v0.146.0

extensions:
  - gomod: github.com/boxreceiver/boxreceiver/examples/gateway/bulkcheck v0.0.0
    path: ./examples/gateway/bulkcheck

providers:
  - gomod: go.opentelemetry.io/collector/confmap/provider/envprovider v1.52.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/fileprovider v1.52.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/yamlprovider v1.52.0

# The versions that v0.146.0 asks for have published advisories.
replaces:
  # These are at the collector's versions, and a test keeps them there.
  - github.com/klauspost/compress => github.com/klauspost/compress v1.20.3
  - golang.org/x/crypto => golang.org/x/crypto v0.58.0
  - golang.org/x/net => golang.org/x/net v0.62.0
  - golang.org/x/sys => golang.org/x/sys v0.49.0
  - golang.org/x/text => golang.org/x/text v0.43.0
  - google.golang.org/grpc => google.golang.org/grpc v1.85.0
  # The collector lacks the first of these, and has the others at versions that need a later release of it.
  - github.com/cilium/ebpf => github.com/cilium/ebpf v0.22.0
  - go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp => go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp v0.19.0
  - go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp => go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp v1.43.0
  - go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp => go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp v1.43.0
