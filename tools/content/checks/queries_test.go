package checks

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// label is Loki's name for an attribute.
func label(attribute string) string { return strings.ReplaceAll(attribute, ".", "_") }

func TestLokiRulesSayWhatTheSigmaRulesSay(t *testing.T) {
	var file struct {
		Groups [1]struct {
			Rules []struct {
				Alert, Expr         string
				Labels, Annotations map[string]string
			}
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(readFile(t, content+"loki/rules.yaml")), &file))
	unmatched := map[string]*rule{}
	for _, r := range readRules(t) {
		unmatched[r.Title] = r
	}

	for _, alert := range file.Groups[0].Rules {
		t.Run(alert.Alert, func(t *testing.T) {
			r := unmatched[alert.Annotations["summary"]]
			require.NotNil(t, r, "its summary is the title of no Sigma rule")
			delete(unmatched, r.Title)
			assert.Equal(t, r.Level, alert.Labels["severity"])

			want := []term{{"service_name", false, "box"}}
			for _, sigma := range r.terms(t) {
				want = append(want, term{label(sigma.attribute), sigma.negated, sigma.value})
			}
			assert.ElementsMatch(t, want, lokiTerms(alert.Expr))
			assert.Equal(t, strings.Count(r.Detection.Condition, " or "), strings.Count(alert.Expr, " or "), "alternatives")
			assert.Regexp(t, r.lokiFrame(), alert.Expr)
		})
	}
	assert.Empty(t, unmatched, "Sigma rules that Loki lacks")
}

func lokiTerms(expr string) []term {
	var terms []term
	for _, match := range regexp.MustCompile(`(\w+)(=~|!~|!=|=)"(.*?)"`).FindAllStringSubmatch(expr, -1) {
		name, operator, values := match[1], match[2], []string{match[3]}
		if strings.HasSuffix(operator, "~") {
			values = strings.Split(strings.ReplaceAll(strings.Trim(match[3], "^()$"), "[.]", "."), "|")
		}
		for _, value := range values {
			terms = append(terms, term{name, strings.HasPrefix(operator, "!"), value})
		}
	}
	return terms
}

// Loki turns some patterns into a search for a part of the value, so that id_rsa|id_dsa finds id_rsa.pub.
func TestLokiPatternsAreAnchored(t *testing.T) {
	for _, path := range glob(t, content+"loki/*") {
		for _, pattern := range captures(`[=!]~\\?"(.*?)\\?"`, readFile(t, path)) {
			assert.Regexp(t, `^\^(\([^()]*\)|[^|]*)\$$`, pattern, path)
		}
	}
}

// Loki's default limit is 500 series, which the ids of a small company's day exceed.
func TestLokiCompletenessCheckTakesNoSeriesForEachEvent(t *testing.T) {
	groupings := captures(`by \((.*?)\)`, readFile(t, content+"loki/receipts.logql"))
	require.NotEmpty(t, groupings)
	for _, labels := range groupings {
		assert.Subset(t, []string{"box_enterprise_id", "box_stream_type", "box_event_recovered"}, strings.Split(labels, ", "))
	}
}

func TestEveryCompletenessCheckReadsSinceAndSaysWhenThereIsNoReceipt(t *testing.T) {
	for _, path := range append(glob(t, content+"*/receipts.*"),
		content+"splunk/default/savedsearches.conf", content+"splunk/default/data/ui/views/box_overview.xml", content+"loki/dashboard.json") {
		queries := regexp.MustCompile(`(?m)^(#|//).*`).ReplaceAllString(readFile(t, path), "")
		assert.Regexp(t, `box.receipt.since`, queries, path)
		assert.Contains(t, queries, "no receipt at all", path)
	}
}

// The time ranges of an alert's runs do not overlap, so a run that Splunk skips loses its events.
func TestSplunkSkipsNoRunOfAnAlert(t *testing.T) {
	const dailyCheck = 1
	searches, alerts := readFile(t, content+"splunk/default/savedsearches.conf"), len(readRules(t))+dailyCheck
	assert.Equal(t, alerts, strings.Count(searches, "\ndisabled = 1\nenableSched = 1\n"))
	assert.Equal(t, alerts, strings.Count(searches, "\nrealtime_schedule = 0\n"))
}

func TestSplunkDailyCheckIsTheReportWithOneMoreFilter(t *testing.T) {
	stanzas := strings.Split(readFile(t, content+"splunk/default/savedsearches.conf"), "\n[")
	search := func(title string) (lines []string, settings string) {
		i := slices.IndexFunc(stanzas, func(stanza string) bool { return strings.HasPrefix(stanza, title+"]") })
		require.GreaterOrEqual(t, i, 0, title)
		return strings.Split(captures(`\nsearch = ((?:.*\\\n)*.*)`, stanzas[i])[0], " \\\n"), stanzas[i]
	}
	report, _ := search("Box Receipts Check")
	daily, settings := search("Box Audit Trail Is Incomplete")
	require.Len(t, daily, len(report)+1)
	filter := len(daily) - 2
	assert.Regexp(t, `^\| where problem!="no receipt at all" OR `, daily[filter])
	assert.Equal(t, report, slices.Delete(daily, filter, filter+1))
	assert.Regexp(t, `^\| table .* reread$`, report[len(report)-1])
	assert.Regexp(t, `\ncron_schedule = \d+ \d+ \* \* \*\n`, settings)
}

// lokiFrame is a pattern for what stands around the filters: the grouping, the span and the threshold.
func (r *rule) lokiFrame() string {
	c := &r.Correlation
	by := label(strings.Join(c.GroupBy, ", "))
	switch c.Type {
	case "":
		return `(?s)^sum by \([\w, ]+\) \(count_over_time\(.*\[1h\]\)\) > 0\n$`
	case "event_count":
		return fmt.Sprintf(`(?s)^sum by \(%s\) \(count_over_time\(.*\[%s\]\)\) >= %s\n$`, by, c.Timespan, c.Condition.Gte)
	default:
		return fmt.Sprintf(`(?s)^count by \(%[1]s\) \(sum by \(%[1]s, %s\) \(count_over_time\(.*\[%s\]\)\)\) >= %s\n$`,
			by, label(c.Condition.Field), c.Timespan, c.Condition.Gte)
	}
}

// The dashboards are generated from panels.yaml and the completeness checks.
func TestWrittenQueriesNameOnlyWhatTheReceiverEmits(t *testing.T) {
	const names = `[^\w./-]((?:box|user|client|file|geo|log|service|session|security_rule|gen_ai)[._][\w.]*\w)`
	var emitted []string
	for _, attribute := range attributes(t) {
		emitted = append(emitted, attribute, label(attribute))
	}
	for _, path := range append(glob(t, content+"*/receipts*"), "../generator/receipts.spl", "../generator/panels.yaml", content+"loki/rules.yaml") {
		queries := readFile(t, path)
		require.NotEmpty(t, captures(names, queries), path)
		for _, name := range captures(names, queries) {
			assert.True(t, slices.Contains(emitted, name), "%s names the attribute %s", path, name)
		}
		for _, eventType := range captures(`["|]([A-Z][A-Z_]{3,})\b`, queries) {
			assert.True(t, isEnterpriseType(eventType), "%s names the event type %s", path, eventType)
		}
	}
}
