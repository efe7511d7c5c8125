package boxreceiver

import (
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.yaml.in/yaml/v3"
)

// captures returns the first capture group of every match of a regular expression in the text.
func captures(pattern, text string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func codeBlocks(language, page string) []string {
	return captures("(?s)```"+language+"\n(.*?)```", page)
}

func section(t *testing.T, path, heading string) string {
	t.Helper()
	_, text, found := strings.Cut(readFile(t, path), "\n## "+heading+"\n")
	require.True(t, found, heading)
	text, _, _ = strings.Cut(text, "\n## ")
	return text
}

// configKeys lists the dotted config keys of a config struct. It descends only into the struct types of this package.
func configKeys(prefix string, of reflect.Type) []string {
	if get, optional := reflect.PointerTo(of).MethodByName("Get"); optional {
		of = get.Type.Out(0).Elem()
	}
	if of.Kind() != reflect.Struct || of.PkgPath() != reflect.TypeFor[Config]().PkgPath() {
		return []string{strings.TrimPrefix(prefix, ".")}
	}
	var keys []string
	for field := range of.Fields() {
		if key := field.Tag.Get("mapstructure"); key != "" && key != ",squash" {
			keys = append(keys, configKeys(prefix+"."+key, field.Type)...)
		}
	}
	return keys
}

func TestDocsListEveryConfigKeyWithItsDefault(t *testing.T) {
	var documented []string
	defaults := map[string]any{}
	for _, table := range captures(`(?s)\n\| Key \|.*?\n\|-.*?\n(.*?)\n\n`, readFile(t, "docs/configuration.md")) {
		for row := range strings.Lines(table) {
			cells := strings.Split(row, " | ")
			key := strings.Trim(cells[0], "|` ")
			documented = append(documented, key)
			if len(cells) == 3 && strings.HasPrefix(cells[1], "`") && key != "proxy_url" {
				var value any
				require.NoError(t, yaml.Unmarshal([]byte(strings.Trim(cells[1], "`")), &value))
				defaults[strings.ReplaceAll(key, ".", confmap.KeyDelimiter)] = value
			}
		}
	}
	fromConfighttp := []string{"auth", "endpoint", "timeout", "proxy_url", "tls", "headers"}
	assert.ElementsMatch(t, append(configKeys("", reflect.TypeFor[Config]()), fromConfighttp...), documented)

	config := &Config{Client: createDefaultConfig().(*Config).Client}
	require.NoError(t, confmap.NewFromStringMap(defaults).Unmarshal(config))
	assert.Equal(t, createDefaultConfig(), component.Config(config))
}

func TestReadmeShowsTheRealDefaults(t *testing.T) {
	defaults := map[string]reflect.Value{}
	for field, value := range reflect.ValueOf(createDefaultConfig()).Elem().Fields() {
		defaults[field.Tag.Get("mapstructure")] = value
	}
	rows := captures(`(?m)^\| (.*) \|$`, section(t, "README.md", "Main settings"))
	require.Greater(t, len(rows), 1)
	for _, row := range rows[1:] {
		cells := strings.Split(strings.ReplaceAll(row, "`", ""), " | ")
		key, shown := cells[0], cells[1]
		require.Contains(t, defaults, key)
		if shown == "none" {
			assert.True(t, defaults[key].IsZero(), "%s has a default", key)
			continue
		}
		config := createDefaultConfig()
		require.NoError(t, confmap.NewFromStringMap(map[string]any{key: shown}).Unmarshal(config), key)
		assert.Equal(t, createDefaultConfig(), config, key)
	}
}

func TestConfigsInTheDocsUseRealKeys(t *testing.T) {
	paths, err := filepath.Glob("docs/*.md")
	require.NoError(t, err)
	checked := 0
	for _, path := range append(paths, "README.md") {
		for _, block := range codeBlocks("yaml", readFile(t, path)) {
			var document map[string]any
			require.NoError(t, yaml.Unmarshal([]byte(block), &document), block)
			// Some YAML blocks are collector builder manifests, where receivers is a list. They are skipped.
			receivers, _ := document["receivers"].(map[string]any)
			for _, settings := range receivers {
				require.NoError(t, confmap.NewFromStringMap(settings.(map[string]any)).Unmarshal(createDefaultConfig()), block)
				checked++
			}
		}
	}
	assert.Positive(t, checked)
}

// emittedAttributes lists the attribute names that the converter emits for the test events and a receipt, with ecs_attributes
// off.
func emittedAttributes(t *testing.T) []string {
	t.Helper()
	c := withEverything
	c.withECS = false
	return namesEmittedBy(t, c)
}

func namesEmittedBy(t *testing.T, c converter) []string {
	t.Helper()
	records := append(parse(allFixtures(t)...), aReceipt.Record(observedAt))
	records[0].Recovered = true
	emitted := c.toLogs(records).ResourceLogs().At(0).Resource().Attributes().AsRaw()
	for _, r := range records {
		maps.Copy(emitted, attributesBy(c, r))
	}
	return slices.Sorted(maps.Keys(emitted))
}

func TestDocsListEveryAttribute(t *testing.T) {
	listed := func(heading string) []string {
		firstCells := captures(`(?m)^\| (.*?) \|`, section(t, "docs/events.md", heading))
		return captures("`(.*?)`", strings.Join(firstCells, " "))
	}
	assert.ElementsMatch(t, emittedAttributes(t), listed("Attributes"))
	assert.ElementsMatch(t, namesEmittedBy(t, withEverything), append(listed("Attributes"), listed("ECS attributes")...))
}

func TestDocsAndExamplesNameOnlyEmittedAttributes(t *testing.T) {
	const dotted = `(?:^|[^\w./-])((?:box|user|client|file|geo|session|security_rule|gen_ai|service|log\.record)\.[a-z0-9_.]*[a-z0-9])`
	// These names in the docs look like attributes but are not: a data set, two event names, two domains, a label that
	// loki.yaml sets, and a key of the collector's config.
	known := append(namesEmittedBy(t, withEverything),
		"box.audit", "box.download", "box.receipt", "box.com", "box.net", "service.namespace", "service.extensions")
	for _, pattern := range []string{"*.md", "docs/*.md", "examples/*.yaml"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, paths)
		for _, path := range paths {
			assert.Subset(t, known, captures(dotted, readFile(t, path)), path)
		}
	}
}

func TestRecordsInTheDocsAreWhatTheirBodiesGive(t *testing.T) {
	for path, heading := range map[string]string{"README.md": "A record", "docs/events.md": "A whole record"} {
		t.Run(path, func(t *testing.T) {
			var shown struct {
				Resource, Attributes map[string]any
				Timestamp            time.Time
				EventName            string `yaml:"event_name"`
				Severity, Body       string
			}
			require.NoError(t, yaml.Unmarshal([]byte(codeBlocks("yaml", section(t, path, heading))[0]), &shown))
			shown.Attributes["file.size"] = int64(shown.Attributes["file.size"].(int))

			logs := convert(BodyFormatJSON, shown.Body)
			record := recordsOf(logs)[0]
			assert.Equal(t, shown.Resource, logs.ResourceLogs().At(0).Resource().Attributes().AsRaw())
			assert.Equal(t, shown.Attributes, record.Attributes().AsRaw())
			assert.Equal(t, shown.Timestamp, record.Timestamp().AsTime())
			assert.Equal(t, shown.EventName, record.EventName())
			assert.Equal(t, shown.Severity, record.SeverityText())
		})
	}
}

// A security review relies on the table of personal data, so a new attribute that names a person or a place has to be added to it.
func TestSecurityPageListsEveryAttributeWithPersonalData(t *testing.T) {
	personal := regexp.MustCompile(`email|full_name|(user|admin|owner|session|target)\.(id|name)$|^related\.|address|\.ip$|^geo\.`)
	table, _, _ := strings.Cut(section(t, "docs/security.md", "Personal data in a record"), "\n### ")
	for _, name := range namesEmittedBy(t, withEverything) {
		if personal.MatchString(name) {
			assert.Contains(t, table, "`"+name+"`")
		}
	}
}
