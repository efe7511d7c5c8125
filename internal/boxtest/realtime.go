package boxtest

import (
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Channel starts the secret part of every realtime URL.
const Channel = "secret-channel-"

// holdTime is how long the realtime server keeps a request before it says to reconnect.
const holdTime = 10 * time.Minute

func (b *Box) serveOptions(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	q, user, ok := b.admit(w, r)
	if !ok {
		return
	}
	if q.enterprise() {
		writeAPIError(w, http.StatusBadRequest, "bad_request", "long polling is for user streams only")
		return
	}
	address := "http://" + r.Host + "/subscribe?" + url.Values{"channel": {Channel + user}, "stream_type": {q.stream}}.Encode()
	writeJSON(w, http.StatusOK, map[string]any{"chunk_size": 1, "entries": []map[string]any{
		{"type": "realtime_server", "url": address, "ttl": "10", "max_retries": "10", "retry_timeout": 610},
	}})
}

func (b *Box) serveSubscribe(w http.ResponseWriter, r *http.Request) {
	user, known := strings.CutPrefix(r.URL.Query().Get("channel"), Channel)
	q, err := b.parseQuery(r.URL.Query())
	if !known || err != nil || !r.URL.Query().Has("stream_position") {
		writeAPIError(w, http.StatusBadRequest, "bad_request", "unknown channel or position")
		return
	}
	for timeout := time.After(holdTime); ; {
		b.mu.Lock()
		page, _ := b.feed(user).read(q, b.now(), Options{Expiry: ExpiryResumesFromOldest})
		news := b.news
		b.mu.Unlock()
		if len(page) > 0 {
			Message("new_change")(w, r, nil)
			return
		}
		select {
		case <-news:
		case <-timeout:
			Message("reconnect")(w, r, nil)
			return
		case <-r.Context().Done():
			return
		}
	}
}

// Message answers as the realtime server does.
func Message(message string) Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		writeJSON(w, http.StatusOK, map[string]any{"version": 1, "message": message})
	}
}
