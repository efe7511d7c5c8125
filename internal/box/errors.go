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

// Error is a failed call to Box. It holds no secret, URL or event content.
type Error struct {
	Operation Operation
	// Status is 0 if there was no reply.
	Status int
	// Code, Message and RequestID are Box's words.
	Code, Message, RequestID string
	// Advice is the likely cause and what to change.
	Advice string

	// foreignBody marks a reply such as a web page. Box's API sends JSON or nothing.
	foreignBody bool
	// challenge is the reply's WWW-Authenticate, in lower case.
	challenge  string
	retryAfter time.Duration
	cause      error
}

func (e *Error) Error() string { return e.Summary() + "; " + e.Advice }

// Summary is what happened, without the advice. It masks these secrets too, beside those of the request.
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

// RetryAfter is how long Box asked to wait, or zero.
func (e *Error) RetryAfter() time.Duration { return e.retryAfter }

// RefusesPosition reports whether Box refused the stream position by name.
func (e *Error) RefusesPosition() bool {
	said := strings.ToLower(e.Code + " " + e.Message)
	return e.RefusesQuery() && (strings.Contains(said, "stream position") || strings.Contains(said, "stream_position"))
}

// RefusesQuery reports whether Box refused a parameter of an events call.
func (e *Error) RefusesQuery() bool {
	return e.Operation == OperationEvents && e.Status == http.StatusBadRequest
}

// RefusesToken reports whether it is Box, and no proxy, that answered an access token with 401.
func (e *Error) RefusesToken() bool {
	return e.Operation != OperationToken && e.Status == http.StatusUnauthorized && !e.proxyWantsSignIn() && !e.foreignBody
}

// TimedOut reports whether a call ended because no answer came in time.
func (e *Error) TimedOut() bool {
	var timeout interface{ Timeout() bool }
	return errors.As(e, &timeout) && timeout.Timeout()
}

// proxyWantsSignIn goes by the challenge of a 401, since Box's own is Bearer.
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

// notFromBox is true of a web page, a redirect, a success that cannot be used, and a 404 without a code of Box's.
func (e *Error) notFromBox() bool {
	return e.foreignBody || e.Status != 0 && e.Status < http.StatusBadRequest || e.Status == http.StatusNotFound && e.Code == ""
}

// NewTransportError describes a call that got no whole reply.
func NewTransportError(operation Operation, cause error) *Error {
	if urlErr, ok := errors.AsType[*url.Error](cause); ok {
		cause = urlErr.Err // the realtime URL is a secret
	}
	return (&Error{Operation: operation, cause: cause}).advised(Grant{})
}

// NewTokenError describes a reply to a token call that has no token.
func NewTokenError(resp *http.Response, body []byte, grant Grant, secrets ...string) *Error {
	return describeReply(OperationToken, resp, body, secrets...).advised(grant)
}

// describeReply masks the secrets of the request, in case the server quotes them back.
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
		e.Code = "insufficient_scope" // such a reply has no body
	}
	return e
}

func readReplyError(operation Operation, resp *http.Response) *Error {
	// The status says enough if the body breaks off.
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxSmallBodyBytes))
	var token string
	if resp.Request != nil {
		_, token, _ = strings.Cut(resp.Request.Header.Get("Authorization"), " ")
	}
	return describeReply(operation, resp, body, token).advised(Grant{})
}

// Mask replaces each secret, also as a form would spell it.
func Mask(text string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[REDACTED]")
			text = strings.ReplaceAll(text, url.QueryEscape(secret), "[REDACTED]")
		}
	}
	return text
}
