//go:build e2e

package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/dev/demo"
)

// kibanaRule is a line of the import file.
type kibanaRule struct {
	Name, Query, Interval, From, To string
	Enabled                         bool
	TimestampOverride               string `json:"timestamp_override"`
}

// kibanaRules returns the rules by the names of their Sigma files.
func kibanaRules(t *testing.T) map[string]kibanaRule {
	t.Helper()
	detections := readDetections(t)
	rules := map[string]kibanaRule{}
	for line := range strings.Lines(readFile(t, "../content/elastic/rules.ndjson")) {
		var rule kibanaRule
		require.NoError(t, json.Unmarshal([]byte(line), &rule))
		assert.False(t, rule.Enabled, rule.Name)
		i := slices.IndexFunc(detections, func(d demo.Detection) bool { return d.Title == rule.Name })
		require.GreaterOrEqual(t, i, 0, rule.Name)
		rules[detections[i].Name] = rule
	}
	require.Len(t, rules, len(detections))
	return rules
}

// filterAt is the filter that Kibana gives a run. It rounds both ends down.
func (rule kibanaRule) filterAt(t *testing.T, now time.Time) object {
	t.Helper()
	resolve := func(dateMath string) time.Time {
		offset, rounded := strings.CutSuffix(strings.TrimPrefix(dateMath, "now"), "/h")
		shift, err := time.ParseDuration(cmp.Or(offset, "0s"))
		require.NoError(t, err)
		if rounded {
			return now.Add(shift).Truncate(time.Hour)
		}
		return now.Add(shift)
	}
	return object{"range": object{cmp.Or(rule.TimestampOverride, "@timestamp"): object{"gte": resolve(rule.From), "lte": resolve(rule.To)}}}
}

func (es *elasticsearch) testDetections(t *testing.T) {
	es.empty(t)
	events, periods := stageTrials(t)
	r := newRig(t, boxtest.Options{})
	r.box.Add(events...)
	startExample(t, append(es.gatewayFor(t, r), "BOX_START_AT=30d"), "elastic-gateway.yaml")
	es.awaitCount(t, anyEvent, len(events))

	findings := map[string][]map[string]string{}
	for name, rule := range kibanaRules(t) {
		findings[name] = es.query(t, rule.Query)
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
	r, rules := newRig(t, boxtest.Options{}), kibanaRules(t)
	startExample(t, append(es.gatewayFor(t, r), "BOX_START_AT=8h"), "elastic-gateway.yaml")
	r.add("on time", 1)
	es.awaitCount(t, anyEvent, 1)
	late := demo.Play(slices.Concat(trials()["malware"].attacks[0], trials()["wrong_mfa_codes"].attacks[0]), thisHour().Add(-6*time.Hour), time.Minute)
	r.box.Add(late...)
	es.awaitCount(t, anyEvent, 1+len(late))

	plain := rules["malware"]
	assert.Len(t, es.query(t, plain.Query, plain.filterAt(t, time.Now())), 1)
	plain.TimestampOverride = ""
	assert.Empty(t, es.query(t, plain.Query, plain.filterAt(t, time.Now())), "by its own date it is out of range")

	// Kibana alerts on a count once for each range that it runs, at whichever minute the runs are. Each is a little late.
	const drift = time.Minute
	count := rules["wrong_mfa_codes"]
	interval, err := time.ParseDuration(count.Interval)
	require.NoError(t, err)
	for _, minute := range []time.Duration{0, 1, 4, 5, 59} {
		alerts, ranges := 0, map[string]bool{}
		for since := -2 * time.Hour; since < 4*time.Hour; since += interval + drift {
			filter := count.filterAt(t, thisHour().Add(since+minute*time.Minute))
			if key := fmt.Sprint(filter); !ranges[key] {
				ranges[key] = true
				alerts += len(es.query(t, count.Query, filter))
			}
		}
		assert.Equal(t, 1, alerts, "from minute %d", minute)
	}
}
