package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// pendingLogin is a running `boxctl login` that has printed the consent page's address, and waits for the redirect.
type pendingLogin struct {
	t       *testing.T
	cmd     *exec.Cmd
	address string
	stdin   io.WriteCloser
	stdout  strings.Builder
	stderr  *bufio.Reader
}

func (r *rig) login(args ...string) *pendingLogin {
	r.t.Helper()
	l := &pendingLogin{t: r.t, cmd: r.command(append([]string{"login"}, args...)...)}
	l.cmd.Stdout = &l.stdout
	stderr, err := l.cmd.StderrPipe()
	require.NoError(r.t, err)
	l.stdin, err = l.cmd.StdinPipe()
	require.NoError(r.t, err)
	require.NoError(r.t, l.cmd.Start())
	for l.stderr = bufio.NewReader(stderr); !strings.HasPrefix(l.address, "http"); {
		line, err := l.stderr.ReadString('\n')
		require.NoError(r.t, err, l.address)
		l.address = strings.TrimSpace(line)
	}
	require.True(r.t, strings.HasPrefix(l.address, r.url+"/"), "%s is not the simulator's page", l.address)
	return l
}

// answer presses a button on the simulator's consent page, and returns the address that the browser is redirected to.
func (l *pendingLogin) answer(button string) string {
	l.t.Helper()
	header, _ := fetch(l.t, http.MethodPost, l.address, "answer="+button)
	return header.Get("Location")
}

func fetch(t *testing.T, method, address, form string) (http.Header, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(form))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := boxtest.HTTP.Transport.RoundTrip(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	return reply.Header, string(body)
}

func (l *pendingLogin) paste(text string) {
	l.t.Helper()
	_, err := fmt.Fprintln(l.stdin, text)
	require.NoError(l.t, err)
}

func (l *pendingLogin) wait() ending {
	l.t.Helper()
	stderr, err := io.ReadAll(l.stderr)
	require.NoError(l.t, err)
	// Ignore Wait's error, since the tests assert on the exit status.
	_ = l.cmd.Wait()
	return ending{l.cmd.ProcessState.ExitCode(), l.stdout.String(), string(stderr)}
}

func TestLoginTakesTheRedirectWithNoInput(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	l := r.login("--port=0")
	require.NoError(t, l.stdin.Close())
	back := l.answer("grant")
	_, page := fetch(t, http.MethodGet, strings.Split(back, "?")[0]+"/favicon.ico", "")
	assert.Contains(t, page, "not found")
	_, page = fetch(t, http.MethodGet, back, "")
	assert.Contains(t, page, "Access is granted")

	end := l.wait()
	assert.Zero(t, end.status, end.stderr)
	assert.Equal(t, boxtest.RefreshTokenPrefix+"1\n", end.stdout)
	assert.Regexp(t, `ok +streams_agree`, end.stderr)
	assert.NotRegexp(t, "demo-(refresh|access|client-secret)", end.stderr)
	assert.Len(t, r.box.Calls(boxtest.RouteToken), 1)
}

func TestLoginTakesAPastedAddressAndPrintsTheTokenThoughACheckFails(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.box.SetAccess(boxtest.AccessWithoutScope)
	l := r.login("--paste", "--receiver=box/b", "--config", r.file(`
receivers:
  box/a: &oauth2
    endpoint: ${env:BOX_ENDPOINT}
    credentials::oauth2: {client_id: "${env:BOX_CLIENT_ID}", client_secret: "${env:BOX_CLIENT_SECRET}", refresh_token: "${env:UNSET}"}
    storage: file_storage
  box/b: *oauth2
`))
	l.paste("what?")
	l.paste(` "` + strings.TrimPrefix(l.answer("grant"), "http://") + "#\"\r")
	end := l.wait()
	assert.Equal(t, 1, end.status)
	assert.Equal(t, boxtest.RefreshTokenPrefix+"1\n", end.stdout)
	assert.Regexp(t, `(?s)That is not the address.*box/b\n.*fail +stream`, end.stderr)
}

func TestALoginThatFailsSaysWhyAndPrintsNoToken(t *testing.T) {
	for want, c := range map[string]struct {
		back      func(*rig, *pendingLogin) string
		exchanges int
	}{
		"wrong `state`": {back: func(_ *rig, l *pendingLogin) string { return l.answer("grant") + "X" }},
		"another login": {back: func(_ *rig, l *pendingLogin) string { return strings.Split(l.answer("grant"), "&state")[0] }},
		"was refused":   {back: func(_ *rig, l *pendingLogin) string { return l.answer("deny") }},
		`"odd\x1b[2J`: {back: func(_ *rig, l *pendingLogin) string {
			return strings.Replace(l.answer("deny"), "access_denied", url.QueryEscape("odd\x1b[2J"), 1)
		}},
		"for 30 seconds": {exchanges: 1, back: func(r *rig, l *pendingLogin) string {
			defer r.box.Advance(time.Minute)
			return l.answer("grant")
		}},
	} {
		for _, pasted := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, pasted %t", want, pasted), func(t *testing.T) {
				r := newRig(t, boxtest.Options{})
				l := r.login("--port=0")
				if back := c.back(r, l); pasted {
					l.paste(back)
				} else {
					_, page := fetch(t, http.MethodGet, back, "")
					assert.Contains(t, page, "The login failed")
				}
				end := l.wait()
				assert.Equal(t, 1, end.status)
				assert.Contains(t, end.stderr, want)
				assert.Empty(t, end.stdout)
				assert.Len(t, r.box.Calls(boxtest.RouteToken), c.exchanges)
			})
		}
	}
}

func TestLoginNamesAPortInUseAndAnInputThatEnded(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	port := r.url[strings.LastIndexByte(r.url, ':')+1:]
	end := r.run("login", "--port", port)
	assert.Equal(t, 1, end.status)
	assert.Regexp(t, "port "+port+" is already in use.*--port.*--paste", end.stderr)

	end = r.run("login", "--port", port, "--paste")
	assert.Equal(t, 1, end.status)
	assert.Contains(t, end.stderr, "the input ended")
}

func TestALoginAsksOnlyForTheScopeThatAnEnterpriseStreamNeeds(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	for stream, want := range map[string][]string{
		"admin_logs_streaming": {"manage_enterprise_properties"}, "admin_logs": {"manage_enterprise_properties"}, "all": nil,
	} {
		l := r.login("--paste", "--set=receivers.box.stream_type="+stream)
		address, err := url.Parse(l.address)
		require.NoError(t, err)
		assert.Equal(t, want, address.Query()["scope"], stream)
		require.NoError(t, l.stdin.Close())
		assert.Contains(t, l.wait().stderr, "--consent-url https://ent.box.com/api/oauth2/authorize")
	}
}
