package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// asBoxctl names the environment variable that makes the test binary run as boxctl, so that tests see the real output and exit
// status.
const asBoxctl = "TEST_AS_BOXCTL"

func TestMain(m *testing.M) {
	if os.Getenv(asBoxctl) == "" {
		m.Run()
		return
	}
	main()
}

const example = "../../examples/mask-shared-links.yaml"

// rig is a simulated Box tenant, with the environment variables that point boxctl at it.
type rig struct {
	t   *testing.T
	box *boxtest.Box
	url string
	env []string
}

func newRig(t *testing.T, options boxtest.Options) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, box: boxtest.New(options)}
	r.box.Add(boxtest.CompanyDay(r.box.Now())...)
	r.url = serve(t, r.box)
	r.env = []string{
		"BOX_ENDPOINT=" + r.url, "OTLP_ENDPOINT=" + r.url,
		"BOX_CLIENT_ID=" + boxtest.ClientID, "BOX_CLIENT_SECRET=" + boxtest.ClientSecret, "BOX_ENTERPRISE_ID=" + boxtest.EnterpriseID,
	}
	return r
}

func serve(t *testing.T, handler http.Handler) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func (r *rig) setenv(entries ...string) { r.env = append(r.env, entries...) }

func (r *rig) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(r.t.Context(), os.Args[0], args...) //nolint:gosec // The command is the test binary itself.
	// Pass on the test's GOCOVERDIR, so that the code which the boxctl subprocess runs counts towards coverage.
	cmd.Env = append([]string{asBoxctl + "=1", "GORACE=atexit_sleep_ms=0", "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}, r.env...)
	return cmd
}

type ending struct {
	status         int
	stdout, stderr string
}

func (r *rig) run(args ...string) ending {
	r.t.Helper()
	var stdout, stderr strings.Builder
	cmd := r.command(args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	require.NoError(r.t, cmd.Start())
	// Ignore Wait's error, since the tests assert on the exit status.
	_ = cmd.Wait()
	return ending{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func (r *rig) file(text string) string {
	r.t.Helper()
	path := filepath.Join(r.t.TempDir(), "file")
	require.NoError(r.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// statuses parses a JSON report, and returns each check's status under the key "RECEIVER CHECK". It fails the test on any
// undocumented JSON key.
func statuses(t *testing.T, text string) map[string]string {
	t.Helper()
	var report struct {
		Receivers []struct {
			Name   string
			Events *int `json:"events_per_day"`
			Calls  *int `json:"calls_per_month"`
			Checks []struct{ Name, Status, Detail string }
		}
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	require.NoError(t, decoder.Decode(&report))
	all := map[string]string{}
	for _, receiver := range report.Receivers {
		for _, c := range receiver.Checks {
			all[receiver.Name+" "+c.Name] = c.Status
		}
	}
	return all
}

func TestEachFaultFailsItsCheckWithItsFixInTime(t *testing.T) {
	access := func(access boxtest.Access) func(*rig) { return func(r *rig) { r.box.SetAccess(access) } }
	token := func(fault boxtest.Fault) func(*rig) { return func(r *rig) { r.box.Always(boxtest.RouteToken, fault) } }
	untrusted := func(r *rig) {
		server := httptest.NewTLSServer(r.box)
		r.t.Cleanup(server.Close)
		r.setenv("BOX_ENDPOINT=" + server.URL)
	}
	for name, c := range map[string]struct {
		options     boxtest.Options
		arrange     func(*rig)
		config      string
		check, text string
	}{
		"a wrong secret":    {arrange: func(r *rig) { r.setenv("BOX_CLIENT_SECRET=mistaken") }, check: "sign_in", text: "`client_secret`"},
		"not authorised":    {arrange: access(boxtest.AccessRevoked), check: "sign_in", text: "an admin has authorised the app"},
		"a missing scope":   {arrange: access(boxtest.AccessWithoutScope), check: "stream", text: "Manage enterprise properties"},
		"a certificate":     {arrange: untrusted, check: "sign_in", text: "`tls.ca_file`"},
		"a proxy's page":    {arrange: token(boxtest.ProxyPage()), check: "sign_in", text: "other than the Box API"},
		"no answer":         {arrange: token(boxtest.Hang()), check: "sign_in", text: "the firewall"},
		"other ids":         {options: boxtest.Options{HistoryIDs: "-h"}, check: "streams_agree", text: "duplicate events"},
		"other dates":       {options: boxtest.Options{HistoryDates: time.Hour}, check: "streams_agree", text: "lose events"},
		"a batch processor": {config: "{processors::batch: , service::pipelines::logs::processors: [batch]}", check: "pipeline", text: "remove batch"},
		"a default queue":   {config: "{exporters::otlp: , service::pipelines::logs::exporters: [otlp]}", check: "pipeline", text: "enabled: false"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, c.options)
			if c.arrange != nil {
				c.arrange(r)
			}
			began := time.Now()
			end := r.run("check", "--config", example, "--config", "yaml:"+c.config)
			assert.Less(t, time.Since(began), 15*time.Second, "a promise of the command, and not a benchmark")
			assert.Equal(t, 1, end.status, end.stderr)
			assert.Regexp(t, `(?m)^  fail +`+c.check+` .*\n +fix: .*`+c.text, end.stdout)
			assert.NotContains(t, end.stdout, "\x1b", "colour in a pipe")
		})
	}
}

func TestConfigIsReadAsTheCollectorReadsIt(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	state := filepath.Join(t.TempDir(), "state")
	backend := boxtest.New(boxtest.Options{})
	r.setenv("BOX_STATE_DIR="+state, "OTLP_ENDPOINT="+serve(t, backend), "QUEUE=false", "DIGITS=0123456789")
	second := r.file(`
receivers:
  filelog: {include: [/none]}
  box/second:
    endpoint: ${BOX_ENDPOINT}
    credentials:
      jwt: {config: "${file:` + r.file(boxtest.JWTConfig(boxtest.PlainKeyPEM(), "")) + `}"}
    storage: file_storage
  box/digits:
    endpoint: ${env:BOX_ENDPOINT}
    credentials: {access_token: "${env:DIGITS}"}
exporters:
  unheard_of:
  otlp/quiet: {sending_queue: {enabled: "${env:QUEUE}"}, retry_on_failure: {enabled: false}}
service:
  pipelines:
    logs/second: {receivers: [box/second, filelog], exporters: [unheard_of, otlp/quiet]}
`)
	end := r.run("check", "--json", "--config="+example, "--config=file:"+second, "--set=receivers.box.internal_domains=example.com")
	assert.Equal(t, 1, end.status, end.stderr)
	assert.Subset(t, statuses(t, end.stdout), map[string]string{
		"box sign_in": "ok", "box internal_domains": "ok", "box pipeline": "ok",
		"box/second streams_agree": "ok", "box/second internal_domains": "warn", "box/second pipeline": "warn",
		"box/digits sign_in": "fail", "box/digits pipeline": "fail",
	})
	var tokens []string
	for _, call := range r.box.Calls(boxtest.RouteEvents) {
		tokens = append(tokens, call.Header.Get("Authorization"))
	}
	assert.Contains(t, tokens, "Bearer 0123456789")
	assert.NoDirExists(t, state)
	assert.Empty(t, backend.Calls("POST /v1/logs"))
}

func TestWithoutAConfigItTakesTheVariables(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.setenv("BOX_POLL_INTERVAL=5m", "BOX_BACKFILL=90d", "BOX_EXCLUDE_EVENT_TYPES=preview,LOGNI")
	end := r.run("check")
	assert.Zero(t, end.status, end.stderr)
	assert.Regexp(t, "9,400 calls a month.*`backfill` takes", end.stdout)
	assert.Regexp(t, "warn +event_types +`exclude_event_types` names LOGNI", end.stdout)
	assert.Regexp(t, `skipped +pipeline`, end.stdout)

	r.setenv("BOX_CLIENT_SECRET=")
	end = r.run("check")
	assert.Equal(t, 2, end.status)
	assert.Contains(t, end.stderr, "not set: BOX_CLIENT_SECRET;")

	r.setenv("BOX_ACCESS_TOKEN=" + boxtest.DeveloperToken)
	assert.Contains(t, r.run("check").stdout, "Box takes the access token")
}

func TestAWrongCallOrConfigExitsWith2(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	for want, args := range map[string][]string{
		"name a command":          nil,
		"unknown flag":            {"check", "--jsno"},
		"takes only flags":        {"check", example},
		"no such file":            {"check", "--config", "missing.yaml"},
		"file: yaml: line 2":      {"check", "--config", example, "--config", r.file("receivers:\n\tbox:")},
		"has no box receiver":     {"check", "--config", "../../examples/gateway/config.yaml"},
		`no section "recievers"`:  {"check", "--config", example, "--set", "recievers.box.page_size=1"}, //nolint:misspell // The typo is what this case tests.
		"receivers::box: page_si": {"check", "--config", example, "--set", "receivers.box.page_size=0"},
		"box/gone: a pipeline":    {"check", "--config", example, "--set", "service.pipelines.logs.receivers=[box/gone]"},
		"the checks are sign_in,": {"check", "--config", example, "--only", "sign_in,steam"},
		"--only: names no check":  {"check", "--config", example, "--only="},
		"no other kind needs":     {"login", "--config", example},
		"--port":                  {"login", "--port", "70000"},
	} {
		end := r.run(args...)
		assert.Equal(t, 2, end.status, args)
		assert.Contains(t, end.stderr, want)
		assert.Empty(t, end.stdout)
	}
	assert.Empty(t, r.box.Calls(boxtest.RouteToken))
}

func TestOnlyStopsARolloutWithAWrongSecret(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	end := r.run("check", "--json", "--config", example, "--only", "sign_in, stream")
	assert.Zero(t, end.status, end.stderr)
	assert.Equal(t, map[string]string{"box sign_in": "ok", "box stream": "ok"}, statuses(t, end.stdout))
	assert.Len(t, r.box.Calls(boxtest.RouteEvents), 1)

	r.setenv("BOX_CLIENT_SECRET=mistaken")
	for _, only := range []string{"sign_in,stream", "stream"} {
		assert.Equal(t, 1, r.run("check", "--config", example, "--only", only).status, only)
	}
}

func TestAProviderThatBoxctlLacksIsExplained(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	remote := r.file("receivers::box::backfill: ${http://127.0.0.1:1/?token=hush}")
	for _, config := range []string{remote, "https://127.0.0.1:1/config.yaml?token=hush", r.file("exporters: ${secretsmanager:hush}")} {
		end := r.run("check", "--config", example, "--config", config)
		assert.Equal(t, 2, end.status)
		assert.Contains(t, end.stderr, "only the config providers env, file and yaml")
		assert.NotRegexp(t, "hush|quotes", end.stderr)
	}
	assert.Zero(t, r.run("check", "--config", example, "--config", remote, "--set=receivers.box.backfill=90d").status, "the advice works")
}

func TestEnvFileIsAllThatTheServiceHas(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	config, err := filepath.Abs(example)
	require.NoError(t, err)
	text := `OTELCOL_OPTIONS="--config '` + config + `' --feature-gates=a --set=receivers.box.poll_interval=5m"` + "\n" +
		strings.Join(r.env, "\n") + "\n"

	r.setenv("BOX_CLIENT_ID=the-shell's", "BOX_BACKFILL=90d")
	end := r.run("check", "--env-file", r.file(text))
	assert.Zero(t, end.status, end.stderr)
	assert.Regexp(t, `ok +pipeline`, end.stdout)
	// The expected calls are those of a poll every five minutes and no backfill. The pattern allows a range, because the estimate
	// varies with the time of day.
	assert.Regexp(t, ` 1[01],\d00 calls a month\n`, end.stdout)

	for want, wrong := range map[string]string{
		"BOX_CLIENT_SECRET, which is set in this shell but not in": strings.Replace(text, "BOX_CLIENT_SECRET", "#BOX_CLIENT_SECRET", 1),
		"line 5: systemd ignores a line that starts with `export`": strings.Replace(text, "BOX_CLIENT_SECRET", "export BOX_CLIENT_SECRET", 1),
		"OTELCOL_OPTIONS: names no config":                         text + "OTELCOL_OPTIONS=",
		"OTELCOL_OPTIONS: has a word that is not a flag":           text + "OTELCOL_OPTIONS=" + config,
		"unknown flag: --confg":                                    text + "OTELCOL_OPTIONS=--confg=" + config,
	} {
		end = r.run("check", "--env-file", r.file(wrong))
		assert.Equal(t, 2, end.status, want)
		assert.Contains(t, end.stderr, want)
	}
}

func TestAServiceWhoseBackendIsNotFilledInFails(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	for _, c := range []struct{ example, variables, want string }{
		{"splunk.yaml", "SPLUNK_HEC_ENDPOINT=\nSPLUNK_HEC_TOKEN=x", "the `endpoint` of splunk_hec is empty"},
		{"splunk.yaml", "SPLUNK_HEC_ENDPOINT=" + r.url, "the `token` of splunk_hec is empty"},
		{"elastic.yaml", "ELASTIC_API_KEY=\nELASTIC_OTLP_ENDPOINT=" + r.url, "the `Authorization` of otlp_http is empty"},
		{"elastic-gateway.yaml", "GATEWAY_ADDRESS=", "the `endpoint` of otlp_http is empty"},
	} {
		config := "../../examples/" + c.example
		end := r.run("check", "--env-file", r.file(strings.Join(r.env, "\n")+"\nOTELCOL_OPTIONS=--config="+config+"\n"+c.variables+"\n"))
		assert.Equal(t, 1, end.status, end.stderr)
		assert.Regexp(t, `fail +pipeline +`+c.want+"\n", end.stdout)
		assert.Zero(t, r.run("check", "--config", config).status, "a shell need not have the backend's variables")
	}
}
