// Package guarantee tells whether a collector's config meets the conditions of the at-least-once guarantee. It holds the rules of
// both `boxctl check` and the pipelinecheck converter, and judges only the config: it opens no file and makes no call.
package guarantee

import (
	"slices"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// Pipeline is the input to the checks for ways to lose events: a collector's config, one Box receiver in it, and that receiver's
// parsed settings.
type Pipeline struct {
	Collector
	Receiver component.ID
	Storage  *component.ID
	// Drops is set if the receiver's on_permanent_error discards events that the backend rejects.
	Drops bool
	// Receipts is set if the receiver sends receipts, which the setting audit_after turns on. A receipt is a log record that says
	// how many events an hour had, so that a search in the backend can show whether any are missing.
	Receipts bool
	// MapBody is set if the receiver sends each event's body as a map (body_format: map) instead of as JSON text.
	MapBody bool
	// OfService is set if the config was expanded with the systemd service's own variables (--env-file). Only then is an empty
	// endpoint or token reported as a fault, because an operator's shell often lacks variables that the service has.
	OfService bool
	// Ephemeral names the storage that holds a path, if that storage will not outlive the pod, and otherwise returns "". It is
	// mount.Ephemeral, or nil to judge the config alone.
	Ephemeral func(path string) string
}

// Check reports whether the collector's config can lose Box events. It merges all failures and warnings into one result, which is
// OK if there are none.
func (p *Pipeline) Check() finding.Result {
	if findings := p.Findings(); len(findings) > 0 {
		return finding.Merge(findings)
	}
	return finding.OKf("the position is stored, and no batch processor or queue hides a failure")
}

// Findings applies every rule, and returns a failure or a warning for each way in which events can be lost.
func (p *Pipeline) Findings() []finding.Result {
	w := &walk{Pipeline: p, followed: map[pipeline.ID]reach{}}
	w.checkStorage()
	if p.Drops {
		w.add(finding.Warnf("`on_permanent_error` drops events that the backend rejects").Fix("set it to `set_aside` or `hold`"))
	}
	switch reached := w.fanOut(p.fedBy(p.Receiver)); {
	case len(w.followed) == 0:
		w.add(finding.Failf("the receiver is in no logs pipeline, so it never runs").Fix("list it under `service::pipelines::logs::receivers`"))
	case reached.stored == storedNone:
		w.add(finding.Warnf("nothing stores the events, though the checkpoint moves past them").
			Fix("add your backend's exporter to the pipeline; after a trial without it, begin with a new `storage`"))
	case reached.stored == storedSome:
		w.add(finding.Warnf("a connector sends some events only where nothing stores them").
			Fix("end each of its routes in your backend's exporter").Fix(excludeInstead))
	case p.Receipts:
		for _, exporter := range reached.shortOfReceipts() {
			w.add(finding.Warnf("a connector can send events past %s, whose hours are then short of their receipts", named(exporter)).
				Fix("send every event to %s", named(exporter)).Fix(excludeInstead))
		}
	}
	return w.results
}

// walk traverses a collector's pipelines from the Box receiver to each exporter, and collects the findings about the components on
// the way.
type walk struct {
	*Pipeline
	results  []finding.Result
	followed map[pipeline.ID]reach
}

func (w *walk) add(results ...finding.Result) { w.results = append(w.results, results...) }

func (w *walk) checkStorage() {
	switch id := w.Storage; {
	case id == nil:
		w.add(finding.Failf("no `storage` is set, so a restart loses or duplicates events").Fix("set `storage` to an extension such as file_storage"))
	case !w.runs(*id):
		w.add(finding.Failf("the storage extension %s does not run", named(*id)).
			Fix("define it under `extensions`, and list it under `service::extensions`"))
	default:
		w.add(storages.judge(use{w.Pipeline, *id, w.Extensions[*id]})...)
	}
}

// fanOut checks pipelines that each receive every record. It skips metrics and traces pipelines, which store no events.
func (w *walk) fanOut(ids []pipeline.ID) (reached reach) {
	for _, id := range ids {
		if id.Signal() == pipeline.SignalLogs {
			reached = reached.plus(w.follow(id))
		}
	}
	return reached
}

func (w *walk) follow(id pipeline.ID) reach {
	if reached, followed := w.followed[id]; followed {
		return reached
	}
	// Mark the pipeline as visited before following it, so that a cycle of connectors cannot recurse forever.
	w.followed[id] = reach{}
	stages, reached := w.Service.Pipelines[id], reach{}
	for _, processor := range stages.Processors {
		w.checkProcessor(processor, id)
	}
	if len(stages.Exporters) == 0 {
		w.add(finding.Failf("the pipeline %s has no exporter", pipelineName(id)).Fix("list one under its `exporters`"))
		reached = brokenPath
	}
	for _, exit := range stages.Exporters {
		reached = reached.plus(w.leaveBy(exit))
	}
	w.followed[id] = reached
	return reached
}

func (w *walk) checkProcessor(id component.ID, in pipeline.ID) {
	settings, defined := w.Processors[id]
	if !defined {
		w.add(undefined(id, "processors"))
		return
	}
	for _, result := range processors.judge(use{w.Pipeline, id, settings}) {
		removal := []finding.Text{finding.Textf("remove %s from the pipeline %s", named(id), pipelineName(in))}
		if w.carriesOtherData(in) {
			removal = []finding.Text{finding.Textf(ownPipeline), finding.Textf("leave %s out of Box's own pipeline", named(id))}
		}
		result.Fixes = append(removal, result.Fixes...)
		w.add(result)
	}
}

func (w *walk) leaveBy(id component.ID) reach {
	if settings, defined := w.Exporters[id]; defined {
		w.add(exporters.judge(use{w.Pipeline, id, settings})...)
		if exporters.row(id).storesNothing {
			return reach{}
		}
		return storedBy(id)
	}
	settings, defined := w.Connectors[id]
	switch fed := w.fedBy(id); {
	case !defined:
		w.add(undefined(id, "exporters"))
	case len(fed) == 0:
		w.add(finding.Failf("the connector %s leads to no pipeline", named(id)).Fix("list %s under a pipeline's `receivers`", named(id)))
	case !slices.ContainsFunc(fed, func(id pipeline.ID) bool { return id.Signal() == pipeline.SignalLogs }):
		return reach{}
	default:
		return w.cross(use{w.Pipeline, id, settings}, fed)
	}
	return brokenPath
}

// cross checks a connector, and the pipelines that it feeds, for ways to lose events. It returns the exporters that the events
// reach. Behind a connector that divides the events, such as routing, an exporter gets every event only if all routes lead to it.
func (w *walk) cross(connector use, fed []pipeline.ID) reach {
	w.add(connectors.judge(connector)...)
	reached := w.fanOut(fed)
	routes := connectors.row(connector.id).routes
	if routes == nil {
		return reached
	}
	reached.receipts = nil
	for _, route := range routes(connector, fed) {
		along := w.fanOut(route.pipelines)
		if route.takesReceipts {
			reached.receipts = union(reached.receipts, along.receipts)
		}
		if !route.copies {
			reached = reached.narrowedBy(along)
		}
	}
	return reached
}

func undefined(id component.ID, section string) finding.Result {
	return finding.Failf("a pipeline lists %s, which is not defined", named(id)).Fix("define %s under `%s`", named(id), section)
}

func pipelineName(id pipeline.ID) finding.Text {
	return finding.Private(id.String(), id.Signal().String())
}
