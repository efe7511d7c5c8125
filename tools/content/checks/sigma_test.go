// Package checks holds content/ to the receiver's names, and Loki's rules to the Sigma rules.
package checks

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	content = "../../../content/"
	docs    = "../../../docs/"
)

// rule is a file of content/sigma. A correlation is read over the rule that it counts.
type rule struct {
	Title, Level         string
	Tags, FalsePositives []string
	Logsource            map[string]string
	Detection            struct {
		Condition  string
		Selections map[string]map[string]any `yaml:",inline"`
	}
	Correlation struct {
		Type, Timespan string
		GroupBy        []string `yaml:"group-by"`
		Condition      struct{ Field, Gte string }
	}
}

func readRules(t *testing.T) map[string]*rule {
	t.Helper()
	rules := map[string]*rule{}
	for _, path := range glob(t, content+"sigma/*") {
		r := &rule{}
		for decoder := yaml.NewDecoder(strings.NewReader(readFile(t, path))); ; {
			err := decoder.Decode(r)
			if errors.Is(err, io.EOF) {
				break
			}
			require.NoError(t, err, path)
		}
		rules[strings.TrimSuffix(filepath.Base(path), ".yml")] = r
	}
	return rules
}

// term is one value that a rule compares an attribute with. The empty value stands for an absent attribute.
type term struct {
	attribute string
	negated   bool
	value     string
}

func (r *rule) terms(t *testing.T) []term {
	t.Helper()
	var terms []term
	for name, selection := range r.Detection.Selections {
		negated := slices.Contains(captures(`not (\w+)`, r.Detection.Condition), name)
		for key, values := range selection {
			attribute, modifier, _ := strings.Cut(key, "|")
			require.Contains(t, []string{"", "exists"}, modifier, "%s: these checks do not know the modifier", r.Title)
			list, isList := values.([]any)
			switch {
			case modifier == "exists":
				terms = append(terms, term{attribute, negated != (values == true), ""})
				continue
			case !isList:
				list = []any{values}
			}
			for _, value := range list {
				terms = append(terms, term{attribute, negated, text(value)})
			}
		}
	}
	return terms
}

func text(value any) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(value)
}

// attributes are those of the manual, which the receiver's own tests hold to what it emits.
func attributes(t *testing.T) []string {
	t.Helper()
	_, section, _ := strings.Cut(readFile(t, docs+"events.md"), "\n## Attributes\n")
	section, _, _ = strings.Cut(section, "\n## ")
	return captures("`(.*?)`", strings.Join(captures(`(?m)^\| (.*?) \|`, section), " "))
}

// isEnterpriseType is false for a type that only user streams have, which an audit trail never holds.
func isEnterpriseType(eventType string) bool {
	streams := event.KindOf(eventType).Streams
	return streams == "enterprise" || streams == "both"
}

func TestRulesNameOnlyWhatTheReceiverEmits(t *testing.T) {
	emitted := attributes(t)
	for name, r := range readRules(t) {
		named := slices.Concat(r.Correlation.GroupBy, strings.Fields(r.Correlation.Condition.Field))
		for _, term := range r.terms(t) {
			named = append(named, term.attribute)
			if term.attribute == "box.event.type" && term.value != "" {
				assert.True(t, isEnterpriseType(term.value), "%s names the event type %s", name, term.value)
			}
		}
		for _, attribute := range named {
			assert.True(t, slices.Contains(emitted, attribute), "%s names the attribute %s", name, attribute)
		}
	}
}

func TestRulesAreCompleteAndInTheManual(t *testing.T) {
	manual := readFile(t, docs+"detections.md")
	for name, r := range readRules(t) {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, map[string]string{"product": "box"}, r.Logsource)
			assert.NotEmpty(t, r.FalsePositives)
			row := regexp.MustCompile(`(?m)^\| \[.` + name + `.\].*`).FindString(manual)
			techniques := captures(`attack\.(t\d[\d.]+)`, strings.Join(r.Tags, " "))
			require.NotEmpty(t, techniques)
			assert.Contains(t, row, "| "+r.Level+" | "+strings.ToUpper(strings.Join(techniques, ", "))+" |")
			if threshold := r.Correlation.Condition.Gte; threshold != "" {
				assert.Contains(t, row, " "+threshold+" ")
			}
		})
	}
}

func TestManualListsTheEventTypesThatTheRulesNeed(t *testing.T) {
	var needed []string
	for _, r := range readRules(t) {
		for _, term := range r.terms(t) {
			if term.attribute == "box.event.type" && !term.negated {
				needed = append(needed, term.value)
			}
		}
	}
	_, section, _ := strings.Cut(readFile(t, docs+"detections.md"), "\n### The types that they need\n")
	section, _, _ = strings.Cut(section, "\n#")
	assert.Equal(t, slices.Compact(slices.Sorted(slices.Values(needed))), captures("`([A-Z_]+)`", section))
}

// captures returns the first group of every match.
func captures(pattern, text string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	require.NoError(t, err)
	require.NotEmpty(t, paths, pattern)
	return paths
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Clean(path))
	require.NoError(t, err)
	return string(data)
}
