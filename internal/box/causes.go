package box

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
)

const (
	// ReloadAdvice tells the operator how to make a running collector use a changed secret. It goes with sign-in errors, because a
	// corrected secret has no effect until the config is loaded again.
	ReloadAdvice = "a running collector reads a changed secret only after SIGHUP (from a file) or a restart (from a variable)"

	unknownCause = "the cause is not known"
	authorise    = "an admin must authorise the app again in the Admin Console"
)

// causes maps the symptoms of a failed call to advice for the operator. The first row that matches is used, and a failure that
// matches no row gets no guess at its cause. In the advice, {grant} stands for what to check for this kind of credential, and
// {reload} for how to make a changed secret take effect.
var causes = []struct {
	fits   func(*Error) bool
	advice string
}{
	// These rows give advice for an HTTP proxy that is misconfigured, or that refuses to connect to Box.
	{has[unusableVariable], ProxyAdvice},
	{(*Error).proxyWantsSignIn, "a proxy asks for a sign-in of its own, and only Basic works, not NTLM or Negotiate: put the user " +
		"and password, percent-encoded, in HTTPS_PROXY or `proxy_url`, or have the proxy let this host through without a sign-in"},
	{has[tunnelRefusal], "the proxy does not connect to Box: have it allow the hosts of Box, and read its log for the reason"},

	// These rows give advice for a TLS certificate that fails verification, as when a proxy that inspects TLS presents its own.
	{certificateIsOutOfDate, "the server's certificate has expired or is not valid yet: check this host's clock, " +
		"and if that is right, the certificate of any proxy that inspects TLS"},
	{has[x509.HostnameError], "the server's certificate is for another host: check `endpoint`, and whether a proxy or a sign-in page answers"},
	{
		all(has[x509.UnknownAuthorityError], (*Error).trustsOwnCAOnly),
		"the server's certificate is not signed by a CA in `tls.ca_file` or `tls.ca_pem`, which replace the system's roots: " +
			"set `tls.include_system_ca_certs_pool: true` to trust both, or add the missing CA",
	},
	{
		either(has[x509.UnknownAuthorityError], has[x509.SystemRootsError]),
		"the server's certificate is not trusted: install CA roots, or set `tls.ca_file` if a proxy inspects TLS",
	},
	{reads("x509: negative serial number"), "the server's certificate has a negative serial number, as some proxies that inspect TLS " +
		"issue: set the variable GODEBUG=x509negativeserial=1"},

	// These rows give advice for a connection to Box that cannot be opened, times out or breaks.
	{failedAt("proxyconnect"), "the proxy is unreachable: check its address and scheme in HTTPS_PROXY or `proxy_url`"},
	{has[tls.RecordHeaderError], "the server does not speak TLS: check the scheme and port of `endpoint`"},
	{
		all(either((*Error).TimedOut, brokeOff), (*Error).InHandshake),
		"the connection opens, but the TLS handshake is cut off: a firewall blocks this host, or drops the large first message " +
			"of a post-quantum handshake, which `tls.curve_preferences: [X25519]` avoids",
	},
	{
		all(during(OperationLongPoll), either(failedAt("dial"), status(http.StatusForbidden))),
		"check that the firewall allows *.realtime.services.box.net and *.services.box.com",
	},
	{has[*net.DNSError], "Box is unreachable, since its name does not resolve: check `endpoint` and DNS, or set HTTPS_PROXY if this network needs a proxy"},
	{failedAt("dial"), "Box is unreachable: check `endpoint` and the firewall, or set HTTPS_PROXY if this network needs a proxy"},
	{(*Error).TimedOut, "Box is unreachable or slow: check `endpoint`, the firewall and any proxy, and raise `timeout` if answers are only late"},
	{brokeOff, "the connection was lost or the reply broke off: if it keeps on, check the firewall and any proxy"},

	// These rows give advice for an HTTP reply that is malformed, is a rate limit or a server error, or does not come from Box.
	{is(ErrTooLarge), "the page is asked for again with fewer events; if it keeps on, lower `page_size` and check `proxy_url`"},
	{is(errNoRealtimeServer), "check `proxy_url`, since something may be rewriting the reply"},
	{status(http.StatusTooManyRequests), "Box is limiting the rate of calls: if it keeps on, lower `requests_per_minute`"},
	{func(e *Error) bool { return e.Status >= http.StatusInternalServerError }, "Box or a proxy is failing: if it keeps on, see status.box.com"},
	{(*Error).notFromBox, "something other than the Box API may be answering: check `endpoint` and `proxy_url`"},

	// These rows give advice for a sign-in that Box's token endpoint refuses.
	{code("invalid_client"), "check `client_id` and `client_secret` against the app's Configuration page in the Developer Console{reload}"},
	{all(code("unauthorized_client"), says("grant type")), "the app is of another kind than these `credentials`: the Developer Console " +
		"shows whether it uses client credentials, JWT or OAuth 2.0; set that kind, or create an app of the kind that you want"},
	{all(during(OperationToken), either(says("box_subject_type"), says("enterprise configuration"))), "the app may not act as this subject: " +
		"give it App + Enterprise Access, and for `user_id` \"Generate user access tokens\"; after a change " + authorise},
	{
		all(code("unauthorized_client"), either(says("not authorized"), func(e *Error) bool { return e.Message == "" })),
		"the app is not authorised: an admin must authorise its client id under Platform Apps Manager in the Admin Console",
	},
	{all(during(OperationToken), code("invalid_grant")), "{grant}{reload}"},

	// These rows give advice for an API call that Box refuses because of the access token, the app's permissions or a parameter.
	{(*Error).RefusesToken, "Box refuses the token: check that the app is still authorised; a developer `access_token` lasts only an hour; " + ReloadAdvice},
	{code("access_from_location_blocked"), "the enterprise blocks this host's address: have an admin allow it"},
	{code("terms_of_service_required"), "the user has to sign in to Box and accept the enterprise's terms of service"},
	{
		all(during(OperationEvents, OperationOptions), status(http.StatusForbidden), code("", "insufficient_scope", "forbidden", "access_denied_insufficient_permissions")),
		"the app lacks a scope or the user is not an admin: enterprise streams need the scope \"Manage enterprise properties\" " +
			"(manage_enterprise_properties) and App + Enterprise Access, `as_user` needs \"Make API calls using the as-user header\"; " +
			"after a change " + authorise,
	},
	{(*Error).RefusesPosition, "reading restarts from the beginning of the stream and skips what was delivered; nothing needs to change"},
	{(*Error).RefusesQuery, "Box refuses a parameter: if it keeps on, check `event_types` and `as_user`"},
}

// Grant holds the troubleshooting advice for a failed sign-in, which differs with the kind of credential, such as JWT or OAuth
// 2.0.
type Grant struct {
	// Advice tells the operator what to check when Box answers a token request with invalid_grant.
	Advice string
	// ReloadAdvice tells the operator how a changed secret takes effect. It is empty where no action is needed, as for a JWT
	// config file, which is read again automatically.
	ReloadAdvice string
}

func (e *Error) advised(grant Grant) *Error {
	e.Advice = unknownCause
	for _, cause := range causes {
		if cause.fits(e) {
			reload := strings.TrimSuffix("; "+grant.ReloadAdvice, "; ")
			e.Advice = strings.NewReplacer("{grant}", grant.Advice, "{reload}", reload).Replace(cause.advice)
			break
		}
	}
	return e
}

type symptom = func(*Error) bool

func all(symptoms ...symptom) symptom {
	return func(e *Error) bool {
		return !slices.ContainsFunc(symptoms, func(shows symptom) bool { return !shows(e) })
	}
}

func either(a, b symptom) symptom { return func(e *Error) bool { return a(e) || b(e) } }

func during(operations ...Operation) symptom {
	return func(e *Error) bool { return slices.Contains(operations, e.Operation) }
}

func status(want int) symptom { return func(e *Error) bool { return e.Status == want } }

func code(codes ...string) symptom {
	return func(e *Error) bool { return slices.Contains(codes, e.Code) }
}

func says(words string) symptom {
	return func(e *Error) bool { return strings.Contains(strings.ToLower(e.Message), words) }
}

func is(target error) symptom { return func(e *Error) bool { return errors.Is(e, target) } }

func has[T error](e *Error) bool {
	_, found := errors.AsType[T](e)
	return found
}

// reads returns a test for whether a failed call's error message has a given text. It is for errors of Go's standard library that
// have no exported type to match on.
func reads(text string) symptom {
	return func(e *Error) bool { return e.cause != nil && strings.Contains(e.cause.Error(), text) }
}

// failedAt returns a test for whether a call failed in one of the given network operations, such as "dial" or "read".
func failedAt(operations ...string) symptom {
	return func(e *Error) bool {
		failure, found := errors.AsType[*net.OpError](e)
		return found && slices.Contains(operations, failure.Op)
	}
}

func certificateIsOutOfDate(e *Error) bool {
	invalid, found := errors.AsType[x509.CertificateInvalidError](e)
	return found && invalid.Reason == x509.Expired
}

func brokeOff(e *Error) bool {
	return errors.Is(e, io.EOF) || errors.Is(e, io.ErrUnexpectedEOF) || failedAt("read", "write")(e) ||
		reads("http2: client connection lost")(e) || reads("http2: server sent GOAWAY")(e) || reads("stream error")(e)
}
