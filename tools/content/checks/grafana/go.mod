module github.com/boxreceiver/boxreceiver/tools/content/checks/grafana

go 1.26.0

require github.com/grafana/grafana-foundation-sdk/go v0.0.22
