//go:build e2e

package e2e

import (
	"compress/gzip"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// sink is an OTLP/HTTP backend.
type sink struct {
	mu sync.Mutex
	// answer, if set, gives the status for a batch. It may call store, or not, whatever it returns.
	answer    func(store func()) int
	picky     boxtest.Pickiness
	rejection int // the status for a batch that picky does not take whole
	bodies    map[string]string
	requests  []time.Time
	// receipts holds the counts that came for each hour. They are not among the records.
	receipts  map[time.Time][]int
	recovered []string
	records   int
	// unconfirmed counts the records that the sink stored from batches that it rejected.
	unconfirmed int
}

func newSink() *sink { return &sink{bodies: map[string]string{}, receipts: map[time.Time][]int{}} }

func (s *sink) set(answer func(store func()) int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answer = answer
}

func rejectWith(status int) func(func()) int { return func(func()) int { return status } }

func (s *sink) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	logs, err := readLogs(r)
	if err != nil {
		w.WriteHeader(http.StatusServiceUnavailable) // the sender was killed midway
		return
	}
	s.mu.Lock()
	answer := s.answer
	s.requests = append(s.requests, time.Now())
	s.mu.Unlock()
	status, rejection := http.StatusOK, 0
	if answer == nil {
		rejection = s.store(logs)
	} else {
		status = answer(func() { rejection = s.store(logs) })
	}
	if status == http.StatusOK && rejection != 0 {
		status = rejection
	}
	w.WriteHeader(status)
}

func (s *sink) rejects(picky boxtest.Pickiness, status int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.picky, s.rejection = picky, status
}

func (s *sink) requestTimes() []time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

func readLogs(r *http.Request) (plog.Logs, error) {
	data, err := readBody(r)
	if err != nil {
		return plog.Logs{}, err
	}
	return new(plog.ProtoUnmarshaler).UnmarshalLogs(data)
}

func readBody(r *http.Request) (data []byte, err error) {
	body := r.Body
	if r.Header.Get("Content-Encoding") == "gzip" {
		if body, err = gzip.NewReader(body); err != nil {
			return nil, err
		}
	}
	return io.ReadAll(body)
}

// store keeps the records that picky lets through. It returns the HTTP status if the batch is rejected, and otherwise 0.
func (s *sink) store(logs plog.Logs) int {
	var records []plog.LogRecord
	for _, resource := range logs.ResourceLogs().All() {
		for _, record := range resource.ScopeLogs().At(0).LogRecords().All() {
			records = append(records, record)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	stored, whole := boxtest.Sift(s.picky, records, uidOf)
	for _, record := range stored {
		if count, isReceipt := record.Attributes().Get("box.receipt.events"); isReceipt {
			hour := record.Timestamp().AsTime().Add(time.Second - time.Hour)
			s.receipts[hour] = append(s.receipts[hour], int(count.Int()))
			continue
		}
		if _, recovered := record.Attributes().Get("box.event.recovered"); recovered {
			s.recovered = append(s.recovered, uidOf(record))
		}
		s.bodies[uidOf(record)] = record.Body().AsString()
		s.records++
	}
	if whole {
		return 0
	}
	s.unconfirmed += len(stored)
	return s.rejection
}

func uidOf(record plog.LogRecord) string {
	id, _ := record.Attributes().Get("log.record.uid")
	return id.Str()
}

func (s *sink) counts() (distinct, duplicates int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.bodies), s.records - len(s.bodies)
}

func (s *sink) receiptCounts() map[time.Time][]int {
	s.mu.Lock()
	defer s.mu.Unlock()
	counts := map[time.Time][]int{}
	for hour, each := range s.receipts {
		counts[hour] = slices.Clone(each)
	}
	return counts
}

func (s *sink) recoveredIDs() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.recovered)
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
