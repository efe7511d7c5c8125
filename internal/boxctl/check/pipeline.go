package check

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

// Components are the settings of one kind of component, as they were written.
type Components map[component.ID]map[string]any

// Collector is the part of a collector's config that decides whether "accepted" means "stored".
type Collector struct {
	Receivers  Components `mapstructure:"receivers"`
	Processors Components `mapstructure:"processors"`
	Exporters  Components `mapstructure:"exporters"`
	Connectors Components `mapstructure:"connectors"`
	Extensions Components `mapstructure:"extensions"`
	Service    struct {
		Extensions []component.ID `mapstructure:"extensions"`
		Pipelines  map[pipeline.ID]struct {
			Receivers  []component.ID `mapstructure:"receivers"`
			Processors []component.ID `mapstructure:"processors"`
			Exporters  []component.ID `mapstructure:"exporters"`
		} `mapstructure:"pipelines"`
	} `mapstructure:"service"`
}

// BoxReceivers lists those that are defined or that a pipeline names, in order.
func (c Collector) BoxReceivers() []component.ID {
	ids := slices.Collect(maps.Keys(c.Receivers))
	for _, stages := range c.Service.Pipelines {
		ids = append(ids, stages.Receivers...)
	}
	ids = slices.DeleteFunc(ids, func(id component.ID) bool { return id.Type() != metadata.Type })
	slices.SortFunc(ids, byName)
	return slices.Compact(ids)
}

func byName[ID fmt.Stringer](a, b ID) int { return strings.Compare(a.String(), b.String()) }

// Pipeline is a receiver's place in a collector.
type Pipeline struct {
	Collector
	Receiver component.ID
	Storage  *component.ID
	// Drops is set if on_permanent_error discards events.
	Drops bool
	// OfService is set if the variables are all that the collector will have. A shell may well lack the backend's.
	OfService bool
}

var (
	// bufferingProcessors accept events that are only in memory.
	bufferingProcessors = []string{"batch", "queue_batch", "queuebatch", "logdedup", "log_dedup"}
	// directConnectors pass on the answer of the pipelines behind them.
	directConnectors = []string{"forward", "routing", "roundrobin", "round_robin"}
	// blank matches what is left of a setting when its variable is empty.
	blank = regexp.MustCompile(`^\s*(https?://|ApiKey|Basic|Bearer)?\s*$`)
	// queuedByDefault lists the exporters that are known.
	queuedByDefault = map[string]bool{
		"otlp": true, "otlp_grpc": true, "otlp_http": true, "otlphttp": true, "splunk_hec": true, "elasticsearch": true,
		"debug": false, "file": false, "nop": false,
	}
)

func (p *Pipeline) check() Result {
	if p == nil {
		return found(Skipped, "needs a config; name it with --config")
	}
	results := p.checkStorage()
	if p.Drops {
		results = append(results, found(Warn, "`on_permanent_error` drops events that the backend refuses").
			fix("set it to `set_aside` or `hold`"))
	}
	followed := map[pipeline.ID]bool{}
	if results = append(results, p.follow(p.Receiver, followed)...); len(followed) == 0 {
		results = append(results, found(Fail, "the receiver is in no logs pipeline, so it never runs").
			fix("list it under `service::pipelines::logs::receivers`"))
	}
	if len(results) == 0 {
		return found(OK, "the position is stored, and no batch processor or queue hides a failure")
	}
	return merge(results)
}

func (p *Pipeline) checkStorage() []Result {
	if p.Storage == nil {
		return []Result{found(Fail, "no `storage` is set, so a restart loses or repeats events").
			fix("set `storage` to an extension such as file_storage")}
	}
	id := *p.Storage
	switch settings, defined := p.Extensions[id]; {
	case !defined, !slices.Contains(p.Service.Extensions, id):
		return []Result{found(Fail, "the storage extension %s does not run", named(id)).
			fix("define it under `extensions`, and list it under `service::extensions`")}
	case id.Type().String() == "file_storage" && settings["fsync"] != true:
		return []Result{found(Warn, "%s has no fsync, so a power cut can corrupt the checkpoint", named(id)).
			fix("set `fsync: true` on %s", named(id))}
	default:
		return nil
	}
}

// follow checks each logs pipeline that a receiver or connector feeds.
func (p *Pipeline) follow(source component.ID, followed map[pipeline.ID]bool) (results []Result) {
	for _, id := range slices.SortedFunc(maps.Keys(p.Service.Pipelines), byName) {
		stages := p.Service.Pipelines[id]
		if followed[id] || id.Signal() != pipeline.SignalLogs || !slices.Contains(stages.Receivers, source) {
			continue
		}
		followed[id] = true
		name := private(id.String(), id.Signal().String())
		for _, processor := range stages.Processors {
			if _, defined := p.Processors[processor]; !defined {
				results = append(results, undefined(processor, "processors"))
			} else if slices.Contains(bufferingProcessors, processor.Type().String()) {
				results = append(results, found(Fail, "the processor %s accepts events that are only in memory", named(processor)).
					fix("remove %s from the pipeline %s; a page is already a batch", named(processor), name))
			}
		}
		if len(stages.Exporters) == 0 {
			results = append(results, found(Fail, "the pipeline %s has no exporter", name).fix("list one under its `exporters`"))
		}
		for _, exporter := range stages.Exporters {
			results = append(results, p.checkExit(exporter, followed)...)
		}
	}
	return results
}

func (p *Pipeline) checkExit(id component.ID, followed map[pipeline.ID]bool) []Result {
	if settings, defined := p.Exporters[id]; defined {
		return append(p.checkFilledIn(id, settings), checkExporter(id, settings)...)
	}
	if _, defined := p.Connectors[id]; !defined {
		return []Result{undefined(id, "exporters")}
	}
	if !p.feedsAPipeline(id) {
		return []Result{found(Fail, "the connector %s leads to no pipeline", named(id)).fix("list %s under a pipeline's `receivers`", named(id))}
	}
	before := len(followed)
	results := p.follow(id, followed)
	if len(followed) > before && !slices.Contains(directConnectors, id.Type().String()) {
		results = append(results, cannotTell("connector", id))
	}
	return results
}

func (p *Pipeline) feedsAPipeline(id component.ID) bool {
	for _, stages := range p.Service.Pipelines {
		if slices.Contains(stages.Receivers, id) {
			return true
		}
	}
	return false
}

// checkFilledIn finds an address or a secret whose variable was left empty.
func (p *Pipeline) checkFilledIn(id component.ID, settings map[string]any) (results []Result) {
	if !p.OfService {
		return nil
	}
	headers, _ := settings["headers"].(map[string]any)
	for _, key := range []string{"endpoint", "token", "api_key", "Authorization"} {
		value, written := settings[key]
		if !written {
			value, written = headers[key]
		}
		if text, isText := value.(string); written && value == nil || isText && blank.MatchString(text) {
			results = append(results, found(Fail, "the `%s` of %s is empty", key, named(id)).
				fix("fill in its variable in the service's file, or name your own backend's example in OTELCOL_OPTIONS"))
		}
	}
	return results
}

func checkExporter(id component.ID, settings map[string]any) []Result {
	kind := id.Type().String()
	queued, known := queuedByDefault[kind]
	section, written := settings["sending_queue"]
	queue, _ := section.(map[string]any)
	if written {
		queued = queue["enabled"] != false
	}
	turnOff := textf("set `sending_queue: {enabled: false}` on %s; Box is the queue", named(id))
	var result Result
	switch {
	case queued && queue["wait_for_result"] == true:
		result = found(Warn, "%s has a queue that waits for each result, which the guarantee is not tested with", named(id)).fix("%s", turnOff)
	case queued && queue["storage"] != nil:
		result = found(Fail, "%s has a persistent queue, which discards events on a permanent error", named(id)).fix("%s", turnOff)
	case queued && written:
		result = found(Fail, "%s has a queue, which accepts events that are only in memory", named(id)).fix("%s", turnOff)
	case queued:
		result = found(Fail, "%s has a queue by default, which accepts events that are only in memory", named(id)).fix("%s", turnOff)
	case !known:
		result = cannotTell("exporter", id)
	case kind == "file":
		result = found(Warn, "%s buffers what it writes, so a crash can lose the last events", named(id)).
			fix("use it only where that is acceptable")
	case kind == "elasticsearch":
		result = found(Warn, "%s reports success for documents that Elasticsearch refuses", named(id)).
			fix("send through the gateway, as examples/elastic-gateway.yaml does")
	default:
		return nil
	}
	return []Result{result}
}

func cannotTell(kind string, id component.ID) Result {
	return found(Warn, "cannot tell whether the %s %s accepts events before they are stored", kind, named(id)).
		fix("turn off any queue or batching that %s has, as with `sending_queue: {enabled: false}`", named(id))
}

func undefined(id component.ID, section string) Result {
	return found(Fail, "a pipeline lists %s, which is not defined", named(id)).fix("define %s under `%s`", named(id), section)
}

// named keeps the operator's own part of a name, which may be a customer's or a host's, out of a bug report.
func named(id component.ID) Text { return private(id.String(), id.Type().String()) }
