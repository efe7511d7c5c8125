package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// Store is the URL of a VictoriaLogs.
type Store string

// Row is a line of a query's result.
type Row map[string]string

// Query runs LogsQL.
func (s Store) Query(ctx context.Context, query string) ([]Row, error) {
	return s.call(ctx, "/select/logsql/query", url.Values{"query": {query}})
}

// QueryBetween runs LogsQL on a time range.
func (s Store) QueryBetween(ctx context.Context, query string, from, to time.Time) ([]Row, error) {
	return s.call(ctx, "/select/logsql/query", url.Values{
		"query": {query}, "start": {from.Format(time.RFC3339)}, "end": {to.Format(time.RFC3339)},
	})
}

// Flush makes all that has arrived searchable, which otherwise takes a moment.
func (s Store) Flush(ctx context.Context) error {
	_, err := s.call(ctx, "/internal/force_flush", nil)
	return err
}

func (s Store) call(ctx context.Context, path string, form url.Values) ([]Row, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, string(s)+path, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := boxtest.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(reply.Body) // the status is the error, whatever came of this
		return nil, fmt.Errorf("VictoriaLogs answered %s: %s", reply.Status, reason)
	}
	var rows []Row
	for decoder := json.NewDecoder(reply.Body); decoder.More(); {
		var row Row
		if err := decoder.Decode(&row); err != nil {
			return nil, fmt.Errorf("reading VictoriaLogs' answer: %w", err)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
