package main

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/url"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// serveTLS serves the simulated tenant over HTTPS with the given certificate, and returns the server's URL.
func (r *rig) serveTLS(certificate tls.Certificate) string {
	server := boxtest.ServeTLS(r.box, certificate)
	r.t.Cleanup(server.Close)
	r.setenv("BOX_ENDPOINT=" + server.URL)
	return server.URL
}

// checkWith runs `boxctl check` with extra receiver settings, given as YAML.
func (r *rig) checkWith(settings string, flags ...string) ending {
	r.t.Helper()
	return r.run(append([]string{"check", "--config", example, "--config", "yaml:receivers::box: {" + settings + "}"}, flags...)...)
}

func (r *rig) trusting(ca *boxtest.Authority) string { return "tls::ca_file: " + r.file(ca.PEM()) }

// behindProxy starts a proxy in front of the simulated tenant. It returns the receiver settings for reaching the tenant, and the
// proxy's host and port.
func (r *rig) behindProxy(proxy http.Handler) (settings, address string) {
	ca := boxtest.NewAuthority()
	r.setenv("BOX_ENDPOINT=" + boxtest.ThroughProxy(r.serveTLS(ca.Issue(nil))))
	return r.trusting(ca), strings.TrimPrefix(serve(r.t, proxy), "http://")
}

func assertSignInFails(t *testing.T, end ending, fix string) {
	t.Helper()
	assert.Equal(t, 1, end.status, end.stderr)
	assert.Regexp(t, `fail +sign_in .*\n +fix: .*`+fix, end.stdout)
}

func assertPasses(t *testing.T, end ending) {
	t.Helper()
	assert.Zero(t, end.status, end.stdout+end.stderr)
	assert.Regexp(t, `ok +history`, end.stdout)
}

func TestAProxyPasswordThatIsNotEncodedIsNamedAndNeverShown(t *testing.T) {
	for _, signIn := range []string{
		"svc:hush#hush", "svc:hush/hush", "svc:hush^hush", "svc:hush%zzhush", `CORP\svc:hush`, "svc:hush?hush", "svc:hush hush",
		"svc:1234#hush", "svc:a@hush/b",
	} {
		t.Run(signIn, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			var tunnels atomic.Int32
			settings, proxy := r.behindProxy(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
				tunnels.Add(1)
				boxtest.Proxy(signIn)(w, request)
			}))
			r.setenv("https_proxy=http://" + signIn + "@" + proxy)
			plain, public := r.checkWith(settings), r.checkWith(settings, "--json")
			assertSignInFails(t, plain, "percent-encode")
			assert.Contains(t, public.stdout, "https_proxy cannot be read")

			inConfig := r.checkWith(settings + ", proxy_url: 'http://" + signIn + "@" + proxy + "'")
			assert.Regexp(t, "proxy_url: .*percent-encode", inConfig.stderr)
			login := r.run("login", "--paste")
			assert.Regexp(t, "https_proxy .*percent-encode", login.stderr)
			for _, end := range []ending{plain, public, inConfig, login} {
				assert.NotContains(t, end.stdout+end.stderr, "hush")
			}
			assert.Empty(t, r.box.Calls(boxtest.RouteToken))

			user, password, _ := strings.Cut(signIn, ":")
			// HTTPS_PROXY takes precedence over the malformed https_proxy, which is still set.
			r.setenv("HTTPS_PROXY=" + url.UserPassword(user, password).String() + "@" + proxy)
			assertPasses(t, r.checkWith(settings))
			assert.Positive(t, tunnels.Load())
		})
	}
}

func TestAProxyThatRefusesIsNotTakenForBox(t *testing.T) {
	const onlyBasic = "a proxy asks for a sign-in.*only Basic works"
	for name, c := range map[string]struct {
		proxy http.Handler
		fix   string
	}{
		"NTLM":             {boxtest.RefusingProxy("407 Proxy Authentication Required", "Proxy-Authenticate: NTLM"), onlyBasic},
		"words of its own": {boxtest.RefusingProxy("407 authenticationrequired", "Proxy-Authenticate: Negotiate"), onlyBasic},
		"a 401":            {boxtest.RefusingProxy("401 Unauthorized", "WWW-Authenticate: Negotiate"), onlyBasic},
		"a wrong password": {boxtest.Proxy("svc:another"), "put the user and password, percent-encoded"},
		"a policy":         {boxtest.RefusingProxy("403 Forbidden", "Via: 1.1 proxy"), "the proxy does not connect to Box"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			settings, proxy := r.behindProxy(c.proxy)
			r.setenv("HTTPS_PROXY=http://svc:hush@" + proxy)
			end := r.checkWith(settings)
			assertSignInFails(t, end, c.fix)
			assert.NotRegexp(t, "hush|unreachable|client_secret", end.stdout)

			r.setenv("NO_PROXY=example.com,localhost")
			assertPasses(t, r.checkWith(settings))
		})
	}
}

func TestAnEmpty401ThatOffersNTLMIsNotBlamedOnTheSecret(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.box.Always(boxtest.RouteToken, func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header()["Www-Authenticate"] = []string{"Negotiate", "NTLM"}
		w.WriteHeader(http.StatusUnauthorized)
	})
	end := r.checkWith("")
	assertSignInFails(t, end, "a proxy asks for a sign-in.*only Basic works")
	assert.NotContains(t, end.stdout, "client_secret")
}

func TestAProxyThatIsDownIsNamed(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	assertSignInFails(t, r.checkWith("proxy_url: 'http://127.0.0.1:1'"), "the proxy is unreachable")
}

func TestEachTroubleWithACertificateGetsItsOwnFix(t *testing.T) {
	ca := boxtest.NewAuthority()
	for fix, change := range map[string]func(*x509.Certificate){
		"not valid yet: check this host's clock": func(c *x509.Certificate) { c.NotBefore = time.Now().Add(time.Minute) },
		"has expired.*clock":                     func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) },
		"for another host":                       func(c *x509.Certificate) { c.IPAddresses = nil },
		"the cause is not known":                 func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageCodeSigning} },
	} {
		t.Run(fix, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			r.serveTLS(ca.Issue(change))
			end := r.checkWith(r.trusting(ca))
			assertSignInFails(t, end, fix)
			assert.NotContains(t, end.stdout, "CA roots")
		})
	}
}

func TestANegativeSerialGetsTheFixThatWorks(t *testing.T) {
	r, ca := newRig(t, boxtest.Options{}), boxtest.NewAuthority()
	r.serveTLS(ca.IssueWithNegativeSerial())
	assertSignInFails(t, r.checkWith(r.trusting(ca)), "GODEBUG=x509negativeserial=1")
	r.setenv("GODEBUG=x509negativeserial=1")
	assertPasses(t, r.checkWith(r.trusting(ca)))
}

func TestACAFileThatHidesTheSystemsRootsGetsTheFixThatWorks(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("SSL_CERT_FILE stands in for the system's roots")
	}
	r, public := newRig(t, boxtest.Options{}), boxtest.NewAuthority()
	r.serveTLS(public.Issue(nil))
	r.setenv("SSL_CERT_FILE=" + r.file(public.PEM()))
	private := r.trusting(boxtest.NewAuthority())
	assertSignInFails(t, r.checkWith(private), "`tls.include_system_ca_certs_pool: true`")
	assertPasses(t, r.checkWith(private+", tls::include_system_ca_certs_pool: true"))
}

func TestAHandshakeThatAFirewallDropsGetsTheFixThatWorks(t *testing.T) {
	r, ca := newRig(t, boxtest.Options{}), boxtest.NewAuthority()
	// Drop a TLS ClientHello that needs more than one packet, as a post-quantum one does.
	firewall := boxtest.Firewall{DropOpening: func(hello []byte) bool { return len(hello) > 1400 }}
	r.setenv("BOX_ENDPOINT=https://" + firewall.Listen(t.Context(), strings.TrimPrefix(r.serveTLS(ca.Issue(nil)), "https://")))
	assertSignInFails(t, r.checkWith(r.trusting(ca)), "`tls.curve_preferences: \\[X25519\\]`")
	assertPasses(t, r.checkWith(r.trusting(ca)+", tls::curve_preferences: [X25519]"))
}

func TestPingsDoNotTurnOnHTTP2WhereItIsOff(t *testing.T) {
	r, ca := newRig(t, boxtest.Options{}), boxtest.NewAuthority()
	r.serveTLS(ca.Issue(nil))
	var version atomic.Int64
	r.box.Always(boxtest.RouteToken, func(w http.ResponseWriter, request *http.Request, box http.Handler) {
		version.Store(int64(request.ProtoMajor))
		box.ServeHTTP(w, request)
	})
	for setting, want := range map[string]int64{"": 2, ", force_attempt_http2: false": 1} {
		assertPasses(t, r.checkWith(r.trusting(ca)+setting))
		assert.Equal(t, want, version.Load(), setting)
	}
}

func TestASlowAnswerIsBlamedOnTheChecksOwnLimit(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Delay(11*time.Second)))
	end := r.checkWith("")
	assert.Zero(t, end.status, end.stdout)
	assert.Regexp(t, `warn +history .*own limit is 10 seconds.*\n +fix: .*waits up to 2 minutes`, end.stdout)
	assert.NotContains(t, end.stdout, "`timeout`")
}
