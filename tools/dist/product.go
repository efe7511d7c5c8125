package main

import (
	"path"
	"path/filepath"
)

// product is what one package holds. Its unit and conf files are in packaging/NAME.
type product struct {
	name string
	// description has a summary as its first line.
	description string
	// programs has the collector first.
	programs []program
	// sharePatterns has patterns of files and folders, which keep their paths below /usr/share/NAME.
	sharePatterns []string
	// splunkApp is a folder to pack as Splunk wants it.
	splunkApp string
	// stateFolder is empty for a product that keeps no state.
	stateFolder string
	// imageConfig is the config that the image reads if it is given no arguments.
	imageConfig string
}

type program struct {
	name string
	// source is the folder of its main package.
	source string
}

func collector(sources string) product {
	return product{
		name: "otelcol-box",
		description: "OpenTelemetry Collector that ships the audit trail of Box\n" +
			"It reads the Events API of Box, and delivers each event at least once to\n" +
			"Splunk, Elastic, Loki or any backend that takes OTLP. It comes with boxctl,\n" +
			"which checks a config against its tenant, and with detections for each backend.",
		programs:      []program{{"otelcol-box", filepath.Join(sources, "otelcol-box")}, {"boxctl", "cmd/boxctl"}},
		sharePatterns: []string{"README.md", "docs", "content", "examples/*.yaml", "examples/helm", "examples/gateway/config.yaml"},
		splunkApp:     "content/splunk",
		stateFolder:   "/var/lib/otelcol-box",
		imageConfig:   "/etc/otelcol-box/config.yaml",
	}
}

func gateway(sources string) product {
	return product{
		name: "otelcol-gateway",
		description: "OpenTelemetry Collector between otelcol-box and Elasticsearch\n" +
			"It takes OTLP from otelcol-box, and answers only once a self-managed\n" +
			"Elasticsearch has stored the events.",
		programs:      []program{{"otelcol-gateway", filepath.Join(sources, "otelcol-gateway")}},
		sharePatterns: []string{"examples/gateway/config.yaml"},
		imageConfig:   "/usr/share/otelcol-gateway/examples/gateway/config.yaml",
	}
}

func (p product) shareFolder() string { return path.Join("/usr/share", p.name) }
