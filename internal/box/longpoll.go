package box

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/boxreceiver/boxreceiver/internal/retry"
)

const (
	// The defaults for a long-poll server's max_retries and retry_timeout, used if Box's reply omits them. They are Box's
	// documented values.
	defaultMaxRetries   = 10
	defaultRetryTimeout = 610 * time.Second

	// minListenCycle guards against a busy loop. A long poll should block until there are new events, so one that returns without
	// any in less than this time points to a faulty server. If that keeps happening, the Listener sleeps ever longer between polls.
	minListenCycle = 250 * time.Millisecond
)

var errNoRealtimeServer = errors.New("the reply names no realtime server on box.com, box.net or the host of `endpoint`")

// Listener long-polls Box's realtime server to learn when a user stream has new events. It is not safe for concurrent use.
type Listener struct {
	client *Client
	stream string
	// trusted is the HTTP client for long polls that carry the user's access token, and anonymous the client for those that do not.
	// The token is left out if Box names a plain-HTTP long-poll server other than the configured endpoint, since it could be
	// intercepted.
	trusted, anonymous *http.Client

	server realtimeServer
}

type realtimeServer struct {
	url         *url.URL
	retriesLeft int64
	timeout     time.Duration
}

// NewListener returns a Listener that long-polls for new events on a user stream. It does not contact Box until Wait is called.
func (c *Client) NewListener(stream string, trusted, anonymous *http.Client) *Listener {
	return &Listener{client: c, stream: stream, trusted: trusted, anonymous: anonymous}
}

// Wait blocks until Box signals new events after the given stream position, and then returns nil.
func (l *Listener) Wait(ctx context.Context, position string) error {
	for fastCycles := 0; ; fastCycles++ {
		began := time.Now()
		fresh := l.server.retriesLeft <= 0
		if fresh {
			if err := l.findServer(ctx); err != nil {
				return err
			}
		}
		changed, err := l.listen(ctx, position)
		if changed || ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			// A long-poll URL expires after some uses, with an error that Box does not document. So after any error, ask Box for a
			// new URL. Report the error only if the URL was brand new, since expiry cannot be the cause then.
			l.server.retriesLeft = 0
			if fresh {
				return err
			}
		}
		if time.Since(began) >= minListenCycle {
			fastCycles = 0
		} else if err := retry.Sleep(ctx, min(time.Duration(fastCycles)*minListenCycle, time.Minute)); err != nil {
			return err
		}
	}
}

func (l *Listener) findServer(ctx context.Context) error {
	resp, err := l.client.call(ctx, OperationOptions, http.MethodOptions, l.stream, url.Values{"stream_type": {l.stream}}.Encode())
	if err != nil {
		return err
	}
	entry, err := readField(resp, "entries.0")
	if err != nil {
		return NewTransportError(OperationOptions, err)
	}
	address, err := url.Parse(entry.Get("url").Str)
	if err != nil || !l.mayFollow(address) {
		return NewTransportError(OperationOptions, errNoRealtimeServer)
	}
	// Box sends max_retries and retry_timeout as numbers or as strings, and gjson's Int reads both.
	l.server = realtimeServer{url: address, retriesLeft: defaultMaxRetries, timeout: defaultRetryTimeout}
	if retries := entry.Get("max_retries").Int(); retries > 0 {
		l.server.retriesLeft = retries
	}
	if seconds := entry.Get("retry_timeout").Int(); seconds > 0 {
		l.server.timeout = time.Duration(min(seconds, 3600)) * time.Second
	}
	return nil
}

// listen makes one long-poll request, and reports whether Box signalled new events.
func (l *Listener) listen(ctx context.Context, position string) (bool, error) {
	l.server.retriesLeft--
	ctx, cancel := context.WithTimeout(ctx, l.server.timeout)
	defer cancel()

	message, err := l.subscribe(ctx, position)
	switch {
	case err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded):
		// If the long poll times out, no new event was announced in that time. That is normal, so return no error.
		return false, nil
	case err == nil && message != "new_change":
		// If the long-poll server's message is not "new_change" (it is usually "reconnect"), stop using this server. The next long
		// poll then asks Box for a new server URL.
		l.server.retriesLeft = 0
	}
	return message == "new_change", err
}

func (l *Listener) subscribe(ctx context.Context, position string) (string, error) {
	address := *l.server.url
	query := address.Query()
	query.Set("stream_position", position)
	address.RawQuery = query.Encode()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), http.NoBody)
	if err != nil {
		return "", NewTransportError(OperationLongPoll, err)
	}
	client := l.anonymous
	if l.maySendToken(&address) {
		client = l.trusted
		if _, err = l.client.authorize(req); err != nil {
			return "", err
		}
	}
	resp, failure := l.client.send(client, OperationLongPoll, req)
	if failure != nil {
		// Leave the long-poll server's error code and message out of the error, because they may quote that server's URL, which is
		// a secret.
		failure.Code, failure.Message = "", ""
		return "", failure
	}
	message, err := readField(resp, "message")
	if err == nil && message.Str == "" {
		err = errors.New("the reply has no message")
	}
	if err != nil {
		return "", NewTransportError(OperationLongPoll, err)
	}
	return message.Str, nil
}

func readField(resp *http.Response, path string) (gjson.Result, error) {
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxSmallBodyBytes))
	return gjson.GetBytes(body, path), err
}

func (l *Listener) mayFollow(address *url.URL) bool {
	host := strings.ToLower(address.Hostname())
	if address.Scheme != "http" && address.Scheme != "https" || host == "" {
		return false
	}
	return strings.HasSuffix("."+host, ".box.com") || strings.HasSuffix("."+host, ".box.net") ||
		strings.EqualFold(host, l.client.settings.Endpoint.Hostname())
}

func (l *Listener) maySendToken(address *url.URL) bool {
	endpoint := l.client.settings.Endpoint
	return address.Scheme == "https" || address.Scheme == endpoint.Scheme && strings.EqualFold(address.Host, endpoint.Host)
}
