//go:build e2e

package e2e

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// cimRequires has the fields that Splunk's add-on tester requires of an event with each tag.
var cimRequires = map[string]string{
	"authentication": "action app dest src user",
	"privileged":     "src_user",
	"change":         "action change_type command dest dvc object object_attrs object_category object_id src status user vendor_product",
	"account":        "src_user",
	"data":           "action app dest object object_attrs object_category object_id object_size src user user_name vendor_account vendor_product",
	"alert":          "app description dest id severity signature signature_id src type user",
	"malware":        "action category dest file_name file_path severity signature vendor_product",
}

// cimSamples are fixtures, some under another type. A field that is wanted empty is one that Box's event cannot give.
var cimSamples = []struct {
	fixture, as, tags string
	want              splunkFields
}{
	{"device-trust-enforced", "LOGIN", "authentication", splunkFields{"action": "success", "user": "editor@example.com", "src": "192.0.2.10"}},
	{"wrong-code-before-sign-in", "", "authentication", splunkFields{"action": "failure", "user": "editor@example.com"}},
	{"admin-acts-on-a-user", "ADMIN_LOGIN", "authentication privileged", splunkFields{"user": "editor@example.com", "src_user": "admin@example.com"}},
	{"device-trust-in-test-mode", "", "", nil},
	{"unknown-type", "", "", nil},
	{"admin-acts-on-a-user", "NEW_USER", "change account", splunkFields{
		"action": "created", "status": "success", "change_type": "AAA", "object_category": "user", "object_id": "3101",
		"user": "editor@example.com", "src_user": "admin@example.com",
	}},
	{"admin-acts-on-a-user", "MULTI_FACTOR_AUTH_DISABLE", "change account", splunkFields{"action": "modified", "object_attrs": "mfa"}},
	{"collaboration-by-an-admin", "", "change", splunkFields{"action": "acl_modified", "object": "Budgets", "user": "admin@example.com"}},
	{"unknown-type", "SHIELD_ACCESS_POLICY_DELETED", "change", splunkFields{"action": "deleted", "object": "", "object_id": ""}},
	{"path-hash-and-exponent-size", "", "data access", splunkFields{
		"action": "uploaded", "object": "plan.v2.xlsx", "object_category": "file", "object_size": "12500000000",
		"user": "editor@example.com", "vendor_account": boxtest.EnterpriseID,
	}},
	{"invite-only-monitored", "DELETE", "data access", splunkFields{"action": "deleted", "object_category": "directory", "object_size": ""}},
	{"suspicious-sessions", "", "alert", splunkFields{
		"type": "alert", "severity": "medium", "signature": "Suspicious Sessions rule", "signature_id": "811",
		"description": "Travel too fast", "id": "90071992547409931", "src": "203.0.113.6", "user": "editor@example.com",
	}},
	{"prompt-injection-blocked", "", "alert", splunkFields{"action": "blocked", "description": "PROMPT_INJECTION", "user": "3101", "src": ""}},
	{"no-real-address", "", "alert", splunkFields{"severity": "high", "src": ""}},
	{"download-blocked", "", "alert", splunkFields{"type": "warning", "action": "blocked", "id": "download-blocked as "}},
	{"malware-inside-the-summary", "", "alert malware attack", splunkFields{
		"action": "allowed", "signature": "Test.Sample", "file_name": "invoice.exe", "file_path": "Budgets/Inbox",
	}},
	{"file-marked-malicious", "", "alert malware attack", splunkFields{"severity": "high", "file_name": "invoice.exe", "file_path": ""}},
}

func TestSplunkAppPutsWhatTheExporterSendsIntoTheCIM(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	fixtures := fixturesByID(t)
	for _, sample := range cimSamples {
		members := maps.Clone(fixtures[sample.fixture])
		require.NotNil(t, members, sample.fixture)
		if sample.as != "" {
			members["event_type"] = sample.as
		}
		r.publish(sample.fixture+" as "+sample.as, members)
	}
	var got arrivals
	env := append([]string{"SPLUNK_HEC_TOKEN=unused", "SPLUNK_HEC_ENDPOINT=" + serve(t, eventCollector(t, &got))}, r.env...)
	start(t, env, collectorBinary, "--config=../examples/splunk.yaml", noMetrics)
	_, gaps, _ := strings.Cut(readFile(t, "../docs/splunk.md"), "\n## What Box's events cannot give\n")

	for _, sample := range cimSamples {
		id := sample.fixture + " as " + sample.as
		t.Run(id, func(t *testing.T) {
			fields := splunkFields{"type": "event"} // Splunk extracts this from the body
			for name, value := range got.await(t, id) {
				fields[name] = fmt.Sprint(value)
				assert.True(t, name == "sourcetype" || declaredIndexed(t, name), "fields.conf lacks %s", name)
			}
			tags := applySplunkApp(t, fields)
			assert.ElementsMatch(t, strings.Fields(sample.tags), tags)
			for name, want := range sample.want {
				assert.Equal(t, want, fields[name], name)
			}
			for _, tag := range tags {
				for name := range strings.FieldsSeq(cimRequires[tag]) {
					if want, named := sample.want[name]; named && want == "" {
						assert.Contains(t, gaps, "`"+name+"`")
					} else {
						assert.Contains(t, fields, name)
					}
				}
			}
		})
	}
}

func fixturesByID(t *testing.T) map[any]map[string]any {
	t.Helper()
	paths, err := filepath.Glob("../testdata/events/*.ndjson")
	require.NoError(t, err)
	fixtures := map[any]map[string]any{}
	for _, file := range paths {
		decoder := json.NewDecoder(strings.NewReader(readFile(t, file)))
		for decoder.UseNumber(); decoder.More(); {
			var entry any
			require.NoError(t, decoder.Decode(&entry))
			if members, ok := entry.(map[string]any); ok {
				fixtures[members["event_id"]] = members
			}
		}
	}
	return fixtures
}

// eventCollector keeps the indexed fields and the sourcetype of what is sent to Splunk's HEC.
func eventCollector(t *testing.T, got *arrivals) http.HandlerFunc {
	t.Helper()
	return func(_ http.ResponseWriter, request *http.Request) {
		body, err := gzip.NewReader(request.Body)
		if !assert.NoError(t, err) {
			return
		}
		decoder := json.NewDecoder(body)
		for decoder.UseNumber(); decoder.More(); {
			var sent struct {
				Sourcetype string
				Fields     map[string]any
			}
			if !assert.NoError(t, decoder.Decode(&sent)) {
				return
			}
			sent.Fields["sourcetype"] = sent.Sourcetype
			got.add(sent.Fields)
		}
	}
}

func declaredIndexed(t *testing.T, field string) bool {
	t.Helper()
	stanzas := splunkConf(t, "fields.conf")
	return slices.ContainsFunc(slices.Collect(maps.Keys(stanzas)), func(pattern string) bool {
		matches, _ := path.Match(pattern, "sourcetype::box:otel::"+field)
		return matches && stanzas[pattern]["INDEXED"] == "true"
	})
}
