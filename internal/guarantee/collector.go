package guarantee

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

// Components holds one section of a collector's config, such as `exporters`: the untyped settings of each component, by id.
type Components map[component.ID]map[string]any

// Collector holds the components and pipelines of a collector's config. They are inspected to tell whether a Box event could be
// lost between the receiver and the backend.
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

// ReadCollector extracts the components and pipelines from a collector's config, so that the rules can follow where Box events go.
// It does not change conf.
func ReadCollector(conf *confmap.Conf) (collector Collector, err error) {
	// Decode with mapstructure directly. confmap's Unmarshal would need a second confmap.Conf, and so two more copies of the whole
	// config at every start of the collector.
	decoder, err := mapstructure.NewDecoder(&mapstructure.DecoderConfig{Result: &collector, DecodeHook: mapstructure.TextUnmarshallerHookFunc()})
	if err == nil {
		err = decoder.Decode(unwrap(conf.ToStringMap()))
	}
	return collector, err
}

// unwrap replaces confmap's internal wrappers in a config tree with the plain values that they hold, in place, so that the tree
// can be decoded. confmap wraps the value of every ${...} reference. Its ToStringMap removes most wrappers, but misses nested
// ones, such as that of a ${env:...} inside a ${file:...}.
func unwrap(value any) any {
	switch value := value.(type) {
	case map[string]any:
		for key, inner := range value {
			value[key] = unwrap(inner)
		}
	case []any:
		for i, inner := range value {
			value[i] = unwrap(inner)
		}
	case nil, string, bool, int:
	default:
		if plain := confmap.NewFromStringMap(map[string]any{"key": value}).Get("key"); reflect.TypeOf(plain) != reflect.TypeOf(value) {
			return unwrap(plain)
		}
	}
	return value
}

// ReceiverConf returns a copy of one receiver's section of a collector's resolved config.
func ReceiverConf(conf *confmap.Conf, id component.ID) (*confmap.Conf, error) {
	// Look up "receivers" and then the receiver's id in two steps. The single key "receivers::box" would find nothing if the
	// `receivers` section is included from a ${file:...}.
	receivers, err := conf.Sub("receivers")
	if err != nil {
		return nil, err
	}
	return receivers.Sub(id.String())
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

// runs reports whether an extension is both defined and listed under service::extensions.
func (c Collector) runs(extension component.ID) bool {
	_, defined := c.Extensions[extension]
	return defined && slices.Contains(c.Service.Extensions, extension)
}

// carriesOtherData reports whether a pipeline gets data from any receiver but a Box receiver, directly or through connectors.
func (c Collector) carriesOtherData(id pipeline.ID) bool {
	sources := slices.Clone(c.Service.Pipelines[id].Receivers)
	for i := 0; i < len(sources); i++ {
		if _, isConnector := c.Connectors[sources[i]]; !isConnector && sources[i].Type() != metadata.Type {
			return true
		}
		// If this source is a connector, its data comes from the pipelines that export to it, so check their receivers too. union
		// adds no receiver twice, so the loop ends even if connectors form a cycle.
		for _, upstream := range c.Service.Pipelines {
			if slices.Contains(upstream.Exporters, sources[i]) {
				sources = union(sources, upstream.Receivers)
			}
		}
	}
	return false
}

// exportsOtherData reports whether an exporter is in any pipeline that carries other data than Box's.
func (c Collector) exportsOtherData(exporter component.ID) bool {
	for id, stages := range c.Service.Pipelines {
		if slices.Contains(stages.Exporters, exporter) && c.carriesOtherData(id) {
			return true
		}
	}
	return false
}

// named formats a component's id for a report. The public wording, for bug reports, has only the component's type, because the
// part after the slash may name a customer or a host.
func named(id component.ID) finding.Text { return finding.Private(id.String(), id.Type().String()) }
