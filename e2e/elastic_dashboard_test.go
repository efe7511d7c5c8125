//go:build e2e

package e2e

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

const receiptsPanel = "Receipts: hours with events missing, or no receipt"

// lensPanel is what Kibana reads of a panel to fetch its rows.
type lensPanel struct {
	EmbeddableConfig struct {
		Attributes struct {
			Title string
			State struct {
				DatasourceStates struct {
					TextBased struct {
						Layers map[string]struct {
							Query     struct{ ESQL string }
							Columns   []struct{ FieldName string }
							TimeField string
						}
					}
				}
			}
		}
	}
}

// drawPanels returns the rows of each panel, with only the columns that it shows.
// Kibana sends the time picker's range both as a filter and as two parameters.
func (es *elasticsearch) drawPanels(t *testing.T, from, to time.Time) map[string][]map[string]string {
	t.Helper()
	var dashboard struct{ Attributes struct{ PanelsJSON string } }
	require.NoError(t, json.Unmarshal([]byte(readFile(t, "../content/elastic/dashboard.ndjson")), &dashboard))
	var panels []lensPanel
	require.NoError(t, json.Unmarshal([]byte(dashboard.Attributes.PanelsJSON), &panels))

	es.call(t, "POST /_refresh", "")
	drawn := map[string][]map[string]string{}
	for _, panel := range panels {
		attributes := panel.EmbeddableConfig.Attributes
		for _, layer := range attributes.State.DatasourceStates.TextBased.Layers {
			request := object{"query": layer.Query.ESQL, "filter": timeFilter(layer.TimeField, from, to)}
			if strings.Contains(layer.Query.ESQL, "?_t") {
				request["params"] = []object{{"_tstart": from.UTC().Format(elasticTime)}, {"_tend": to.UTC().Format(elasticTime)}}
			}
			drawn[attributes.Title] = nil
			for _, row := range es.ask(t, request) {
				shown := map[string]string{}
				for _, column := range layer.Columns {
					shown[column.FieldName] = row[column.FieldName]
				}
				drawn[attributes.Title] = append(drawn[attributes.Title], shown)
			}
		}
	}
	return drawn
}

// playedEvent is what the demo writes into an event.
type playedEvent struct {
	Type    string                 `json:"event_type"`
	By      struct{ Login string } `json:"created_by"`
	Address string                 `json:"ip_address"`
	Source  struct {
		Item    string `json:"item_name"`
		Invitee string `json:"user_email"`
	}
	Details struct {
		AccessLevel, Role string
		Alert             struct {
			Category string `json:"rule_category"`
			User     struct{ Login string }
		} `json:"shield_alert"`
	} `json:"additional_details"`
}

// wantedPanel says which events a panel counts, and by what. A chart has no top, and counts by time too.
type wantedPanel struct {
	counts bool
	by     map[string]string
	top    int
}

func (e *playedEvent) panels() map[string]wantedPanel {
	type by = map[string]string
	is := func(types ...string) bool { return slices.Contains(types, e.Type) }
	category, alert := event.KindOf(e.Type).Category, e.Details.Alert
	return map[string]wantedPanel{
		"Activity by category":       {true, by{"box.event.category": category}, 0},
		"Most downloads":             {is("DOWNLOAD") && e.By.Login != "", by{"user.email": e.By.Login}, 10},
		"Sign-ins":                   {is("LOGIN", "ADMIN_LOGIN", "FAILED_LOGIN"), by{"box.event.type": e.Type}, 0},
		"Failed sign-ins by address": {is("FAILED_LOGIN"), by{"client.address": e.Address}, 10},
		"Sharing: open links":        {e.Details.AccessLevel == "open", by{"user.email": e.By.Login, "box.item.name": e.Source.Item}, 20},
		"Sharing: outsiders invited (needs internal_domains)": {
			// The event does not show which company an app's account belongs to, so an app never counts as an outsider.
			is("COLLABORATION_INVITE") && !strings.HasSuffix(e.Source.Invitee, "@"+demo.Domain) && !strings.HasPrefix(e.Source.Invitee, "AutomationUser_"),
			by{"box.target.user.email": e.Source.Invitee, "box.collaboration.role": strings.ToLower(e.Details.Role)},
			20,
		},
		"Alerts and blocked actions": {category == event.CategoryThreat, by{"box.event.type": e.Type}, 0},
		"Shield alerts":              {is("SHIELD_ALERT"), by{"security_rule.category": alert.Category, "user.email": alert.User.Login}, 20},
	}
}

// judgePanels counts the events as Box gave them, and compares. The range has to be about a week.
func (es *elasticsearch) judgePanels(t *testing.T, events []boxtest.Event, from, to time.Time) map[string][]map[string]string {
	t.Helper()
	const bar = 3 * time.Hour // what Elasticsearch takes for a week
	key := func(row map[string]string) string {
		text, err := json.Marshal(row)
		require.NoError(t, err)
		return string(text)
	}
	wanted, counts := new(playedEvent).panels(), map[string]map[string]int{}
	for title := range wanted {
		counts[title] = map[string]int{}
	}
	for _, e := range events {
		var played playedEvent
		require.NoError(t, json.Unmarshal([]byte(e.Raw), &played))
		at := e.At.Truncate(time.Second)
		for title, panel := range played.panels() {
			if panel.top == 0 {
				panel.by["time"] = at.UTC().Truncate(bar).Format(elasticTime)
			}
			if panel.counts && !at.Before(from) && !at.After(to) {
				counts[title][key(panel.by)]++
			}
		}
	}

	drawn := es.drawPanels(t, from, to)
	require.ElementsMatch(t, append(slices.Collect(maps.Keys(wanted)), receiptsPanel), slices.Collect(maps.Keys(drawn)))
	for title, panel := range wanted {
		var shown []int
		for _, row := range drawn[title] {
			n, err := strconv.Atoi(row["events"])
			require.NoError(t, err, title)
			delete(row, "events")
			assert.Equal(t, counts[title][key(row)], n, "%s: %v", title, row)
			shown = append(shown, n)
		}
		highest := slices.SortedFunc(maps.Values(counts[title]), func(a, b int) int { return b - a })
		assert.ElementsMatch(t, highest[:min(len(highest), cmp.Or(panel.top, len(highest)))], shown, title)
	}
	return drawn
}

func (es *elasticsearch) testDemoWeek(t *testing.T) {
	es.empty(t)
	end := thisHour()
	start := end.Add(-demo.Week)
	events := append(demo.OrdinaryWeek(end), demo.BreakIn(end)...)
	r := newRig(t, boxtest.Options{})
	r.box.Add(events...)
	flag, paste := pasteableSettings(t)
	collector := es.startWithSettings(t, r, start, flag)
	es.awaitCount(t, anyEvent, len(events))
	audited := end.Add(-7 * time.Hour)
	es.awaitCount(t, "box.receipt.events:* AND "+datedBetween(start, audited), int(audited.Sub(start).Hours()))
	// Both ends cut an hour in which there is work, whatever the day of the week.
	cutFrom, cutTo := start.Add(day).Truncate(day).Add(14*time.Hour+40*time.Minute), end.Add(-day).Truncate(day).Add(14*time.Hour+20*time.Minute)

	t.Run("each panel has the right numbers", func(t *testing.T) {
		for title, rows := range es.judgePanels(t, events, start, time.Now()) {
			assert.Equal(t, title == receiptsPanel, len(rows) == 0, title)
		}
		assert.Empty(t, es.judgePanels(t, events, cutFrom, cutTo)[receiptsPanel], "the time picker makes no hole")
		assert.Empty(t, es.drawPanels(t, end.Add(-4*time.Hour), time.Now())[receiptsPanel], "no receipt is due yet")
	})

	t.Run("the daily check lists what was deleted, and its entries fix that", func(t *testing.T) {
		daily := func() []map[string]string { return es.runRule(t, dailyCheck(t), time.Now()) }
		require.Empty(t, daily())

		lost := events[slices.IndexFunc(events, func(e boxtest.Event) bool { return e.At.After(start.Add(3 * day)) })]
		emptied, unreceipted := start.Add(5*day).Truncate(day).Add(12*time.Hour), end.Add(-9*time.Hour)
		es.remove(t, datedBetween(start, start.Add(time.Hour)))
		es.remove(t, `log.record.uid:"`+lost.ID+`"`)
		es.remove(t, datedBetween(emptied, emptied.Add(time.Hour)))
		es.remove(t, "box.receipt.events:* AND "+datedBetween(unreceipted, unreceipted.Add(time.Hour)))
		want := []string{
			hourRow(start, boxtest.EnterpriseID, "no receipt"), hourRow(lost.At, boxtest.EnterpriseID, "events missing"),
			hourRow(emptied, boxtest.EnterpriseID, "no receipt"), hourRow(unreceipted, boxtest.EnterpriseID, "no receipt"),
		}
		rows := daily()
		require.Equal(t, want, listedHours(t, rows))
		assert.Equal(t, want, es.wrongHours(t))
		assert.Equal(t, want[1:], listedHours(t, es.drawPanels(t, start.Add(time.Minute), time.Now())[receiptsPanel]))

		paste(collector, pasted(rows))
		es.awaitCount(t, anyEvent, len(events))
		await(t, "the check to list nothing", func() bool { return len(daily()) == 0 })
		assert.Empty(t, es.wrongHours(t))
	})
}

// startWithSettings runs the example as the package does, with a file of settings on top.
func (es *elasticsearch) startWithSettings(t *testing.T, r *rig, from time.Time, flag string) *process {
	t.Helper()
	return start(t, append(es.gatewayFor(t, r), "BOX_START_AT="+from.Format(time.RFC3339)), collectorBinary,
		"--config=../examples/elastic-gateway.yaml", "--config=yaml:receivers::box: {poll_interval: 100ms, requests_per_minute: 0}", noMetrics, flag)
}
