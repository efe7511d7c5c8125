//go:build e2e

package e2e

import (
	"flag"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

var elasticCollector = flag.String("elastic-collector", "", "the collector with the elasticsearch exporter that `make e2e-elastic` builds")

// startWithoutGateway runs examples/elasticsearch.yaml against the node, in the collector that has the elasticsearch exporter.
func (es *elasticsearch) startWithoutGateway(t *testing.T, r *rig, flags ...string) (collector *process, metricsURL string) {
	t.Helper()
	require.NotEmpty(t, *elasticCollector, "run make e2e-elastic")
	env := append(exampleEnv(r, es.url()), "ELASTICSEARCH_ENDPOINT="+es.url())
	return startExampleIn(t, *elasticCollector, env, "elasticsearch.yaml", flags...)
}

// Elasticsearch answers 200 to a bulk request for a shard that no node holds, and gives each document the status 503.
func (es *elasticsearch) testUnavailableShard(t *testing.T) {
	allocate := func(shards any) {
		es.call(t, "PUT /_cluster/settings", object{"persistent": object{"cluster.routing.allocation.enable": shards}})
	}
	es.empty(t)
	allocate("none")
	defer allocate(nil)
	es.call(t, "POST /"+dataStream+"/_rollover?wait_for_active_shards=0", "")

	r := newRig(t, boxtest.Options{})
	events := r.add("e", 1200)
	// Without the timeout parameter, Elasticsearch would wait a minute for the shard before it answers.
	collector, metrics := es.startWithoutGateway(t, r, "--set=exporters::elasticsearch::endpoint="+es.url()+"?timeout=100ms")
	collector.awaitLog("unavailable_shards_exception")
	time.Sleep(3 * time.Second)
	// The check is made during the outage, because afterwards the short timeout can fail a mapping update with status 500.
	assert.Zero(t, gauge(t, metrics, "otelcol_box_set_aside_events"))
	allocate(nil)
	es.call(t, "GET /_cluster/health?wait_for_status=yellow", "")

	es.awaitCount(t, anyEvent, len(events))
	assert.Contains(t, collector.log(), "did not store 500 of 500 documents: status 503")
}

func (es *elasticsearch) testRejectedDocument(t *testing.T) {
	for name, settings := range map[string]string{
		"as shipped": "{}",
		// The current core requires the partition settings, and the older exporter has no defaults for them.
		"with the exporter's retry, and a queue that waits for the result": "{retry: {enabled: true, initial_interval: 1ms}, " +
			"sending_queue: {enabled: true, wait_for_result: true, batch: {flush_timeout: 10ms, partition: {idle_timeout: 1m, cache_size: 1}}}}",
	} {
		t.Run(name, func(t *testing.T) {
			// This mapping rejects the only event that has a file name.
			index := es.empty(t)
			es.call(t, "PUT /"+index+"/_mapping", object{"properties": object{"attributes": object{
				"type": "passthrough", "dynamic": true, "priority": 20,
				"properties": object{"file.name": object{"type": "long", "ignore_malformed": false}},
			}}})
			first := thisHour().Add(-20 * time.Hour)
			good := boxtest.Series("e", 200, first, 3*time.Minute)
			bad := demo.Play(scene{demo.Staff(2).OnFile("UPLOAD", demo.File{Name: "plan.pdf"})}, first.Add(90*time.Minute), 0)[0]
			r := newRig(t, boxtest.Options{})
			r.box.Add(append(good, bad)...)
			collector, metrics := es.startWithoutGateway(t, r,
				"--config=yaml:receivers::box::start_at: '"+first.Format(time.RFC3339)+"'", "--config=yaml:exporters::elasticsearch: "+settings)

			collector.awaitLog("Set aside events")
			es.awaitCount(t, anyEvent, len(good))
			es.awaitCount(t, "box.receipt.events:* AND "+datedBetween(first, first.Add(13*time.Hour)), 13)
			assert.Equal(t, 1, gauge(t, metrics, "otelcol_box_set_aside_events"))
			assert.Contains(t, collector.log(), "status 400, document_parsing_exception")
			assert.Equal(t, []string{hourRow(bad.At, boxtest.EnterpriseID, "events missing")}, es.wrongHours(t))

			// A rollover fixes the mapping, because the new index takes its own from the template.
			es.call(t, "POST /"+dataStream+"/_rollover", "")
			await(t, "the set-aside event to be sent", func() bool { return gauge(t, metrics, "otelcol_box_set_aside_events") == 0 })
			es.awaitCount(t, "log.record.uid:"+strconv.Quote(bad.ID), 1)
			assert.Equal(t, len(good)+1, es.count(t, anyEvent))
			assert.Empty(t, es.wrongHours(t))
		})
	}
}
