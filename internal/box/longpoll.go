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
	// Box's documented values, for a reply that lacks them.
	defaultMaxRetries   = 10
	defaultRetryTimeout = 610 * time.Second

	// A server that keeps answering faster than this, with no news, is asked ever less often.
	minListenCycle = 250 * time.Millisecond
)

var errNoRealtimeServer = errors.New("the reply names no realtime server on box.com, box.net or the host of `endpoint`")

// Listener waits for changes to a user stream. It is not safe for concurrent use.
type Listener struct {
	client *Client
	stream string
	// Neither client has a timeout or configured headers; only trusted may authenticate.
	trusted, anonymous *http.Client

	server realtimeServer
}

type realtimeServer struct {
	url         *url.URL
	retriesLeft int64
	timeout     time.Duration
}

// NewListener makes no call.
func (c *Client) NewListener(stream string, trusted, anonymous *http.Client) *Listener {
	return &Listener{client: c, stream: stream, trusted: trusted, anonymous: anonymous}
}

// Wait returns nil once Box has events after position.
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
			// Box's "max_retries" error has no documented form, so any error on a used URL means a new one.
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
	// Box sends these as numbers or as strings.
	l.server = realtimeServer{url: address, retriesLeft: defaultMaxRetries, timeout: defaultRetryTimeout}
	if retries := entry.Get("max_retries").Int(); retries > 0 {
		l.server.retriesLeft = retries
	}
	if seconds := entry.Get("retry_timeout").Int(); seconds > 0 {
		l.server.timeout = time.Duration(min(seconds, 3600)) * time.Second
	}
	return nil
}

// listen holds one request open, and reports whether it brought news.
func (l *Listener) listen(ctx context.Context, position string) (bool, error) {
	l.server.retriesLeft--
	ctx, cancel := context.WithTimeout(ctx, l.server.timeout)
	defer cancel()

	message, err := l.subscribe(ctx, position)
	switch {
	case err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded):
		return false, nil // silence: ask the same server again
	case err == nil && message != "new_change":
		l.server.retriesLeft = 0 // "reconnect", or a word that only a new server can answer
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
		failure.Code, failure.Message = "", "" // they may quote the URL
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
