//go:build e2e

package e2e

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

const anyEvent = "box.event.category:*"

// The parts share a node, because one takes half a minute to start.
func TestElasticsearch(t *testing.T) {
	es := startElasticsearch(t)
	es.putTemplateOverOldDocuments(t)
	t.Run("every query runs on a new tenant", es.testNewTenant)
	t.Run("detections fire on their attacks and on nothing else", es.testDetections)
	t.Run("a late event alerts", es.testLateEvents)
	t.Run("a burst alerts once or twice, though half of it comes late", es.testBursts)
	t.Run("the demo's week", es.testDemoWeek)
	t.Run("the completeness check lists exactly the hours that are wrong", es.testMadeUpTrails)
	t.Run("the completeness check lists the hours of deleted documents", es.testDeletedDocuments)
	t.Run("an outage loses, duplicates and sets aside nothing", es.testOutages)
	t.Run("without a gateway, a 503 for every document loses nothing", es.testUnavailableShard)
	t.Run("without a gateway, a rejected document is set aside and arrives later", es.testRejectedDocument)
}

// gatewayFor starts the gateway, and returns the environment in which both Elastic examples send through it.
func (es *elasticsearch) gatewayFor(t *testing.T, r *rig) []string {
	t.Helper()
	address := freeAddress(t)
	env := append(exampleEnv(r, es.url()), "ELASTICSEARCH_ENDPOINT="+es.url(), "GATEWAY_ADDRESS="+address,
		"ELASTIC_OTLP_ENDPOINT=http://"+address, "BOX_INTERNAL_DOMAINS="+demo.Domain)
	startGateway(t, env)
	return env
}

// putTemplateOverOldDocuments is what a user does whose data stream is older than the template.
func (es *elasticsearch) putTemplateOverOldDocuments(t *testing.T) {
	t.Helper()
	require.True(t, t.Run("the template keeps what Elastic's own gives, and touches no other data stream", func(t *testing.T) {
		r := newRig(t, boxtest.Options{})
		fixtures := slices.Collect(maps.Values(fixturesByID(t)))
		for i, members := range fixtures {
			r.publish(strconv.Itoa(i), members)
		}
		collector, _ := startExample(t, append(es.gatewayFor(t, r), "BOX_START_AT=9h"), "elastic-gateway.yaml")
		es.awaitCount(t, anyEvent, len(fixtures))
		await(t, "a receipt", func() bool { return es.count(t, "box.receipt.events:*") > 0 })
		collector.stop()

		wouldGet := func(name string) object {
			return es.call(t, "POST /_index_template/_simulate_index/"+name, "")["template"].(object)
		}
		columns := func() (types map[any]any) {
			types = map[any]any{}
			for _, column := range es.call(t, "POST /_query", object{"query": "FROM " + dataStream + " | LIMIT 0"})["columns"].([]any) {
				types[column.(object)["name"]] = column.(object)["type"]
			}
			return types
		}
		other, old := wouldGet("logs-other.otel-default"), columns()
		es.call(t, "PUT /_index_template/logs-box.audit.otel", readFile(t, "../content/elastic/index-template.json"))
		es.empty(t)

		assert.Equal(t, other, wouldGet("logs-other.otel-default"))
		own := wouldGet(dataStream)
		delete(own["mappings"].(object)["properties"].(object), "declared")
		other["data_stream_options"] = object{"failure_store": object{"enabled": false}}
		assert.Equal(t, other, own)

		// An index without documents has each attribute, with the type that documents gave it.
		require.Equal(t, "ip", old["attributes.source.ip"])
		declared := columns()
		for column, fieldType := range old {
			if _, name, isAttribute := strings.Cut(column.(string), "attributes."); isAttribute && fieldType != "text" {
				assert.Equal(t, fieldType, declared[name], name)
			}
		}
	}))
}

func (es *elasticsearch) testNewTenant(t *testing.T) {
	es.empty(t)
	assert.Empty(t, es.drawPanels(t, time.Now().Add(-time.Hour), time.Now())[receiptsPanel], "an hour may be quiet")
	assert.Equal(t, []string{"  " + noReceiptAtAll}, listedHours(t, es.drawPanels(t, time.Now().Add(-demo.Week), time.Now())[receiptsPanel]))
	r := newRig(t, boxtest.Options{})
	upload := demo.Staff(2).OnFile("UPLOAD", demo.File{Name: awkwardName})
	event := demo.Play(scene{upload}, time.Now().Add(-time.Minute).Truncate(time.Second), 0)[0]
	r.box.Add(event)
	startExample(t, es.gatewayFor(t, r), "elastic.yaml")
	es.awaitCount(t, anyEvent, 1)

	assert.Subset(t, es.query(t, "FROM "+dataStream)[0], map[string]string{
		"@timestamp": event.At.UTC().Format(elasticTime), "body.text": event.Raw, "event_name": "box.upload",
		"file.name": awkwardName, "user.email": upload.By.Login, "box.user.external": "false",
		"source.ip": upload.By.Address, "box.enterprise.id": boxtest.EnterpriseID,
	})
	for name, rule := range kibanaRules(t) {
		assert.Empty(t, es.runRule(t, rule, time.Now()), name)
		assert.Empty(t, es.query(t, readFile(t, "../content/elastic/detections/"+name+".esql")), name)
	}
	assert.Equal(t, []string{hourRow(event.At, boxtest.EnterpriseID, noReceiptAtAll)}, es.wrongHours(t))
	assert.Empty(t, es.runRule(t, dailyCheck(t), time.Now()))
	es.judgePanels(t, []boxtest.Event{event}, time.Now().Add(-demo.Week), time.Now())
	assert.Empty(t, es.drawPanels(t, time.Now().Add(-demo.Week), time.Now())[receiptsPanel])
}

const elasticTime = "2006-01-02T15:04:05.000Z"

// wrongHours runs the shipped search, after any replacements in its text.
func (es *elasticsearch) wrongHours(t *testing.T, oldNew ...string) []string {
	t.Helper()
	return listedHours(t, es.query(t, strings.NewReplacer(oldNew...).Replace(readFile(t, "../content/elastic/receipts.esql"))))
}

func listedHours(t *testing.T, rows []map[string]string) (hours []string) {
	t.Helper()
	for _, row := range rows {
		hours = append(hours, listedHour(t, row["hour"], row["enterprise"], row))
	}
	return hours
}

func (es *elasticsearch) testMadeUpTrails(t *testing.T) {
	for name, trail := range madeUpTrails() {
		t.Run(name, func(t *testing.T) {
			es.empty(t)
			records, want := trail.records(thisHour())
			var documents []object
			for _, record := range records {
				documents = append(documents, object{
					"@timestamp": record.at, "resource": object{"attributes": record.resource}, "attributes": record.attributes,
				})
			}
			es.store(t, documents)
			assert.Equal(t, want, es.wrongHours(t))
			// The daily rule gives a tenant a day for its first receipt.
			aDayAgo := hourRow(thisHour().Add(-24*time.Hour), "", "")
			want = slices.DeleteFunc(want, func(row string) bool { return strings.HasSuffix(row, noReceiptAtAll) && row > aDayAgo })
			assert.ElementsMatch(t, want, listedHours(t, es.runRule(t, dailyCheck(t), time.Now())))
			if trail.earlier != 0 {
				assert.Equal(t, trail.wantEarlier(thisHour()), es.wrongHours(t, "NOW() - 0 days", "NOW() - 30 days"))
			}
		})
	}
}

func (es *elasticsearch) testDeletedDocuments(t *testing.T) {
	es.empty(t)
	first := thisHour().Add(-20 * time.Hour)
	hour := func(n time.Duration) time.Time { return first.Add(n * time.Hour) }
	r := newRig(t, boxtest.Options{})
	r.box.Add(boxtest.Series("e", 200, first, 3*time.Minute)...)
	env := append(es.gatewayFor(t, r), "BOX_START_AT="+first.Format(time.RFC3339))
	within := func(from, to time.Duration) string { return datedBetween(hour(from), hour(to)) }
	deliver := func(receipts int) {
		collector, _ := startExample(t, append(env, "BOX_STATE_DIR="+t.TempDir()), "elastic-gateway.yaml")
		es.awaitCount(t, "box.receipt.events:* AND "+within(0, 13), receipts)
		collector.stop()
	}
	deliver(13)
	assert.Empty(t, es.wrongHours(t))

	es.remove(t, within(0, 2))
	es.remove(t, `log.record.uid:"e-90"`)
	es.remove(t, "box.receipt.events:* AND "+within(7, 8))
	assert.Equal(t, []string{
		hourRow(hour(0), boxtest.EnterpriseID, "no receipt"),
		hourRow(hour(1), boxtest.EnterpriseID, "no receipt"),
		hourRow(hour(4), boxtest.EnterpriseID, "events missing"),
		hourRow(hour(7), boxtest.EnterpriseID, "no receipt"),
	}, es.wrongHours(t))

	// Read again, one hour has an event more. Its second receipt is no duplicate of the first.
	r.box.Add(boxtest.Event{ID: "very-late", At: hour(5)})
	deliver(14)
	assert.Empty(t, es.wrongHours(t))
	es.remove(t, `log.record.uid:"very-late"`)
	assert.Equal(t, []string{hourRow(hour(5), boxtest.EnterpriseID, "events missing")}, es.wrongHours(t))
}

func (es *elasticsearch) testOutages(t *testing.T) {
	var index string
	// An outage that is left half made would fail the ones that follow, so these fail the whole test.
	writeBlock := func(on bool) { es.call(t, "PUT /"+index+"/_settings", object{"index.blocks.write": on}) }
	post := func(action string) { es.call(t, "POST /"+index+"/"+action, "") }
	withGateway := func(t *testing.T, r *rig, _ ...string) (*process, string) {
		return startExample(t, es.gatewayFor(t, r), "elastic-gateway.yaml")
	}
	for _, outage := range []struct {
		name, logged string
		begin, end   func()
		start        func(*testing.T, *rig, ...string) (collector *process, metricsURL string)
	}{
		{"a write block", "cluster_block_exception", func() { writeBlock(true) }, func() { writeBlock(false) }, withGateway},
		{"a closed index", "index_closed_exception", func() { post("_close") }, func() { post("_open") }, withGateway},
		{"a closed index, without a gateway", "index_closed_exception", func() { post("_close") }, func() { post("_open") }, es.startWithoutGateway},
		{"kill -9", es.address, es.kill, es.boot, withGateway},
	} {
		t.Run(outage.name, func(t *testing.T) {
			index = es.empty(t)
			r := newRig(t, boxtest.Options{})
			collector, metrics := outage.start(t, r)
			events := r.add("before", 3000)
			await(t, "the first page", func() bool { return es.count(t, anyEvent) > 0 })
			outage.begin()
			events = append(events, r.add("during", 1200)...)
			collector.awaitLog(outage.logged)
			time.Sleep(2 * time.Second) // for several tries
			assert.Zero(t, gauge(t, metrics, "otelcol_box_set_aside_events"))
			outage.end()

			es.awaitCount(t, anyEvent, len(events))
			distinct := es.query(t, "FROM "+dataStream+" | STATS BY log.record.uid | STATS ids = COUNT(*)")
			assert.Equal(t, strconv.Itoa(len(events)), distinct[0]["ids"])
			assert.NotContains(t, collector.log(), "Set aside events")
		})
	}
}
