package guarantee

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

// Components holds one section of a collector's config, such as `exporters`: the untyped settings of each component, by id.
type Components map[component.ID]map[string]any

// Collector is the part of a collector's config that decides whether an event which the pipeline has accepted is really stored in
// the backend.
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

// BoxReceivers returns the sorted ids of the Box receivers that the config defines or that a pipeline lists.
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

// fedBy returns the sorted ids of the pipelines, of any signal, that list source (a receiver or connector) among their receivers.
func (c Collector) fedBy(source component.ID) []pipeline.ID {
	return slices.DeleteFunc(slices.SortedFunc(maps.Keys(c.Service.Pipelines), byName), func(id pipeline.ID) bool {
		return !slices.Contains(c.Service.Pipelines[id].Receivers, source)
	})
}

// named formats a component's id for a report. The public wording, for bug reports, has only the component's type, because the
// part after the slash may name a customer or a host.
func named(id component.ID) finding.Text { return finding.Private(id.String(), id.Type().String()) }
