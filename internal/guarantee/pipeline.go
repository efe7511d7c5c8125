// Package guarantee tells whether a collector's config meets the conditions of the at-least-once guarantee.
package guarantee

import (
	"slices"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// Pipeline is the input of the `pipeline` check: a collector's config and the Box receiver in it to check.
type Pipeline struct {
	Collector
	Receiver component.ID
	Storage  *component.ID
	// Drops is set if the receiver's on_permanent_error discards events that the backend rejects.
	Drops bool
	// OfService is set if the environment came from the service's --env-file, so that an empty variable is a real fault. An
	// operator's shell often lacks the backend's variables.
	OfService bool
}

// stored says whether none, some or all of the events that enter a pipeline or an exporter end up in a backend.
type stored int

const (
	storedNone stored = iota
	storedSome
	// storedAll means that every event reaches a backend. It is also used for a broken path that already has a finding, so that
	// one fault is not reported twice.
	storedAll
)

// walk traverses a collector's pipelines from the Box receiver to each exporter, and collects the findings about the components on
// the way.
type walk struct {
	*Pipeline
	results  []finding.Result
	followed map[pipeline.ID]stored
}

// Check applies every rule, and merges the findings into one result.
func (p *Pipeline) Check() finding.Result {
	if p == nil {
		return finding.Skipf("needs a config; name it with --config")
	}
	w := &walk{Pipeline: p, followed: map[pipeline.ID]stored{}}
	w.checkStorage()
	if p.Drops {
		w.add(finding.Warnf("`on_permanent_error` drops events that the backend rejects").Fix("set it to `set_aside` or `hold`"))
	}
	switch kept := w.fanOut(p.fedBy(p.Receiver)); {
	case len(w.followed) == 0:
		w.add(finding.Failf("the receiver is in no logs pipeline, so it never runs").Fix("list it under `service::pipelines::logs::receivers`"))
	case kept == storedNone:
		w.add(finding.Warnf("nothing stores the events, though the checkpoint moves past them").
			Fix("add your backend's exporter to the pipeline; after a trial without it, begin with a new `storage`"))
	case kept == storedSome:
		w.add(finding.Warnf("a connector sends some events only where nothing stores them").Fix("end each of its routes in your backend's exporter"))
	}
	if len(w.results) == 0 {
		return finding.OKf("the position is stored, and no batch processor or queue hides a failure")
	}
	return finding.Merge(w.results)
}

func (w *walk) add(results ...finding.Result) { w.results = append(w.results, results...) }

func (w *walk) checkStorage() {
	if w.Storage == nil {
		w.add(finding.Failf("no `storage` is set, so a restart loses or duplicates events").Fix("set `storage` to an extension such as file_storage"))
		return
	}
	id := *w.Storage
	if settings, defined := w.Extensions[id]; defined && slices.Contains(w.Service.Extensions, id) {
		w.add(storages.judge(use{w.Pipeline, id, settings})...)
		return
	}
	w.add(finding.Failf("the storage extension %s does not run", named(id)).
		Fix("define it under `extensions`, and list it under `service::extensions`"))
}

// fanOut checks pipelines that each receive every event, and returns the best result among them. It skips metrics and traces
// pipelines, which store no events.
func (w *walk) fanOut(ids []pipeline.ID) (kept stored) {
	for _, id := range ids {
		if id.Signal() == pipeline.SignalLogs {
			kept = max(kept, w.follow(id))
		}
	}
	return kept
}

func (w *walk) follow(id pipeline.ID) stored {
	if kept, followed := w.followed[id]; followed {
		return kept
	}
	// Mark the pipeline as visited before following it, so that a cycle of connectors cannot recurse forever.
	w.followed[id] = storedNone
	stages, kept := w.Service.Pipelines[id], storedNone
	for _, processor := range stages.Processors {
		if settings, defined := w.Processors[processor]; defined {
			for _, result := range processors.judge(use{w.Pipeline, processor, settings}) {
				w.add(result.Fix("remove %s from the pipeline %s", named(processor), pipelineName(id)))
			}
		} else {
			w.add(undefined(processor, "processors"))
		}
	}
	if len(stages.Exporters) == 0 {
		w.add(finding.Failf("the pipeline %s has no exporter", pipelineName(id)).Fix("list one under its `exporters`"))
		kept = storedAll
	}
	for _, exit := range stages.Exporters {
		kept = max(kept, w.leaveBy(exit))
	}
	w.followed[id] = kept
	return kept
}

func (w *walk) leaveBy(id component.ID) stored {
	if settings, defined := w.Exporters[id]; defined {
		w.add(exporters.judge(use{w.Pipeline, id, settings})...)
		if exporters.row(id).storesNothing {
			return storedNone
		}
		return storedAll
	}
	settings, defined := w.Connectors[id]
	switch fed := w.fedBy(id); {
	case !defined:
		w.add(undefined(id, "exporters"))
	case len(fed) == 0:
		w.add(finding.Failf("the connector %s leads to no pipeline", named(id)).Fix("list %s under a pipeline's `receivers`", named(id)))
	case !slices.ContainsFunc(fed, func(id pipeline.ID) bool { return id.Signal() == pipeline.SignalLogs }):
		return storedNone
	default:
		return w.cross(use{w.Pipeline, id, settings}, fed)
	}
	return storedAll
}

func (w *walk) cross(connector use, fed []pipeline.ID) stored {
	w.add(connectors.judge(connector)...)
	most := w.fanOut(fed)
	routes := connectors.row(connector.id).routes
	if routes == nil {
		return most
	}
	least := most
	for _, route := range routes(connector, fed) {
		least = min(least, w.fanOut(route))
	}
	if least < most {
		return storedSome
	}
	return most
}

func undefined(id component.ID, section string) finding.Result {
	return finding.Failf("a pipeline lists %s, which is not defined", named(id)).Fix("define %s under `%s`", named(id), section)
}

func pipelineName(id pipeline.ID) finding.Text {
	return finding.Private(id.String(), id.Signal().String())
}
