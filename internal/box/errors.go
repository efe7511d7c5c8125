package box

import (
	"bytes"
	"cmp"
	"crypto/tls"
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

// ReloadAdvice is for a secret that may be right by now, since the collector reads its config only once.
const ReloadAdvice = "a running collector reads a changed secret only after SIGHUP (from a file) or a restart (from a variable)"

// Error is a failed call to Box. It holds no secret, URL or event content.
type Error struct {
	Operation Operation
	// Status is 0 if there was no reply.
	Status int
	// Code, Message and RequestID are Box's words.
	Code, Message, RequestID string
	// Advice is the likely cause and what to change.
	Advice string
	// WebPage marks a reply in HTML, which Box's API never sends.
	WebPage bool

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

// RejectsPosition reports whether Box refused the stream position by name.
func (e *Error) RejectsPosition() bool {
	said := strings.ToLower(e.Code + " " + e.Message)
	return e.RejectsQuery() && (strings.Contains(said, "stream position") || strings.Contains(said, "stream_position"))
}

// RejectsQuery reports whether Box refused a parameter of an events call.
func (e *Error) RejectsQuery() bool {
	return e.Operation == OperationEvents && e.Status == http.StatusBadRequest
}

// NewTransportError describes a call that got no whole reply.
func NewTransportError(operation Operation, cause error) *Error {
	if urlErr, ok := errors.AsType[*url.Error](cause); ok {
		cause = urlErr.Err // the realtime URL is a secret
	}
	advice := "Box is unreachable or its reply broke off: check `endpoint`, `proxy_url`, `timeout`, DNS and the firewall"
	if _, ok := errors.AsType[*tls.CertificateVerificationError](cause); ok {
		advice = "the server's certificate is not trusted: install CA roots, or set `tls.ca_file` if a proxy inspects TLS"
	}
	return &Error{Operation: operation, Advice: advice, cause: cause}
}

// NewReplyError describes a reply that cannot be used. The secrets of the
// request are masked, in case the server quotes them back.
func NewReplyError(operation Operation, resp *http.Response, body []byte, secrets ...string) *Error {
	field := func(paths ...string) string {
		var texts []string
		for _, path := range paths {
			if value := gjson.GetBytes(body, path); value.Type == gjson.String && value.Str != "" {
				texts = append(texts, value.Str)
			}
		}
		return Mask(strings.Join(texts, ", "), secrets)
	}
	e := &Error{
		Operation:  operation,
		Status:     resp.StatusCode,
		Code:       field("code", "error"),
		Message:    field("message", "error_description", "context_info.errors.0.name", "context_info.errors.0.message"),
		RequestID:  cmp.Or(field("request_id"), Mask(resp.Header.Get("Box-Request-Id"), secrets)),
		WebPage:    bytes.HasPrefix(bytes.TrimSpace(body), []byte("<")),
		retryAfter: retryAfter(resp),
	}
	if strings.Contains(resp.Header.Get("Www-Authenticate"), "insufficient_scope") {
		e.Code = "insufficient_scope" // such a reply has no body
	}
	e.Advice = e.advice()
	return e
}

func readReplyError(operation Operation, resp *http.Response) *Error {
	// The status says enough if the body breaks off.
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxSmallBodyBytes))
	var token string
	if resp.Request != nil {
		_, token, _ = strings.Cut(resp.Request.Header.Get("Authorization"), " ")
	}
	return NewReplyError(operation, resp, body, token)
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

func (e *Error) advice() string {
	const notBox = "something other than the Box API may be answering: check `endpoint` and `proxy_url`"
	switch {
	case e.WebPage && e.Code == "" && (e.Status == http.StatusUnauthorized || e.Status == http.StatusForbidden):
		return notBox
	case e.Status == http.StatusUnauthorized:
		return "Box refuses the token: check that the app is still authorised; a developer `access_token` lasts only an hour; " + ReloadAdvice
	case e.Code == "access_from_location_blocked":
		return "the enterprise blocks this host's address: have an admin allow it"
	case e.Code == "terms_of_service_required":
		return "the user has to sign in to Box and accept the enterprise's terms of service"
	case e.Status == http.StatusForbidden:
		return "the app lacks a scope or the user is not an admin: enterprise streams need the scope " +
			"\"Manage enterprise properties\" (manage_enterprise_properties) and App + Enterprise Access, `as_user` needs " +
			"\"Make API calls using the as-user header\"; after a change an admin must authorise the app again in the Admin Console"
	case e.Status == http.StatusTooManyRequests:
		return "Box is limiting the rate of calls: if it keeps on, lower `requests_per_minute`"
	case e.RejectsPosition():
		return "reading restarts from the beginning of the stream and passes over what was delivered; nothing needs to change"
	case e.RejectsQuery():
		return "Box refuses a parameter: if it keeps on, check `event_types` and `as_user`"
	case e.Status >= http.StatusInternalServerError:
		return "Box or a proxy is failing: if it keeps on, see status.box.com"
	default:
		return notBox
	}
}
