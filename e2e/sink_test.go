//go:build e2e

package e2e

import (
	"compress/gzip"
	"io"
	"net/http"
	"slices"
	"sync"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// sink is an OTLP/HTTP backend.
type sink struct {
	mu sync.Mutex
	// answer, if set, gives the status for a batch. It may call store, or not, whatever it returns.
	answer  func(store func()) int
	bodies  map[string]string
	records int
}

func newSink() *sink { return &sink{bodies: map[string]string{}} }

func (s *sink) set(answer func(store func()) int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answer = answer
}

func refuseWith(status int) func(func()) int { return func(func()) int { return status } }

func (s *sink) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	logs, err := readLogs(r)
	if err != nil {
		w.WriteHeader(http.StatusServiceUnavailable) // the sender was killed midway
		return
	}
	s.mu.Lock()
	answer := s.answer
	s.mu.Unlock()
	if answer == nil {
		s.store(logs)
		return
	}
	w.WriteHeader(answer(func() { s.store(logs) }))
}

func readLogs(r *http.Request) (logs plog.Logs, err error) {
	body := r.Body
	if r.Header.Get("Content-Encoding") == "gzip" {
		if body, err = gzip.NewReader(body); err != nil {
			return logs, err
		}
	}
	data, err := io.ReadAll(body)
	if err != nil {
		return logs, err
	}
	return new(plog.ProtoUnmarshaler).UnmarshalLogs(data)
}

func (s *sink) store(logs plog.Logs) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, record := range logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().All() {
		id, _ := record.Attributes().Get("log.record.uid")
		s.bodies[id.Str()] = record.Body().AsString()
		s.records++
	}
}

func (s *sink) counts() (distinct, repeated int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.bodies), s.records - len(s.bodies)
}

func (s *sink) body(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bodies[id]
}

func (s *sink) hasAll(events []boxtest.Event) bool {
	distinct, _ := s.counts()
	return distinct >= len(events) && !slices.ContainsFunc(events, func(e boxtest.Event) bool { return s.body(e.ID) == "" })
}
