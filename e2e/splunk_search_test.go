//go:build e2e

package e2e

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"go/ast"
	"go/parser"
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
	require.Equal(t, "json", props["KV_MODE"], "no key=value of the body is extracted")
	applied := 1
	aliased := map[string]bool{}
	for _, step := range []string{"FIELDALIAS", "EVAL", "LOOKUP"} {
		before := maps.Clone(fields) // one alias cannot see another, nor one calculated field another
		for _, key := range slices.Sorted(maps.Keys(props)) {
			name, ok := strings.CutPrefix(key, step+"-")
			if !ok {
				continue
			}
			applied++
			switch step {
			case "FIELDALIAS":
				fields.alias(t, strings.Fields(props[key]), before, aliased)
			case "EVAL":
				fields.set(name, before.eval(t, props[key]))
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

// alias refuses a second source for one name, since the spec of props.conf lets only one of them take effect.
func (f splunkFields) alias(t *testing.T, words []string, extracted splunkFields, aliased map[string]bool) {
	t.Helper()
	for clause := range slices.Chunk(words, 3) {
		source, name := clause[0], clause[2]
		require.Equal(t, "ASNEW", clause[1])
		require.False(t, aliased[name], "%s is the alias of several fields", name)
		aliased[name] = true
		if f[name] == "" {
			f.set(name, extracted[source])
		}
	}
}

// eval borrows Go's parser, to which a field in single quotes becomes a raw string.
func (f splunkFields) eval(t *testing.T, expression string) string {
	t.Helper()
	parsed, err := parser.ParseExpr(strings.NewReplacer("'", "`", "if(", "If(").Replace(expression))
	require.NoError(t, err, expression)
	return f.valueOf(t, parsed)
}

// valueOf gives the empty string for null and for false.
func (f splunkFields) valueOf(t *testing.T, expression ast.Expr) string {
	t.Helper()
	if literal, ok := expression.(*ast.BasicLit); ok {
		if field, ok := strings.CutPrefix(literal.Value, "`"); ok {
			return f[strings.TrimSuffix(field, "`")]
		}
		return strings.Trim(literal.Value, `"`)
	}
	call, ok := expression.(*ast.CallExpr)
	require.True(t, ok, "neither a quoted field, a constant nor a call")
	var args []string
	for _, arg := range call.Args {
		args = append(args, f.valueOf(t, arg))
	}
	switch name := fmt.Sprint(call.Fun); name {
	case "coalesce", "null":
		return cmp.Or(args...)
	case "match":
		return regexp.MustCompile(args[1]).FindString(args[0])
	default:
		require.Equal(t, "If", name)
		if args[0] != "" {
			return args[1]
		}
		return args[2]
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
