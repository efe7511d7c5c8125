package guarantee

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// table holds the checks for ways to lose events for one kind of collector component, such as exporters, listed by component type.
type table struct {
	rows []row
	// unknown holds the checks to run on a component whose type this package does not know, such as a third-party exporter.
	unknown rules
}

// row says how to check certain component types, such as the splunk_hec exporter, for ways to lose events. The fields types and
// settings are space-separated lists of names.
type row struct {
	types string
	// settings lists the component's config keys that are known to be harmless or that have a check of their own. Any other key in
	// the user's config gets a warning, because it might make the component lose events.
	settings string
	rules    rules
	// storesNothing marks an exporter, such as debug or nop, that sends events to no backend.
	storesNothing bool
	// routes is set for a connector that sends each record to only some of its pipelines, such as routing or round_robin. It
	// returns the groups of pipelines that a record can go to. It is nil if every record goes to every pipeline.
	routes func(connector use, fed []pipeline.ID) []route
}

// A rule checks one configured component for a way to lose events, and returns the zero Result if it finds none. A rule never
// quotes a setting's value, which may hold a password.
type (
	rule  func(use) finding.Result
	rules []rule
)

// use is one configured component that a rule checks: its id, its settings and the collector config around it.
type use struct {
	*Pipeline
	id       component.ID
	settings map[string]any
}

// get returns the setting at a nested key such as producer::required_acks, and whether the config has the key. A key that is
// present has a nil value if it refers to an empty environment variable.
func (u use) get(key string) (value any, written bool) {
	value = u.settings
	for part := range strings.SplitSeq(key, "::") {
		section, _ := value.(map[string]any)
		value, written = section[part]
	}
	return value, written
}

func (u use) text(key string) string {
	value, _ := u.get(key)
	text, _ := value.(string)
	return text
}

// isOn reads a boolean setting as the collector does: a missing key has its default, and a key without a value is false. For a
// value that is not a boolean it returns the default, since the collector refuses to start with such a value anyway.
func (u use) isOn(key string, byDefault bool) bool {
	switch value, written := u.get(key); {
	case value == true:
		return true
	case value == false, written && value == nil:
		return false
	default:
		return byDefault
	}
}

// change adds a suggested fix, such as turning off a queue, to a warning or failure about an exporter. If the exporter also carries
// data that is not from Box, it suggests making the change on a separate exporter for Box, so that the other data is unaffected.
func (u use) change(result finding.Result, advice string) finding.Result {
	if u.exportsOtherData(u.id) {
		return result.Fix(ownPipeline).Fix("%s on Box's own exporter", advice)
	}
	return result.Fix("%s on %s", advice, named(u.id))
}

const ownPipeline = "keep the settings of your other data, and give Box a pipeline of its own, `logs/box`, with its own exporter, " +
	"as examples/existing-collector.yaml does"

// listOf reads a setting that is a list. It also accepts a comma-separated string, as the collector does for a list of strings.
func listOf(value any) []any {
	list, _ := value.([]any)
	if text, isText := value.(string); isText {
		for item := range strings.SplitSeq(text, ",") {
			list = append(list, item)
		}
	}
	return list
}

func (t table) row(id component.ID) row {
	for _, r := range t.rows {
		if slices.Contains(strings.Fields(r.types), id.Type().String()) {
			return r
		}
	}
	return row{settings: everySetting, rules: t.unknown}
}

// keyLike matches text that looks like a config key. Other keys are not printed, since they may be part of a secret that YAML
// parsed as a key.
var keyLike = regexp.MustCompile(`^[a-z][a-z0-9_]{0,39}$`)

func (t table) judge(u use) (results []finding.Result) {
	r := t.row(u.id)
	for _, rule := range r.rules {
		if result := rule(u); result.Status != "" {
			results = append(results, result)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(u.settings)) {
		if r.settings == everySetting || slices.Contains(strings.Fields(r.settings), key) {
			continue
		}
		setting := finding.Textf("a setting")
		if keyLike.MatchString(key) && u.settings[key] != nil {
			setting = finding.Private("`"+key+"`", "a setting")
		}
		results = append(results, finding.Warnf("cannot tell whether %s of %s can lose events", setting, named(u.id)).
			Fix("remove it, or read in the component's documentation that it drops nothing"))
	}
	return results
}

// warns returns a rule that gives the same warning whatever the component's settings. detail has a %s for the component's name,
// and fix may be empty.
func warns(detail, fix string) rule {
	return func(u use) finding.Result {
		result := finding.Warnf(detail, named(u.id))
		if fix != "" {
			result = result.Fix("%s", fix)
		}
		return result
	}
}

func cannotTell(whether, fix string) rule {
	return warns("cannot tell whether "+whether, fix)
}
