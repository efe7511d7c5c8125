package boxtest

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Positions are sent with a base added, which puts them above 2^53 and keeps the streams' apart.
const (
	liveBase    = 1 << 60
	historyBase = 1 << 61
)

// query is a checked request for events.
type query struct {
	stream        string
	base          int64
	position      int64
	now           bool
	limit         int
	after, before time.Time
	types         []string
}

func (q query) wants(e *Event) bool { return len(q.types) == 0 || slices.Contains(q.types, e.Type) }

func (q query) enterprise() bool { return strings.HasPrefix(q.stream, "admin_logs") }

//nolint:staticcheck // These are Box's own words.
var errPosition = errors.New("Invalid stream position")

func (b *Box) parseQuery(values url.Values) (query, error) {
	q := query{stream: cmp.Or(values.Get("stream_type"), "all"), base: liveBase}
	if !slices.Contains([]string{"admin_logs", "admin_logs_streaming", "all", "changes", "sync"}, q.stream) {
		return q, errors.New("invalid stream_type")
	}
	limit, err := strconv.Atoi(cmp.Or(values.Get("limit"), "100"))
	if err != nil || limit < 1 || limit > 500 {
		return q, errors.New("invalid limit")
	}
	q.limit = min(limit, cmp.Or(b.options.ShortPages, limit))
	if types := values.Get("event_type"); types != "" && q.enterprise() {
		q.types = strings.Split(types, ",")
	}
	if b.options.SmallPositions {
		q.base = 0
	}
	if q.stream == "admin_logs" {
		q.base = historyBase
		if q.after, err = b.parseDate(values, "created_after"); err != nil {
			return q, err
		}
		if q.before, err = b.parseDate(values, "created_before"); err != nil {
			return q, err
		}
	}
	return q, q.parsePosition(cmp.Or(values.Get("stream_position"), "0"))
}

func (q *query) parsePosition(text string) error {
	if q.now = text == "now" && q.stream != "admin_logs"; q.now || text == "0" {
		return nil
	}
	position, err := strconv.ParseInt(text, 10, 64)
	if q.position = position - q.base; err != nil || q.position <= 0 || q.position >= liveBase {
		return errPosition
	}
	return nil
}

func (b *Box) parseDate(values url.Values, name string) (time.Time, error) {
	if !values.Has(name) {
		return time.Time{}, nil
	}
	date, err := time.Parse(time.RFC3339, values.Get(name))
	switch {
	case err != nil || date.Nanosecond() != 0:
		return date, fmt.Errorf("invalid %s parameter", name)
	case date.After(b.now()):
		return date, fmt.Errorf("%s is invalid since it is in the future", name)
	case b.now().Sub(date) > historyRetention:
		return date, fmt.Errorf("%s is beyond one year in the past", name)
	}
	return date, nil
}

func (b *Box) serveEvents(w http.ResponseWriter, r *http.Request) {
	page, position, ok := b.readEvents(w, r)
	if !ok {
		return
	}
	size := len(position) + 100
	for _, e := range page {
		size += len(e.Raw) + 1
	}
	body := fmt.Appendf(make([]byte, 0, size), `{"chunk_size":%d,"next_stream_position":%s,"entries":[`, len(page), position)
	for i, e := range page {
		if i > 0 {
			body = append(body, ',')
		}
		body = append(body, e.Raw...)
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(body, "]}"...)) // only a client that has left makes it fail
}

// readEvents returns the page and its position as JSON, or answers with an error.
func (b *Box) readEvents(w http.ResponseWriter, r *http.Request) (page []*Event, position string, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	q, user, ok := b.admit(w, r)
	if !ok {
		return nil, "", false
	}
	var next int64
	if q.stream == "admin_logs" {
		page, next = b.history.read(q, b.now(), b.options)
	} else {
		page, next = b.feed(user).read(q, b.now(), b.options)
	}
	if next != 0 {
		next += q.base
	}
	position = strconv.FormatInt(next, 10)
	if b.pages++; b.pages%2 == 0 {
		position = strconv.Quote(position)
	}
	return page, position, true
}

// admit checks a request to /2.0/events, and returns whose feed it reads.
func (b *Box) admit(w http.ResponseWriter, r *http.Request) (q query, user string, ok bool) {
	grant, ok := b.authenticate(w, r)
	if !ok {
		return q, "", false
	}
	q, err := b.parseQuery(r.URL.Query())
	switch {
	case err != nil:
		writeAPIError(w, http.StatusBadRequest, "bad_request", err.Error())
		return q, "", false
	case q.enterprise() && !grant.enterpriseScope:
		challenge(w, http.StatusForbidden, "insufficient_scope")
		return q, "", false
	case q.enterprise():
		return q, "", true
	}
	return q, cmp.Or(r.Header.Get("As-User"), grant.user), true
}
