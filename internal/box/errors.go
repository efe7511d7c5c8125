package box

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

const (
	maxSmallBodyBytes = 64 << 10
	maxQuotedRunes    = 200
)

// Error describes a failed call to Box. It is safe to log: it holds no secret, URL or event content.
type Error struct {
	Operation Operation
	// Status is the HTTP status of the reply, or 0 if there was no reply.
	Status int
	// Code, Message and RequestID are copied from Box's error reply, with secrets masked.
	Code, Message, RequestID string
	// Advice tells the operator the likely cause of the failure and what to change.
	Advice string

	// foreignBody is set if the reply's body is not a JSON object, such as a proxy's web page. Box's API sends JSON or no body.
	foreignBody bool
	// challenge is the reply's WWW-Authenticate header, in lower case.
	challenge  string
	retryAfter time.Duration
	cause      error
}

func (e *Error) Error() string { return e.Summary() + "; " + e.Advice }

// Summary describes the failure without the advice. It masks the given secrets, in addition to the request's own, which are
// already masked.
func (e *Error) Summary(secrets ...string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "Box %s call failed", e.Operation)
	if e.Status != 0 {
		fmt.Fprintf(&b, ": HTTP %d", e.Status)
	}
	if said := strings.Trim(e.Code+": "+e.Message, ": "); said != "" {
		fmt.Fprintf(&b, " %.*q", maxQuotedRunes, Mask(said, secrets))
	}
	if e.RequestID != "" {
		fmt.Fprintf(&b, " (request id %.*q)", maxQuotedRunes, Mask(e.RequestID, secrets))
	}
	if e.cause != nil {
		fmt.Fprintf(&b, ": %s", Mask(e.cause.Error(), secrets))
	}
	return b.String()
}

func (e *Error) Unwrap() error { return e.cause }

// RetryAfter returns the wait that the reply's Retry-After header asked for, or zero.
func (e *Error) RetryAfter() time.Duration { return e.retryAfter }

// RefusesPosition reports whether Box refused the stream_position of a request for events, the cursor that says where to continue
// reading. It recognizes that by a 400 reply whose error text mentions the stream position.
func (e *Error) RefusesPosition() bool {
	said := strings.ToLower(e.Code + " " + e.Message)
	return e.RefusesQuery() && (strings.Contains(said, "stream position") || strings.Contains(said, "stream_position"))
}

// RefusesQuery reports whether Box answered an events call with 400 Bad Request, which means that it refuses a parameter.
func (e *Error) RefusesQuery() bool {
	return e.Operation == OperationEvents && e.Status == http.StatusBadRequest
}

// RefusesToken reports whether Box refused the access token with a 401. A 401 from a proxy does not count.
func (e *Error) RefusesToken() bool {
	return e.Operation != OperationToken && e.Status == http.StatusUnauthorized && !e.proxyWantsSignIn() && !e.foreignBody
}

// TimedOut reports whether a call ended because no answer came in time.
func (e *Error) TimedOut() bool {
	var timeout interface{ Timeout() bool }
	return errors.As(e, &timeout) && timeout.Timeout()
}

// proxyWantsSignIn reports whether the call failed because an HTTP proxy wants credentials. That is normally a 407, but some
// proxies send 401. A 401 counts as a proxy's if it answers the CONNECT request, or asks for a scheme other than Box's Bearer.
func (e *Error) proxyWantsSignIn() bool {
	refusal, _ := errors.AsType[tunnelRefusal](e)
	switch cmp.Or(int(refusal), e.Status) {
	case http.StatusProxyAuthRequired:
		return true
	case http.StatusUnauthorized:
		return refusal != 0 || e.Code == "" && e.challenge != "" && !strings.Contains(e.challenge, "bearer")
	default:
		return false
	}
}

// notFromBox reports whether a failed call was probably answered by something other than Box's API, such as a proxy or a wrong
// endpoint. The signs are a body that is not JSON, a redirect, a 2xx without the expected content, or a 404 with no Box error
// code.
func (e *Error) notFromBox() bool {
	return e.foreignBody || e.Status != 0 && e.Status < http.StatusBadRequest || e.Status == http.StatusNotFound && e.Code == ""
}

// NewTransportError returns an Error, with advice, for a call that failed without a complete HTTP reply.
func NewTransportError(operation Operation, cause error) *Error {
	if urlErr, ok := errors.AsType[*url.Error](cause); ok {
		// Drop the url.Error wrapper, whose text includes the request URL: the URL of Box's long-poll server is a secret.
		cause = urlErr.Err
	}
	return (&Error{Operation: operation, cause: cause}).advised(Grant{})
}

// NewTokenError returns an Error, with advice, for a reply from the token endpoint that holds no access token. The secrets are
// masked in it.
func NewTokenError(resp *http.Response, body []byte, grant Grant, secrets ...string) *Error {
	return describeReply(OperationToken, resp, body, secrets...).advised(grant)
}

// describeReply builds an Error, without advice, from a reply's status, headers and JSON body. It masks the given secrets, in case
// the server echoes them.
func describeReply(operation Operation, resp *http.Response, body []byte, secrets ...string) *Error {
	field := func(paths ...string) string {
		var texts []string
		for _, path := range paths {
			if value := gjson.GetBytes(body, path); value.Type == gjson.String && value.Str != "" {
				texts = append(texts, value.Str)
			}
		}
		return Mask(strings.Join(texts, ", "), secrets)
	}
	body = bytes.TrimSpace(body)
	e := &Error{
		Operation:   operation,
		Status:      resp.StatusCode,
		Code:        field("code", "error"),
		Message:     field("message", "error_description", "context_info.errors.0.name", "context_info.errors.0.message"),
		RequestID:   cmp.Or(field("request_id"), Mask(resp.Header.Get("Box-Request-Id"), secrets)),
		foreignBody: len(body) > 0 && body[0] != '{',
		challenge:   strings.ToLower(strings.Join(resp.Header.Values("Www-Authenticate"), ", ")),
		retryAfter:  retryAfter(resp),
	}
	if strings.Contains(e.challenge, "insufficient_scope") {
		// Box reports a missing scope only in the WWW-Authenticate header, with no body, so take the error code from there.
		e.Code = "insufficient_scope"
	}
	return e
}

func readReplyError(operation Operation, resp *http.Response) *Error {
	// Ignore a failure to read the error reply's body, since the HTTP status is enough to report.
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxSmallBodyBytes))
	var token string
	if resp.Request != nil {
		_, token, _ = strings.Cut(resp.Request.Header.Get("Authorization"), " ")
	}
	return describeReply(operation, resp, body, token).advised(Grant{})
}

// Mask replaces each secret in text with [REDACTED], in both its plain and its URL-encoded form.
func Mask(text string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[REDACTED]")
			text = strings.ReplaceAll(text, url.QueryEscape(secret), "[REDACTED]")
		}
	}
	return text
}
