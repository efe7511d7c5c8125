// Package box is an HTTP client for Box's Events API. It depends on neither the collector's data model (pdata) nor storage.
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

// The two stream types that cover a whole enterprise: admin_logs has past events and can be queried by date, and
// admin_logs_streaming has events as they happen. Every other stream type belongs to one user.
const (
	StreamHistory = "admin_logs"
	StreamLive    = "admin_logs_streaming"
)

// IsUserStream reports whether a stream type holds one user's events, as opposed to the whole enterprise's.
func IsUserStream(stream string) bool { return stream != StreamHistory && stream != StreamLive }

// The special values of stream_position, which start a read at the oldest event that Box holds or at the present.
const (
	PositionOldest = "0"
	PositionNow    = "now"
)

// MaxLimit is the most events that Box returns in a page.
const MaxLimit = 500

// Operation names a kind of call to Box, for use in error messages and metric attributes.
type Operation string

// The kinds of call to Box: get an access token, fetch a page of events, look up the long-poll server, and long-poll it.
const (
	OperationToken    Operation = "token"
	OperationEvents   Operation = "events"
	OperationOptions  Operation = "options"
	OperationLongPoll Operation = "long_poll"
)

// TokenSource supplies access tokens for calls to Box. It is safe for concurrent use.
type TokenSource interface {
	Token(ctx context.Context) (string, error)
	// Expire discards an access token that Box refused, and reports whether the source can get a new one.
	Expire(token string) bool
}

// Settings configure a Client.
type Settings struct {
	// Endpoint is the base URL of Box's API, without a trailing slash or /2.0.
	Endpoint *url.URL
	HTTP     *http.Client
	// Tokens supplies the access token for each call. It is nil if the HTTP client adds credentials itself, through an auth
	// extension.
	Tokens            TokenSource
	AsUser            string
	RequestsPerMinute int
	// OnCall lets the caller count calls to Box. It runs after every HTTP request, with the reply or with nil if there was none. It
	// must not read the reply's body, which can be read only once and which the client needs for parsing.
	OnCall func(operation Operation, reply *http.Response)
}

// Client calls Box's Events API within the configured rate limit. It retries a call only once, with a new token after a 401. All
// other retries are up to the caller.
type Client struct {
	settings   Settings
	throttle   *throttle
	clock      *Clock
	background bool
}

// NewClient returns a Client with its own rate limiter and clock. It does not contact Box.
func NewClient(settings Settings) *Client {
	return &Client{settings: settings, throttle: newThrottle(settings.RequestsPerMinute), clock: new(Clock)}
}

// Background returns a low-priority Client for bulk work, such as fetching past events. It uses the same token and rate limit as
// c. Background calls join the rate limiter's queue one at a time, so that they cannot crowd out the calls for new events.
func (c *Client) Background() *Client {
	background := *c
	background.background = true
	return &background
}

// Now returns the current time by Box's clock, from the Date header of the last page of events. Error replies do not set the
// clock, because they may come from a proxy whose clock is wrong.
func (c *Client) Now() time.Time { return c.clock.Now() }

// Query holds the parameters of a request for one page of events. Zero times and an empty EventTypes are not sent.
type Query struct {
	Stream        string
	Position      string
	Limit         int
	After, Before time.Time
	EventTypes    []string
}

// Page is one page of events, which Box returns for a Query.
type Page struct {
	Events []event.Event
	// Position is Box's next_stream_position, the cursor with which to request the next page. It is empty if Box sent none, or
	// sent 0 or "now", which would jump to the start or the end of the stream.
	Position string
	// Date is the time by Box's clock at which Box sent the page, from the reply's Date header.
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

// Events fetches one page of events from Box. A reply that is cut off or is not a page of events is an error, never an empty page.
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

// call sends a request to /2.0/events within the rate limit, and returns an error for any status but 200. After a 401 it renews
// the access token and retries once.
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
		// Discard the access token after a 403 as well as a 401. A token keeps the scopes that it was issued with, so a fix to the
		// app's permissions takes effect only with a new token.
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
		c.settings.OnCall(operation, nil)
		return nil, NewTransportError(operation, err)
	}
	c.settings.OnCall(operation, resp)
	if resp.StatusCode != http.StatusOK {
		defer resp.Body.Close()
		return nil, readReplyError(operation, resp)
	}
	return resp, nil
}

func (c *Client) obeyRetryAfter(err error, stream string) error {
	if e, ok := errors.AsType[*Error](err); ok {
		if e.Status == http.StatusTooManyRequests {
			// Box's rate limit applies to the user, not to one stream, so a 429 pauses calls to every stream.
			stream = everyStream
		}
		c.throttle.pause(stream, e.retryAfter)
	}
	return err
}
