package guarantee

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func noQueue(queuedByDefault bool) rule {
	return func(u use) finding.Result {
		section, written := u.get("sending_queue")
		queue, _ := section.(map[string]any)
		var result finding.Result
		switch {
		case written && queue["enabled"] == false, !written && !queuedByDefault:
			return finding.Result{}
		case queue["wait_for_result"] == true:
			result = finding.Warnf("%s has a queue that waits for each result, which the guarantee is not tested with", named(u.id))
		case queue["storage"] != nil:
			result = finding.Failf("%s has a persistent queue, which discards events on a permanent error", named(u.id))
		case written:
			result = finding.Failf("%s has a queue, which accepts events that are only in memory", named(u.id))
		default:
			result = finding.Failf("%s has a queue by default, which accepts events that are only in memory", named(u.id))
		}
		return result.Fix("set `sending_queue: {enabled: false}` on %s; Box is the queue", named(u.id))
	}
}

// blank matches a setting whose environment variable was empty, which leaves nothing, or only a prefix such as "https://" or
// "Bearer".
var blank = regexp.MustCompile(`^\s*(https?://|ApiKey|Basic|Bearer)?\s*$`)

// filledIn returns a rule that fails if the setting at key, an address or a secret, is empty. The rule applies only with
// --env-file, when the service's variables are known.
func filledIn(key string) rule {
	return func(u use) finding.Result {
		value, written := u.get(key)
		if text, isText := value.(string); !u.OfService || !written || value != nil && (!isText || !blank.MatchString(text)) {
			return finding.Result{}
		}
		return finding.Failf("the `%s` of %s is empty", strings.TrimPrefix(key, "headers::"), named(u.id)).
			Fix("fill in its variable in the service's file, or name your own backend's example in OTELCOL_OPTIONS")
	}
}

// isURL returns a rule that fails if the setting at key is not an http or https URL. The collector would start with such an
// address, and then fail every request.
func isURL(key string) rule {
	return func(u use) finding.Result {
		value, _ := u.get(key)
		if text := fmt.Sprint(value); value == nil || blank.MatchString(text) || isHTTP(text) {
			return finding.Result{}
		}
		return finding.Failf("the `%s` of %s is no http or https URL", key, named(u.id)).Fix("start it with one scheme and the host, as in https://example.com")
	}
}

func isHTTP(text string) bool {
	address, err := url.Parse(text)
	// A host that ends in a colon means that the scheme is doubled, as in https://https://example.com, because the config and a
	// variable each gave one.
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != "" && !strings.HasSuffix(address.Host, ":")
}

// reachesOTLP fails an OTLP/HTTP exporter whose URL cannot be an OTLP logs endpoint, such as Loki's push API or Splunk's HEC. The
// exporter appends /v1/logs to `endpoint`, but uses `logs_endpoint` unchanged.
func reachesOTLP(u use) finding.Result {
	key := "endpoint"
	if u.text("logs_endpoint") != "" {
		key = "logs_endpoint"
	}
	address, err := url.Parse(u.text(key))
	if result := isURL(key)(u); result.Status != "" || err != nil {
		return result
	}
	switch path := strings.TrimRight(address.Path, "/"); {
	case strings.Contains(path, "/api/v1/push"), strings.Contains(path, "/api/prom/push"):
		return finding.Failf("the `%s` of %s is Loki's own push API, which does not take OTLP", key, named(u.id)).
			Fix("use Loki's /otlp as `endpoint`, as in https://loki.example.com/otlp")
	case strings.Contains(path, "/services/collector"):
		return finding.Failf("the `%s` of %s is Splunk's HEC, which does not take OTLP", key, named(u.id)).
			Fix("use the exporter splunk_hec, as examples/splunk.yaml does")
	case key == "endpoint" && strings.HasSuffix(path, "/v1/logs"):
		return finding.Failf("the `endpoint` of %s ends in /v1/logs, which the exporter adds a second time", named(u.id)).Fix("remove that end")
	default:
		return finding.Result{}
	}
}

// sendsLogs fails a splunk_hec exporter whose log_data_enabled is off. A key without a value counts as off, which is how the
// collector reads an empty variable.
func sendsLogs(u use) finding.Result {
	if enabled, written := u.get("log_data_enabled"); !written || enabled == true {
		return finding.Result{}
	}
	return finding.Failf("%s has `log_data_enabled` off, so it discards every event and reports success", named(u.id)).
		Fix("remove `log_data_enabled` from %s", named(u.id))
}

func awaitsAllReplicas(u use) finding.Result {
	if acks, _ := u.get("producer::required_acks"); acks == "all" || fmt.Sprint(acks) == "-1" {
		return finding.Result{}
	}
	return finding.Failf("%s does not wait for Kafka's replicas, so events are lost when a leader dies", named(u.id)).
		Fix("set `producer: {required_acks: -1}` on %s", named(u.id))
}

func hasDefaultRoute(u use) finding.Result {
	if len(pipelinesIn(u.settings["default_pipelines"])) > 0 {
		return finding.Result{}
	}
	return finding.Warnf("the connector %s drops the events that match no route", named(u.id)).Fix("set `default_pipelines` on %s", named(u.id))
}

func routingTable(connector use, _ []pipeline.ID) (routes [][]pipeline.ID) {
	if fallback := pipelinesIn(connector.settings["default_pipelines"]); len(fallback) > 0 {
		routes = append(routes, fallback)
	}
	entries, _ := connector.settings["table"].([]any)
	for _, entry := range entries {
		// Ignore routes with `action: copy`: a copied event also goes on to the next route, so it does not depend on this one.
		if route, _ := entry.(map[string]any); route["action"] != "copy" {
			routes = append(routes, pipelinesIn(route["pipelines"]))
		}
	}
	return routes
}

func eachInTurn(_ use, fed []pipeline.ID) [][]pipeline.ID {
	return slices.Collect(slices.Chunk(fed, 1))
}

// pipelinesIn parses a setting that names pipelines. Like the collector, it accepts a YAML list or a comma-separated string.
func pipelinesIn(value any) (ids []pipeline.ID) {
	names, isList := value.([]any)
	if text, isText := value.(string); !isList && isText {
		for name := range strings.SplitSeq(text, ",") {
			names = append(names, name)
		}
	}
	for _, name := range names {
		var id pipeline.ID
		if id.UnmarshalText([]byte(fmt.Sprint(name))) == nil {
			ids = append(ids, id)
		}
	}
	return ids
}
