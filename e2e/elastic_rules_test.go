//go:build e2e

package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

// This file stands in for Kibana's edit page and its runs of an ES|QL rule, as Kibana's source has them.

// kibanaRule is a line of the import file.
type kibanaRule struct {
	Name, Query, Interval, From, To string
	Enabled                         bool
	MaxSignals                      int    `json:"max_signals"`
	TimestampOverride               string `json:"timestamp_override"`
	Suppression                     struct {
		GroupBy []string `json:"group_by"`
	} `json:"alert_suppression"`
}

// importedRules returns the rules by their titles.
func importedRules(t *testing.T) map[string]*kibanaRule {
	t.Helper()
	rules := map[string]*kibanaRule{}
	for line := range strings.Lines(readFile(t, "../content/elastic/rules.ndjson")) {
		rule := new(kibanaRule)
		require.NoError(t, json.Unmarshal([]byte(line), rule))
		assert.False(t, rule.Enabled, rule.Name)
		rules[rule.Name] = rule
	}
	return rules
}

// kibanaRules returns the detections by the names of their Sigma files.
func kibanaRules(t *testing.T) map[string]*kibanaRule {
	t.Helper()
	imported, rules := importedRules(t), map[string]*kibanaRule{}
	for _, d := range readDetections(t) {
		require.Contains(t, imported, d.Title)
		rules[d.Name] = imported[d.Title]
	}
	return rules
}

func dailyCheck(t *testing.T) *kibanaRule {
	t.Helper()
	rule := importedRules(t)["Box Audit Trail Is Incomplete"]
	require.NotNil(t, rule)
	return rule
}

// savedSchedule is what the rule has once a user has added an action. The edit page ends every range at now,
// and keeps its start only if it ended there before, and was at least the interval.
func (rule *kibanaRule) savedSchedule(t *testing.T) (interval, length time.Duration) {
	t.Helper()
	interval, err := time.ParseDuration(rule.Interval)
	require.NoError(t, err)
	if rule.To != "now" {
		return interval, interval
	}
	length, err = time.ParseDuration(strings.TrimPrefix(rule.From, "now-"))
	require.NoError(t, err)
	return interval, max(interval, length)
}

var esqlNow = regexp.MustCompile(`(?i)\bnow\(\)`)

// runRule returns a row for each alert of a run. Only a run at another time than the present has now() replaced.
func (es *elasticsearch) runRule(t *testing.T, rule *kibanaRule, at time.Time) []map[string]string {
	t.Helper()
	query := fmt.Sprint(rule.Query, " | limit ", rule.MaxSignals+1)
	if time.Since(at).Abs() > time.Second {
		query = esqlNow.ReplaceAllString(query, `TO_DATETIME("`+at.UTC().Format(elasticTime)+`")`)
	}
	_, length := rule.savedSchedule(t)
	return es.query(t, query, timeFilter(cmp.Or(rule.TimestampOverride, "@timestamp"), at.Add(-length), at))
}

func timeFilter(field string, from, to time.Time) object {
	return object{"range": object{field: object{
		"gte": from.UTC().Format(elasticTime), "lte": to.UTC().Format(elasticTime), "format": "strict_date_optional_time",
	}}}
}

func (es *elasticsearch) testDetections(t *testing.T) {
	es.empty(t)
	events, periods := stageTrials(t)
	r := newRig(t, boxtest.Options{})
	r.box.Add(events...)
	startExample(t, append(es.gatewayFor(t, r), "BOX_START_AT=30d"), "elastic-gateway.yaml")
	es.awaitCount(t, anyEvent, len(events))

	findings, now := map[string][]map[string]string{}, time.Now()
	for name, rule := range kibanaRules(t) {
		findings[name] = es.runRule(t, rule, now)
	}
	judgeTrials(t, periods, func(d demo.Detection, p period) (whom []string) {
		for _, row := range findings[d.Name] {
			at, err := time.Parse(time.RFC3339, cmp.Or(row["timebucket"], row["@timestamp"]))
			require.NoError(t, err)
			if !at.Before(p.from) && at.Before(p.to) {
				whom = append(whom, demo.Row(row).Whom())
			}
		}
		return whom
	})
}

func (es *elasticsearch) testLateEvents(t *testing.T) {
	es.empty(t)
	r := newRig(t, boxtest.Options{})
	startExample(t, append(es.gatewayFor(t, r), "BOX_START_AT=8h"), "elastic-gateway.yaml")
	r.add("on time", 1)
	es.awaitCount(t, anyEvent, 1)
	r.box.Add(demo.Play(trials()["malware"].attacks[0], thisHour().Add(-6*time.Hour), time.Minute)...)
	es.awaitCount(t, anyEvent, 2)

	rule := kibanaRules(t)["malware"]
	assert.Len(t, es.runRule(t, rule, time.Now()), 1)
	rule.TimestampOverride = ""
	assert.Empty(t, es.runRule(t, rule, time.Now()), "by its own date it is out of range")
}

// Kibana alerts on each row of each run of a count, since the alert's id is a hash of the run's range.
func (es *elasticsearch) testBursts(t *testing.T) {
	es.empty(t)
	hour, rules := thisHour().Add(-2*day), kibanaRules(t)
	r := newRig(t, boxtest.Options{})
	var counts []string
	var events []boxtest.Event
	for _, d := range readDetections(t) {
		if d.Window > 0 {
			counts = append(counts, d.Name)
			events = append(events, demo.Play(trials()[d.Name].attacks[0], hour.Add(2*time.Minute), 57*time.Minute)...)
		}
	}
	require.NotEmpty(t, counts)
	r.box.Add(events...)
	collector, _ := startExample(t, append(es.gatewayFor(t, r), "BOX_START_AT=3d"), "elastic-gateway.yaml")
	es.awaitCount(t, anyEvent, len(events))
	collector.stop()
	hits := es.find(t, anyEvent)

	// The audit recovers an event within seven hours.
	for _, delay := range []time.Duration{0, 7 * time.Hour} {
		es.empty(t)
		es.store(t, arrivedLate(t, hits, hour.Add(30*time.Minute), delay))
		for _, name := range counts {
			// Of runs that start 20 minutes apart, only one can fall in the 15 minutes that a rule looks at twice.
			var alerts []int
			for _, minute := range []time.Duration{0, 20, 40} {
				start := hour.Add(minute * time.Minute)
				rows := es.runRuleBetween(t, rules[name], start, start.Add(delay+4*time.Hour))
				alerts = append(alerts, len(rows))
				for _, row := range rows {
					assert.Equal(t, trials()[name].whom, demo.Row(row).Whom())
					require.NotEmpty(t, rules[name].Suppression.GroupBy)
					for _, field := range rules[name].Suppression.GroupBy {
						assert.NotEmpty(t, row[field], field)
						assert.Equal(t, rows[0][field], row[field], "suppression would not join the alerts")
					}
				}
			}
			slices.Sort(alerts)
			assert.Contains(t, [][]int{{1, 1, 1}, {1, 1, 2}}, alerts, "%s, %s late", name, delay)

			_, length := rules[name].savedSchedule(t)
			leaving := hour.Add(length + 20*time.Minute)
			assert.Empty(t, es.runRule(t, rules[name], leaving), "%s alerts again as its burst leaves the range", name)
		}
	}
}

// runRuleBetween returns the rows of all runs, each of which starts a little late.
func (es *elasticsearch) runRuleBetween(t *testing.T, rule *kibanaRule, from, to time.Time) (rows []map[string]string) {
	t.Helper()
	interval, _ := rule.savedSchedule(t)
	for at := from; at.Before(to); at = at.Add(interval + 20*time.Second) {
		rows = append(rows, es.runRule(t, rule, at)...)
	}
	return rows
}

// arrivedLate returns the hits as documents whose observed time is the next poll, at three minutes between polls.
// Documents dated earlier than before are observed later still, by delay.
func arrivedLate(t *testing.T, hits []object, before time.Time, delay time.Duration) (documents []object) {
	t.Helper()
	const poll = 3 * time.Minute
	for _, hit := range hits {
		document := hit["_source"].(object)
		at, err := time.Parse(time.RFC3339, document["@timestamp"].(string))
		require.NoError(t, err)
		sent := at.Truncate(poll).Add(poll)
		if at.Before(before) {
			sent = sent.Add(delay)
		}
		document["observed_timestamp"] = sent
		documents = append(documents, document)
	}
	return documents
}
