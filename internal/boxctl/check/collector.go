package check

import (
	"fmt"
	"maps"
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

// fedBy lists the pipelines of any signal that a receiver or connector feeds, in order.
func (c Collector) fedBy(source component.ID) []pipeline.ID {
	return slices.DeleteFunc(slices.SortedFunc(maps.Keys(c.Service.Pipelines), byName), func(id pipeline.ID) bool {
		return !slices.Contains(c.Service.Pipelines[id].Receivers, source)
	})
}

// named keeps the operator's own part of a name, which may be a customer's or a host's, out of a bug report.
func named(id component.ID) Text { return private(id.String(), id.Type().String()) }
