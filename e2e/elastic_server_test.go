//go:build e2e

package e2e

import (
	"archive/zip"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var elasticsearchHome = flag.String("elasticsearch", "", "the folder of the Elasticsearch that `make e2e-elastic` installs")

const dataStream = "logs-box.audit.otel-default"

type object = map[string]any

// elasticsearch is a real node. It lasts as long as the test that started it.
type elasticsearch struct {
	owner         *testing.T
	home, address string
	node          *process
}

// startElasticsearch runs a copy, which a user other than root can reach wherever the checkout is.
func startElasticsearch(t *testing.T) *elasticsearch {
	t.Helper()
	if *elasticsearchHome == "" {
		t.Skip("run make e2e-elastic")
	}
	home, err := os.MkdirTemp("", "elasticsearch") //nolint:usetesting // only its owner may enter the parent of a t.TempDir
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(home)) })
	require.NoError(t, os.CopyFS(home, os.DirFS(*elasticsearchHome)))
	require.NoError(t, os.Mkdir(filepath.Join(home, "tmp"), 0o700))
	es := &elasticsearch{owner: t, home: home, address: freeAddress(t)}
	writeFile(t, filepath.Join(home, "config", "elasticsearch.yml"), `
network.host: 127.0.0.1
http.port: `+strings.TrimPrefix(es.address, "127.0.0.1:")+`
transport.port: 0
discovery.type: single-node
xpack.security.enabled: false
cluster.routing.allocation.disk.threshold_enabled: false
`)
	es.boot()
	es.putElasticsOwnTemplate(t)
	// A search fails while the first document is still making the data stream.
	es.call(t, "POST /"+dataStream+"/_doc", object{"@timestamp": time.Now()})
	return es
}

func (es *elasticsearch) url() string { return "http://" + es.address }

func (es *elasticsearch) boot() {
	t := es.owner
	t.Helper()
	java, err := exec.LookPath("java")
	require.NoError(t, err)
	java, err = filepath.EvalSymlinks(java)
	require.NoError(t, err)
	env := []string{
		"ES_JAVA_HOME=" + filepath.Dir(filepath.Dir(java)), "ES_TMPDIR=" + filepath.Join(es.home, "tmp"),
		// The launcher always attaches an APM agent, which must call nothing.
		"ES_JAVA_OPTS=-Xms1g -Xmx1g -XX:TieredStopAtLevel=1 -Delastic.apm.enabled=false -Delastic.apm.cloud_provider=NONE" +
			" -Delastic.apm.central_config=false -Delastic.apm.disable_send=true",
	}
	command := []string{filepath.Join(es.home, "bin", "elasticsearch")}
	if os.Geteuid() == 0 { // it refuses to run as root
		run(t, es.home, nil, "chown", "-R", "65534:65534", ".")
		command = append([]string{"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"}, command...)
	}
	es.node = start(t, env, "env", append([]string{"--chdir", es.home}, command...)...)
	deadline := time.Now().Add(4 * waitTimeout)
	for !regexp.MustCompile(`"status":"(green|yellow)"`).MatchString(fetch(t, es.url()+"/_cluster/health")) {
		select {
		case <-es.node.exited:
			require.FailNow(t, "Elasticsearch has exited")
		case <-time.After(200 * time.Millisecond):
			require.True(t, time.Now().Before(deadline), "gave up waiting for Elasticsearch")
		}
	}
}

// kill ends the launcher and the node with SIGKILL.
func (es *elasticsearch) kill() {
	require.NoError(es.owner, es.node.cmd.Cancel())
	es.node.wait()
	await(es.owner, "the node to be gone", func() bool { return fetch(es.owner, es.url()) == "" })
}

// putElasticsOwnTemplate stands in for the module that this server lacks, with the field types that it has.
// Only ecs@mappings is Elastic's own.
func (es *elasticsearch) putElasticsOwnTemplate(t *testing.T) {
	t.Helper()
	var components object
	require.NoError(t, json.Unmarshal([]byte(readFile(t, "testdata/elastic-components.json")), &components))
	for name, template := range components {
		es.call(t, "PUT /_component_template/"+name, object{"template": template})
	}

	jars, err := filepath.Glob(es.home + "/modules/x-pack-core/x-pack-template-resources-*.jar")
	require.NoError(t, err)
	require.Len(t, jars, 1)
	jar, err := zip.OpenReader(jars[0])
	require.NoError(t, err)
	defer jar.Close()
	ecs, err := fs.ReadFile(jar, "ecs@mappings.json")
	require.NoError(t, err)
	es.call(t, "PUT /_component_template/ecs@mappings", regexp.MustCompile(`,\s*"scaling_factor": \d+`).ReplaceAllString(strings.NewReplacer(
		`"match_only_text"`, `"text"`, `"wildcard"`, `"keyword"`, `"scaled_float"`, `"float"`,
		"${xpack.stack.template.version}", "1", "${xpack.stack.template.deprecated}", "false",
	).Replace(string(ecs)), ""))

	es.call(t, "PUT /_index_template/logs-otel@template", object{
		"index_patterns": []string{"logs-*.otel-*"}, "priority": 120, "data_stream": object{},
		"composed_of": []string{
			"logs@mappings", "logs@settings", "otel@mappings", "otel@settings", "logs-otel@mappings", "semconv-resource-to-ecs@mappings", "ecs@mappings",
		},
	})
}

// call takes a method and a path, and a body that is text or becomes JSON. It fails the test on any error status.
func (es *elasticsearch) call(t *testing.T, line string, body any) (answer object) {
	t.Helper()
	text, isText := body.(string)
	if !isText {
		encoded, err := json.Marshal(body)
		require.NoError(t, err)
		text = string(encoded)
	}
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, es.url()+path, strings.NewReader(text))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/json")
	reply, err := boxtest.HTTP.Do(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	data, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	require.Less(t, reply.StatusCode, http.StatusMultipleChoices, "%s %.300s: %.2000s", line, text, data)
	require.NoError(t, json.Unmarshal(data, &answer))
	require.NotEqual(t, true, answer["errors"], "%.2000s", data)
	return answer
}

// query runs ES|QL on the documents that pass the filters. A row has no key for a column that is null.
func (es *elasticsearch) query(t *testing.T, esql string, filters ...object) []map[string]string {
	t.Helper()
	es.call(t, "POST /_refresh", "")
	return es.ask(t, object{"query": esql, "filter": object{"bool": object{"filter": append([]object{}, filters...)}}})
}

// ask sends a whole request, and sees only what has been refreshed.
func (es *elasticsearch) ask(t *testing.T, request object) (rows []map[string]string) {
	t.Helper()
	answer := es.call(t, "POST /_query?allow_partial_results=false", request)
	for _, values := range answer["values"].([]any) {
		row := map[string]string{}
		for i, column := range answer["columns"].([]any) {
			if value := values.([]any)[i]; value != nil {
				row[column.(object)["name"].(string)] = fmt.Sprint(value)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// count takes Lucene's syntax, in which a field need not exist yet.
func (es *elasticsearch) count(t *testing.T, query string) int {
	t.Helper()
	es.call(t, "POST /_refresh", "")
	return int(es.call(t, "POST /logs-box*/_count", object{"query": object{"query_string": object{"query": query}}})["count"].(float64))
}

func (es *elasticsearch) awaitCount(t *testing.T, query string, n int) {
	t.Helper()
	await(t, fmt.Sprint(n, " documents with ", query), func() bool {
		time.Sleep(200 * time.Millisecond) // each refresh makes a segment
		return es.count(t, query) >= n
	})
	require.Equal(t, n, es.count(t, query))
}

// store puts documents into the data stream.
func (es *elasticsearch) store(t *testing.T, documents []object) {
	t.Helper()
	var lines strings.Builder
	for _, document := range documents {
		lines.WriteString(`{"create":{}}` + "\n")
		require.NoError(t, json.NewEncoder(&lines).Encode(document))
	}
	if len(documents) > 0 {
		es.call(t, "POST /"+dataStream+"/_bulk?refresh", lines.String())
	}
}

// find returns the hits of a query in Lucene's syntax.
func (es *elasticsearch) find(t *testing.T, query string) (hits []object) {
	t.Helper()
	es.call(t, "POST /_refresh", "")
	answer := es.call(t, "POST /"+dataStream+"/_search", object{"size": 1000, "query": object{"query_string": object{"query": query}}})
	for _, hit := range answer["hits"].(object)["hits"].([]any) {
		hits = append(hits, hit.(object))
	}
	require.NotEmpty(t, hits, query)
	return hits
}

func (es *elasticsearch) remove(t *testing.T, query string) {
	t.Helper()
	for _, hit := range es.find(t, query) {
		es.call(t, "DELETE /"+hit["_index"].(string)+"/_doc/"+hit["_id"].(string), "")
	}
}

func datedBetween(from, to time.Time) string {
	return fmt.Sprintf(`@timestamp:[%d TO %d}`, from.UnixMilli(), to.UnixMilli())
}

// empty leaves the data stream one new index, whose name it returns. This server cannot delete a data stream.
func (es *elasticsearch) empty(t *testing.T) string {
	t.Helper()
	newIndex := es.call(t, "POST /"+dataStream+"/_rollover", "")["new_index"].(string)
	for index := range es.call(t, "GET /"+dataStream+"/_settings", "") {
		if index != newIndex {
			es.call(t, "DELETE /"+index, "")
		}
	}
	return newIndex
}
