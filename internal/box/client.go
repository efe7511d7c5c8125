// Package box speaks Box's Events API over HTTP. It knows no pdata and no storage.
package box

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// The enterprise streams. Every other stream belongs to one user.
const (
	StreamHistory = "admin_logs"
	StreamLive    = "admin_logs_streaming"
)

// IsUserStream reports whether a stream type is not one of the enterprise's.
func IsUserStream(stream string) bool { return stream != StreamHistory && stream != StreamLive }

// The positions that Box names.
const (
	PositionOldest = "0"
	PositionNow    = "now"
)

// MaxLimit is the most events that Box returns in a page.
const MaxLimit = 500

// Operation names a kind of call, in errors and metrics.
type Operation string

// The calls that the receiver makes.
const (
	OperationToken    Operation = "token"
	OperationEvents   Operation = "events"
	OperationOptions  Operation = "options"
	OperationLongPoll Operation = "long_poll"
)

// TokenSource gives access tokens. It is safe for concurrent use.
type TokenSource interface {
	Token(ctx context.Context) (string, error)
	// Expire discards a token that Box refused, and reports whether another can be had.
	Expire(token string) bool
}

// Settings configure a Client.
type Settings struct {
	// Endpoint ends in neither a slash nor /2.0.
	Endpoint *url.URL
	HTTP     *http.Client
	// Tokens is nil if HTTP authenticates by itself.
	Tokens            TokenSource
	AsUser            string
	RequestsPerMinute int
	// OnCall hears of every call, with status 0 if there was no reply.
	OnCall func(operation Operation, status int)
}

// Client makes single calls, within the rate limit. Its caller decides when to try again.
type Client struct {
	settings   Settings
	throttle   *throttle
	clock      *Clock
	background bool
}

// NewClient makes no call.
func NewClient(settings Settings) *Client {
	return &Client{settings: settings, throttle: newThrottle(settings.RequestsPerMinute), clock: new(Clock)}
}

// Background returns a Client with the same token, clock and rate limit, whose calls let those of this one go first.
func (c *Client) Background() *Client {
	background := *c
	background.background = true
	return &background
}

// Now is Box's time. Only events pages set it: an error may come from a proxy with its own clock.
func (c *Client) Now() time.Time { return c.clock.Now() }

// Query asks for one page. Zero times and an empty filter are left out.
type Query struct {
	Stream        string
	Position      string
	Limit         int
	After, Before time.Time
	EventTypes    []string
}

// Page is Box's answer to a Query.
type Page struct {
	Events []event.Event
	// Position is empty if Box sent none, or 0.
	Position string
	// Date is Box's time when it answered.
	Date time.Time
}

func (q Query) encode() string {
	values := url.Values{
		"stream_type":     {q.Stream},
		"stream_position": {q.Position},
		"limit":           {strconv.Itoa(q.Limit)},
	}
	if !q.After.IsZero() {
		values.Set("created_after", q.After.UTC().Format(time.RFC3339))
	}
	if !q.Before.IsZero() {
		values.Set("created_before", q.Before.UTC().Format(time.RFC3339))
	}
	if len(q.EventTypes) > 0 {
		values.Set("event_type", strings.Join(q.EventTypes, ","))
	}
	return values.Encode()
}

// Events fetches one page.
func (c *Client) Events(ctx context.Context, query Query) (Page, error) {
	resp, err := c.call(ctx, OperationEvents, http.MethodGet, query.Stream, query.encode())
	if err != nil {
		return Page{}, err
	}
	defer resp.Body.Close()

	var page Page
	body, err := readBody(resp)
	if err == nil {
		page, err = parsePage(body)
	}
	switch {
	case err == nil:
		page.Date = c.clock.Observe(resp.Header)
		return page, nil
	case errors.Is(err, ErrTooLarge), errors.Is(err, errNotAPage):
		return Page{}, unusablePage(resp, err)
	default:
		return Page{}, NewTransportError(OperationEvents, err)
	}
}

func unusablePage(resp *http.Response, cause error) *Error {
	e := describeReply(OperationEvents, resp, nil)
	e.cause = cause
	return e.advised(Grant{})
}

// call returns a 200 from /2.0/events, or an error. After a 401 it renews the token and repeats, once.
func (c *Client) call(ctx context.Context, operation Operation, method, stream, query string) (*http.Response, error) {
	for renewed := false; ; renewed = true {
		if err := c.throttle.wait(ctx, stream, c.background); err != nil {
			return nil, err
		}
		req, err := http.NewRequestWithContext(ctx, method, c.settings.Endpoint.String()+"/2.0/events?"+query, http.NoBody)
		if err != nil {
			return nil, NewTransportError(operation, err)
		}
		if c.settings.AsUser != "" {
			req.Header.Set("As-User", c.settings.AsUser)
		}
		token, err := c.authorize(req)
		if err != nil {
			return nil, c.obeyRetryAfter(err, everyStream)
		}
		resp, failure := c.send(c.settings.HTTP, operation, req)
		if failure == nil {
			return resp, nil
		}
		// A token keeps the scopes that it was issued with, so mending a 403 takes a new one too.
		refused := failure.RefusesToken() || failure.Status == http.StatusForbidden
		renewable := refused && token != "" && c.settings.Tokens.Expire(token)
		if !renewable || renewed || failure.Status != http.StatusUnauthorized {
			return nil, c.obeyRetryAfter(failure, stream)
		}
	}
}

func (c *Client) authorize(req *http.Request) (string, error) {
	if c.settings.Tokens == nil {
		return "", nil
	}
	token, err := c.settings.Tokens.Token(req.Context())
	if err == nil {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	return token, err
}

func (c *Client) send(client *http.Client, operation Operation, req *http.Request) (*http.Response, *Error) {
	resp, err := client.Do(req)
	if err != nil {
		c.settings.OnCall(operation, 0)
		return nil, NewTransportError(operation, err)
	}
	c.settings.OnCall(operation, resp.StatusCode)
	if resp.StatusCode != http.StatusOK {
		defer resp.Body.Close()
		return nil, readReplyError(operation, resp)
	}
	return resp, nil
}

func (c *Client) obeyRetryAfter(err error, stream string) error {
	if e, ok := errors.AsType[*Error](err); ok {
		if e.Status == http.StatusTooManyRequests {
			stream = everyStream // the limit is the user's
		}
		c.throttle.pause(stream, e.retryAfter)
	}
	return err
}
