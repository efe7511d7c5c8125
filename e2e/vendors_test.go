//go:build e2e

package e2e

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// vendor stands in for Splunk, Elasticsearch or Loki. Its handlers have their fault until fixed is set.
type vendor struct {
	fixed    atomic.Bool
	requests atomic.Int64

	mu     sync.Mutex
	copies map[string]int
	// receipted holds the hours, in Unix time, for which the Loki stand-in has stored a receipt.
	receipted map[int64]bool
}

// keep reports whether the id is new.
func (v *vendor) keep(id string) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.copies == nil {
		v.copies = map[string]int{}
	}
	v.copies[id]++
	return v.copies[id] == 1
}

// keepIfReceipt notes the hour of a stored record, if that record is a receipt.
func (v *vendor) keepIfReceipt(record plog.LogRecord) {
	if _, hasCount := record.Attributes().Get("box.receipt.events"); !hasCount || record.EventName() != "box.receipt" {
		return
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.receipted == nil {
		v.receipted = map[int64]bool{}
	}
	v.receipted[record.Timestamp().AsTime().Truncate(time.Hour).Unix()] = true
}

func (v *vendor) receiptHours() int {
	v.mu.Lock()
	defer v.mu.Unlock()
	return len(v.receipted)
}

func (v *vendor) distinct() int {
	v.mu.Lock()
	defer v.mu.Unlock()
	return len(v.copies)
}

func (v *vendor) duplicates() (n int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, copies := range v.copies {
		n += copies - 1
	}
	return n
}

// awaitAll waits for every event but those with the given ids.
func (v *vendor) awaitAll(t *testing.T, events []boxtest.Event, but ...string) {
	t.Helper()
	await(t, "the events in the backend", func() bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		return !slices.ContainsFunc(events, func(e boxtest.Event) bool { return v.copies[e.ID] == 0 && !slices.Contains(but, e.ID) })
	})
}

// behind returns a handler in which fault answers in place of the backend, until fixed is set.
func (v *vendor) behind(fault, backend http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if v.fixed.Load() {
			backend(w, r)
			return
		}
		v.requests.Add(1)
		fault(w, r)
	}
}

func replyWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// jsonValues reads a request's JSON values, as many as came whole.
func jsonValues[T any](r *http.Request) (values []T) {
	body := r.Body
	if r.Header.Get("Content-Encoding") == "gzip" {
		var err error
		if body, err = gzip.NewReader(body); err != nil {
			return nil
		}
	}
	for decoder := json.NewDecoder(body); ; {
		var value T
		if decoder.Decode(&value) != nil {
			return values
		}
		values = append(values, value)
	}
}

// hec has indexer acknowledgement on. It stores the events before the bad one, and then rejects the batch.
func (v *vendor) hec(badID string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Splunk-Request-Channel") == "" {
			replyWith(http.StatusBadRequest, `{"text":"Data channel is missing","code":10}`)(w, r)
			return
		}
		for _, event := range jsonValues[struct{ Fields map[string]any }](r) {
			id := fmt.Sprint(event.Fields["log.record.uid"])
			if id == badID && !v.fixed.Load() {
				replyWith(http.StatusBadRequest, `{"text":"Error in handling indexed fields","code":15}`)(w, r)
				return
			}
			v.keep(id)
		}
		replyWith(http.StatusOK, `{"text":"Success","code":0,"ackId":0}`)(w, r)
	}
}

// toFailureStore is the status of a document that went to a failure store.
const toFailureStore = http.StatusCreated

// bulk answers 200 with a status for each document: the given one where its id matches, and 409 for a duplicate.
func (v *vendor) bulk(status int, matches func(id string) bool) http.HandlerFunc {
	type action struct {
		Create *struct {
			ID string `json:"_id"`
		}
	}
	const failure = `{"create":{"status":%d,"error":{"type":%q,"reason":"a preview of the document"}}}`
	return func(w http.ResponseWriter, r *http.Request) {
		v.requests.Add(1)
		var items []string
		for _, line := range jsonValues[action](r) {
			switch {
			case line.Create == nil: // a document
			case !v.fixed.Load() && matches(line.Create.ID) && status == toFailureStore:
				items = append(items, `{"create":{"status":201,"failure_store":"used"}}`)
			case !v.fixed.Load() && matches(line.Create.ID):
				items = append(items, fmt.Sprintf(failure, status, "some_exception"))
			case v.keep(line.Create.ID):
				items = append(items, `{"create":{"status":201}}`)
			default:
				items = append(items, fmt.Sprintf(failure, http.StatusConflict, "version_conflict_engine_exception"))
			}
		}
		w.Header().Set("X-Elastic-Product", "Elasticsearch")
		replyWith(http.StatusOK, `{"items":[`+strings.Join(items, ",")+`]}`)(w, r)
	}
}

// loki rejects a line that is over an hour behind the newest of its stream, and stores the rest.
func (v *vendor) loki() http.HandlerFunc {
	var mu sync.Mutex
	newest := map[string]int64{}
	return func(w http.ResponseWriter, r *http.Request) {
		logs, err := readLogs(r)
		if err != nil {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		mu.Lock()
		defer mu.Unlock()
		status := http.StatusNoContent
		for _, resource := range logs.ResourceLogs().All() {
			labels := resource.Resource().Attributes().AsRaw()
			stream := fmt.Sprint(labels["service.name"], "/", labels["service.namespace"]) // two of its default labels
			for _, record := range resource.ScopeLogs().At(0).LogRecords().All() {
				at := record.Timestamp().AsTime().Unix()
				if at < newest[stream]-3600 && !v.fixed.Load() {
					status = http.StatusBadRequest
				} else if id, _ := record.Attributes().Get("log.record.uid"); labels["service.name"] == "box" {
					v.keep(id.Str())
					v.keepIfReceipt(record)
				}
				newest[stream] = max(newest[stream], at)
			}
		}
		w.WriteHeader(status)
	}
}
