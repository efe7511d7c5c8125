//go:build e2e

package e2e

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// publish adds an event that is given without an id or a date.
func (r *rig) publish(id string, members map[string]any) {
	r.tb.Helper()
	at := r.box.Now().Add(-time.Minute)
	members["event_id"], members["created_at"] = id, at.Format(time.RFC3339)
	raw, err := json.Marshal(members)
	require.NoError(r.tb, err)
	r.box.Add(boxtest.Event{ID: id, At: at, Raw: string(raw)})
}

// arrivals holds the fields of each record that a backend got, by its log.record.uid.
type arrivals struct{ byID sync.Map }

func (a *arrivals) add(fields map[string]any) { a.byID.Store(fields["log.record.uid"], fields) }

func (a *arrivals) await(tb testing.TB, id string) map[string]any {
	tb.Helper()
	var fields map[string]any
	await(tb, id, func() bool {
		stored, _ := a.byID.Load(id)
		fields, _ = stored.(map[string]any)
		return fields != nil
	})
	return fields
}

// receiveAttributes points the collector at an OTLP backend that keeps attributes, and the severity as one of them.
func (r *rig) receiveAttributes() *arrivals {
	var got arrivals
	r.env = append(r.env, "OTLP_ENDPOINT="+serve(r.tb, http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		logs, err := readLogs(request)
		if !assert.NoError(r.tb, err) {
			return
		}
		for _, log := range logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().All() {
			fields := log.Attributes().AsRaw()
			fields["severity"] = log.SeverityText()
			got.add(fields)
		}
	})))
	return &got
}

func TestEventsThatAreEasyToMisreadAreReadRight(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	got := r.receiveAttributes()
	r.start("internal_domains: [example.com]")
	for line := range strings.Lines(readFile(t, "../testdata/misread.ndjson")) {
		var c struct {
			Name          string
			Event, Expect map[string]any
		}
		require.NoError(t, json.Unmarshal([]byte(line), &c))
		r.publish(c.Name, c.Event)
		t.Run(c.Name, func(t *testing.T) {
			fields := got.await(t, c.Name)
			for key, want := range c.Expect {
				assert.EqualValues(t, want, fields[key], key)
			}
		})
	}
}

func TestDomainsFromTheEnvironmentAndECSReachTheRecord(t *testing.T) {
	for domains, external := range map[string]any{"@Example.com, example.net": true, "example.org": false, "": nil} {
		t.Run(domains, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			got := r.receiveAttributes()
			r.env = append(r.env, "BOX_INTERNAL_DOMAINS="+domains)
			r.publish("login", map[string]any{"event_type": "LOGIN", "created_by": map[string]any{"login": "guest@example.org"}})
			r.start("ecs_attributes: true", "--config=yaml:receivers::box::internal_domains: ${env:BOX_INTERNAL_DOMAINS:-}")
			fields := got.await(t, "login")
			assert.Equal(t, external, fields["box.user.external"])
			assert.Equal(t, []any{"authentication"}, fields["event.category"])
			assert.Equal(t, boxtest.EnterpriseID, fields["organization.id"])
		})
	}
}
