//go:build e2e

package e2e

import (
	"encoding/csv"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// This file stands in for Splunk's search time, as its manual describes it. It knows only what the app uses, and fails on the rest.

const splunkApp = "../content/splunk/"

// splunkFields has no key for a field that is null.
type splunkFields map[string]string

// splunkConf reads a file of the app into its stanzas.
func splunkConf(t *testing.T, name string) map[string]map[string]string {
	t.Helper()
	stanzas := map[string]map[string]string{}
	var stanza map[string]string
	for line := range strings.Lines(readFile(t, splunkApp+"default/"+name)) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case line[0] == '[':
			stanza = map[string]string{}
			stanzas[strings.Trim(line, "[]")] = stanza
		default:
			key, value, ok := strings.Cut(line, " = ")
			require.True(t, ok, line)
			stanza[key] = value
		}
	}
	return stanzas
}

// applySplunkApp adds the app's fields in Splunk's order of steps, each step in the order of its names, and returns the tags.
func applySplunkApp(t *testing.T, fields splunkFields) []string {
	t.Helper()
	props := splunkConf(t, "props.conf")[fields["sourcetype"]]
	extracted := maps.Clone(fields)
	require.Equal(t, "json", props["KV_MODE"], "no key=value of the body is extracted")
	applied := 1
	for _, step := range []string{"FIELDALIAS", "EVAL", "LOOKUP"} {
		for _, key := range slices.Sorted(maps.Keys(props)) {
			name, ok := strings.CutPrefix(key, step+"-")
			if !ok {
				continue
			}
			applied++
			switch step {
			case "FIELDALIAS":
				fields.alias(t, strings.Fields(props[key]), extracted)
			case "EVAL":
				require.Regexp(t, `^"[^"]*"$`, props[key], "not a constant")
				fields.set(name, strings.Trim(props[key], `"`))
			case "LOOKUP":
				fields.lookUp(t, strings.Fields(props[key]))
			}
		}
	}
	require.Len(t, props, applied)
	return fields.tags(t)
}

func (f splunkFields) set(name, value string) {
	if f[name] = value; value == "" {
		delete(f, name)
	}
}

// alias reads from the fields as they were extracted, since one alias cannot see another.
func (f splunkFields) alias(t *testing.T, words []string, extracted splunkFields) {
	t.Helper()
	for clause := range slices.Chunk(words, 3) {
		require.Equal(t, "ASNEW", clause[1])
		if f[clause[2]] == "" {
			f.set(clause[2], extracted[clause[0]])
		}
	}
}

// lookUp takes a table, its input fields, OUTPUT or OUTPUTNEW, and its output fields.
func (f splunkFields) lookUp(t *testing.T, words []string) {
	t.Helper()
	file := splunkConf(t, "transforms.conf")[words[0]]["filename"]
	rows, err := csv.NewReader(strings.NewReader(readFile(t, splunkApp+"lookups/"+file))).ReadAll()
	require.NoError(t, err)
	verb := slices.IndexFunc(words, func(word string) bool { return word == "OUTPUT" || word == "OUTPUTNEW" })
	inputs, outputs := words[1:verb], words[verb+1:]
	require.Subset(t, rows[0], slices.Concat(inputs, outputs))
	for _, row := range rows[1:] {
		cell := func(column string) string { return row[slices.Index(rows[0], column)] }
		if slices.ContainsFunc(inputs, func(input string) bool { return f[input] != cell(input) }) {
			continue
		}
		for _, output := range outputs {
			if words[verb] == "OUTPUT" || f[output] == "" {
				f.set(output, cell(output))
			}
		}
	}
}

var splunkTerm = regexp.MustCompile(`([\w.]+)="([^"*]+)" ?`)

func (f splunkFields) tags(t *testing.T) []string {
	t.Helper()
	var tags []string
	tagsOf := splunkConf(t, "tags.conf")
	for name, eventType := range splunkConf(t, "eventtypes.conf") {
		require.Empty(t, splunkTerm.ReplaceAllString(eventType["search"], ""), "more than field=value")
		terms := splunkTerm.FindAllStringSubmatch(eventType["search"], -1)
		if slices.ContainsFunc(terms, func(term []string) bool { return !strings.EqualFold(f[term[1]], term[2]) }) {
			continue
		}
		for tag, state := range tagsOf["eventtype="+name] {
			if state == "enabled" {
				tags = append(tags, tag)
			}
		}
	}
	return tags
}
