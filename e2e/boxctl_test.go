//go:build e2e

package e2e

import (
	"debug/buildinfo"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const boxctlBinary = "../bin/boxctl"

// useOAuth2 replaces the credentials of testdata/collector.yaml.
func useOAuth2(refreshToken string) string {
	return "credentials: {client_credentials: {enabled: false}, oauth2: {client_id: " + boxtest.ClientID +
		", client_secret: " + boxtest.ClientSecret + ", refresh_token: " + refreshToken + "}}"
}

func TestEveryExamplePassesTheCheck(t *testing.T) {
	paths, err := filepath.Glob("../examples/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	r := newRig(t, boxtest.Options{})
	r.box.Add(boxtest.CompanyDay(r.box.Now())...)
	for _, path := range paths {
		if strings.HasPrefix(filepath.Base(path), "kubernetes") {
			path = configInManifests(t, path)
		}
		report := run(t, ".", exampleEnv(r, "http://127.0.0.1:1"), boxctlBinary, "check", "--config", path)
		if filepath.Base(path) == "console.yaml" {
			assert.Regexp(t, `warn +pipeline +nothing stores the events`, report)
		} else {
			assert.NotRegexp(t, `(warn|skipped) +pipeline`, report, path)
		}
		assert.Regexp(t, `(?s)ok +streams_agree.*ok +calls.* pipeline`, report, path)
	}
	assert.Empty(t, r.sink.requestTimes())
}

func TestACheckDisturbsNeitherARefreshTokenNorARunningCollector(t *testing.T) {
	for name, settings := range map[string]string{"client_credentials": "", "oauth2": useOAuth2(boxtest.RefreshToken)} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			check := func() {
				args := []string{"check", "--config=testdata/collector.yaml", "--config=yaml:receivers: {box: {" + settings + "}}"}
				run(t, ".", r.env, boxctlBinary, args...)
				assert.Regexp(t, `ok +history`, run(t, ".", append(r.env, "BOX_ACCESS_TOKEN="+boxtest.DeveloperToken), boxctlBinary, args...))
			}
			check()
			events := r.add("before", 3)
			collector := r.start(settings)
			r.awaitAll(events)

			check()
			r.box.ExpireTokens() // so that the collector needs its own refresh token
			r.awaitAll(r.add("after", 3))
			assert.NotContains(t, collector.log(), "Cannot read from Box")
		})
	}
}

// grantInChromium opens the consent page, presses its button, and returns the page that the browser ends on.
func grantInChromium(t *testing.T, r *rig, address string) string {
	t.Helper()
	r.box.Script("GET /api/oauth2/authorize", func(w http.ResponseWriter, request *http.Request, box http.Handler) {
		box.ServeHTTP(w, request)
		_, _ = io.WriteString(w, `<script>document.querySelector("button[value=grant]").click()</script>`)
	})
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--no-proxy-server",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
		"--virtual-time-budget=5000", "--dump-dom", address,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	return run(t, ".", nil, "chromium", args...)
}

// grantElsewhere returns the address that a browser on another machine would fail to load.
func grantElsewhere(t *testing.T, address string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, address, strings.NewReader("answer=grant"))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := boxtest.HTTP.Transport.RoundTrip(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	return reply.Header.Get("Location")
}

func TestTheCollectorReadsWithTheTokenOfALogin(t *testing.T) {
	for _, way := range []string{"redirect", "paste"} {
		t.Run(way, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			events := r.add("e", 3)
			prompts, err := os.CreateTemp(t.TempDir(), "prompts")
			require.NoError(t, err)
			defer prompts.Close()
			var token strings.Builder
			login := exec.CommandContext(t.Context(), boxctlBinary, "login", "--port=0")
			login.Env, login.Stdout, login.Stderr = r.env, &token, prompts
			keyboard, err := login.StdinPipe()
			require.NoError(t, err)
			require.NoError(t, login.Start())
			defer time.AfterFunc(waitTimeout, func() { _ = login.Process.Kill() }).Stop()

			var address string
			await(t, "the address", func() bool {
				address = regexp.MustCompile(regexp.QuoteMeta(r.boxURL) + `\S+`).FindString(readFile(t, prompts.Name()))
				return address != ""
			})
			if way == "redirect" {
				assert.Contains(t, grantInChromium(t, r, address), "Access is granted")
			} else {
				_, err = io.WriteString(keyboard, grantElsewhere(t, address)+"\n")
				require.NoError(t, err)
			}
			require.NoError(t, login.Wait(), readFile(t, prompts.Name()))

			r.start(useOAuth2(strings.TrimSpace(token.String())))
			r.awaitAll(events)
		})
	}
}

func TestBoxctlHasColorOnlyOnATerminal(t *testing.T) {
	if _, err := exec.LookPath("script"); err != nil || runtime.GOOS != "linux" {
		t.Skip("the terminal comes from util-linux's script")
	}
	r := newRig(t, boxtest.Options{})
	onTerminal := func(noColor string) string {
		return run(t, ".", append(r.env, "TERM=xterm", "NO_COLOR="+noColor), "script", "-qec", boxctlBinary+" check", os.DevNull)
	}
	assert.Contains(t, onTerminal(""), "\x1b[32mok")
	assert.NotContains(t, onTerminal("1"), "\x1b")
}

func TestBoxctlHasTheCollectorsVersion(t *testing.T) {
	version := regexp.MustCompile(`(?m)^  version: (\S+)`).FindStringSubmatch(readFile(t, "../builder-config.yaml"))[1]
	assert.Equal(t, "boxctl version "+version, run(t, ".", nil, boxctlBinary, "--version"))
}

func TestBoxctlAndTheCollectorLinkNothingOfEachOther(t *testing.T) {
	info, err := buildinfo.ReadFile(boxctlBinary)
	require.NoError(t, err)
	require.NotEmpty(t, info.Deps)
	for _, dep := range info.Deps {
		assert.NotRegexp(t, `/exporter|/collector/(service|otelcol)`, dep.Path)
	}
	receiver := run(t, "..", nil, "go", "list", "-deps", ".", "./pipelinecheck")
	assert.Contains(t, receiver, module+"/internal/session")
	assert.NotRegexp(t, `boxctl|spf13|x/term`, receiver)
}
