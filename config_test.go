package boxreceiver

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.opentelemetry.io/collector/confmap/xconfmap"
	"go.yaml.in/yaml/v3"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
)

// loadConfig loads and validates one receiver's section of a config as the collector does, including the expansion of ${...}.
func loadConfig(t *testing.T, uri, section string) (*Config, error) {
	t.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs:              []string{uri},
		ProviderFactories: []confmap.ProviderFactory{envprovider.NewFactory(), fileprovider.NewFactory(), yamlprovider.NewFactory()},
	})
	require.NoError(t, err)
	conf, err := resolver.Resolve(t.Context())
	require.NoError(t, err)
	conf, err = conf.Sub(section)
	require.NoError(t, err)
	config := createDefaultConfig().(*Config)
	if err := conf.Unmarshal(config); err != nil {
		return nil, err
	}
	return config, confmap.Validate(config)
}

func loadYAML(t *testing.T, text string) (*Config, error) {
	t.Helper()
	if !strings.Contains(text, "credentials") {
		text += "\ncredentials: {access_token: t}"
	}
	return loadConfig(t, "yaml:box:\n  "+strings.ReplaceAll(text, "\n", "\n  "), "box")
}

func TestConfigAsTypedMeansTheSameAsTheCleanForm(t *testing.T) {
	t.Setenv("TEST_SECRET", "0123456789\n")
	t.Setenv("TEST_USER", "77")
	for _, section := range []string{"box/clean", "box/as_typed"} {
		config, err := loadConfig(t, "file:testdata/config.yaml", section)
		require.NoError(t, err)
		stream, err := config.stream()
		require.NoError(t, err)
		endpoint, err := config.endpoint()
		require.NoError(t, err)
		app := config.Credentials.ClientCredentials.Get()

		assert.Equal(t, live.Stream{
			Type:     "admin_logs",
			Start:    plan.Start{At: time.Date(2026, time.September, 1, 0, 0, 0, 0, time.UTC)},
			End:      time.Date(2026, time.October, 1, 9, 0, 0, 0, time.UTC),
			Filter:   event.Filter{Only: []string{"LOGIN", "FAILED_LOGIN"}},
			PageSize: 500, PollInterval: time.Minute, Concurrency: 1,
		}, stream, section)
		assert.Equal(t, "https://box.example.com", endpoint.String(), section)
		assert.Equal(t,
			[]any{ID("12345"), "0123456789", ID("81000123"), ID("77"), BodyFormatMap, ErrorPolicyDropInvalid},
			[]any{app.ClientID, reveal(app.ClientSecret), app.EnterpriseID, config.AsUser, config.BodyFormat, config.OnPermanentError},
			section)
	}
}

func TestEmptyKeysKeepTheirDefaults(t *testing.T) {
	want, err := loadYAML(t, "")
	require.NoError(t, err)
	for _, key := range []string{
		"storage", "stream_type", "start_at", "end_at", "event_types", "as_user", "poll_interval", "dedupe_max_ids",
		"requests_per_minute", "body_format", "audit_after", "lease_duration", "backfill", "reread", "timeout", "auth", "retry", "retry:\n  max_interval",
		"credentials:\n  access_token: t\n  jwt",
	} {
		for _, nothing := range []string{"", "${env:TEST_UNSET}"} {
			config, loadErr := loadYAML(t, key+": "+nothing)
			require.NoError(t, loadErr, key)
			assert.Equal(t, want, config, key)
		}
	}
	_, err = loadYAML(t, "endpoint: ${env:TEST_UNSET}")
	assert.ErrorContains(t, err, "endpoint: must be a URL")
}

func TestStartAtForms(t *testing.T) {
	september := time.Date(2026, time.September, 1, 0, 0, 0, 0, time.UTC)
	for text, want := range map[string]plan.Start{
		``:                            {},
		`${env:TEST_UNSET}`:           {},
		`End`:                         {},
		`" BEGINNING "`:               {Beginning: true},
		`36h`:                         {Ago: 36 * time.Hour},
		`90D`:                         {Ago: 90 * boxtest.Day},
		`1d 12h`:                      {Ago: 36 * time.Hour},
		`"2026-09-01"`:                {At: september},
		`2026-09-01T09:00:00+09:00`:   {At: september},
		`2026-09-01T09:00:00+0900`:    {At: september},
		`"2026-08-31 17:00:00-07:00"`: {At: september},
	} {
		config, err := loadYAML(t, "start_at: "+text)
		require.NoError(t, err, text)
		start, err := config.StartAt.start()
		require.NoError(t, err)
		assert.Equal(t, want, start, text)
	}
}

func TestEveryKeyTakesATimeAsItIsPasted(t *testing.T) {
	midnight := time.Date(2026, time.September, 1, 0, 0, 0, 0, time.UTC)
	three := midnight.Add(3 * time.Hour)
	for text, want := range map[string]time.Time{
		"2026/09/01": midnight, "1 Sep 2026": midnight, "01 september 2026": midnight, "Sep 1, 2026": midnight,
		"2026-09-01 03:00:00": three, "2026-09-01 03:00": three, "2026/09/01 03:00:00 UTC": three, "1 Sep 2026 3:00 am": three,
		"Sep 1, 2026 @ 03:00:00.000": three, "2026-09-01T05:00:00.000+0200": three, "2026-09-01 05:00:00 +02:00": three,
	} {
		config, err := loadYAML(t, fmt.Sprintf("storage: s\nstart_at: %s\nbackfill: %[1]s\nreread:\n- from: %[1]s\n  to: 2027-01-01", text))
		require.NoError(t, err, text)
		stream, _ := config.stream()
		jobs, _ := config.jobs()
		end, _ := Moment(text).end()
		assert.Equal(t, []time.Time{want, want, want, want}, []time.Time{stream.Start.At, jobs.Backfill.At, jobs.Rereads[0].From, end}, text)
	}
	for _, ambiguous := range []Moment{"01/09/2026", "01-09-2026", "1.9.2026", "26/09/01", "2026-09-01 03:00:00 CST"} {
		_, ok := ambiguous.timestamp()
		assert.False(t, ok, ambiguous)
	}
}

func TestQuotedNumbersAndBooleansMeanTheSameAsBareOnes(t *testing.T) {
	const template = "page_size: %[1]s100%[1]s\nrequests_per_minute: %[1]s0%[1]s\necs_attributes: %[1]sTrue%[1]s\n" +
		"tls: {insecure: %[1]strue%[1]s}\nheaders: {X-Number: '007'}\ncredentials: {access_token: '0123'}"
	bare, err := loadYAML(t, fmt.Sprintf(template, ""))
	require.NoError(t, err)
	quoted, err := loadYAML(t, fmt.Sprintf(template, `"`))
	require.NoError(t, err)
	assert.Equal(t, bare, quoted)
	assert.Equal(t, []any{100, true, "0123"}, []any{quoted.PageSize, quoted.ECSAttributes, reveal(quoted.Credentials.AccessToken)})
}

func TestAuditAfterForms(t *testing.T) {
	for text, want := range map[string]time.Duration{"6h": 6 * time.Hour, "7D": 7 * boxtest.Day, `" 1d 12h "`: 36 * time.Hour, "0": 0, `""`: 0} {
		config, err := loadYAML(t, "storage: file_storage\naudit_after: "+text)
		require.NoError(t, err, text)
		assert.Equal(t, want, config.AuditAfter, text)
	}
}

func TestWrongConfigNamesTheKeyAndTheFix(t *testing.T) {
	const app = "client_id: i, client_secret: s"
	for text, want := range map[string]string{
		"credentials:": "credentials: none are set; set one of",
		"event_types: LOGIN\nexclude_event_types: [PREVIEW]":                                  "exclude_event_types: cannot be set together with event_types",
		"exclude_event_types: PREVIEW DOWNLOAD":                                               `exclude_event_types: "PREVIEW DOWNLOAD" has a space`,
		"credentials: {access_token: t, client_credentials: {" + app + "}}":                   "client_credentials and access_token are set; keep only one",
		"auth: {authenticator: bearer}":                                                       "access_token and auth.authenticator are set",
		"credentials: {access_token: Bearer t}":                                               "give the token alone",
		"credentials: {client_credentials: {" + app + "}}":                                    "set exactly one of enterprise_id",
		"credentials: {client_credentials: {" + app + ", enterprise_id: 1, user_id: 2}}":      "set exactly one of enterprise_id",
		"credentials: {client_credentials: {" + app + ", enterprise_id: 0}}":                  `enterprise_id: "0" is not an id`,
		"credentials: {client_credentials: {" + app + ", enterprise_id: 1.5e30}}":             "put it in quotes",
		"credentials: {client_credentials: {client_id: i, enterprise_id: 1}}":                 "client_credentials.client_secret: is empty",
		"credentials: {oauth2: {" + app + ", refresh_token: r}}":                              "set storage to an extension",
		"credentials: {oauth2: {" + app + "}}":                                                "oauth2.refresh_token: is empty",
		"credentials: {jwt: {user_id: 1}}":                                                    "set exactly one of config_file,",
		"credentials: {jwt: {config_file: absent.json}}":                                      "credentials.jwt.config_file: open absent.json",
		"credentials: {jwt: {config_file: '{\"boxAppSettings\": {}}'}}":                       "perhaps the JSON itself",
		"credentials: {jwt: {config_file: \"BEGIN\\nhunter2\"}}":                              "perhaps the JSON itself",
		"credentials: {jwt: {config_file: " + strings.Repeat("hunter2", 40) + "}}":            "perhaps the JSON itself",
		"credentials: {jwt: {config: box.json}}":                                              "use the key config_file",
		"credentials: {jwt: box.json}":                                                        "set exactly one of config_file,",
		"credentials: {client_secret: hunter2}":                                               "move it under credentials.client_credentials",
		"credentials: {access_token: 1234}":                                                   "put secrets, and dates that have a comma, in quotes",
		"credentials: {jwt: {config: {boxAppSettings: {" + "clientID: i, clientSecret: s}}}}": "privateKey missing",
		"stream_type: admin":                             `stream_type: "admin" is unknown; use one of [admin_logs_streaming`,
		"body_format: text":                              "body_format: \"text\" is unknown",
		"on_permanent_error: skip":                       "on_permanent_error: \"skip\" is unknown",
		"on_permanent_error: set_aside":                  "set storage, or use hold",
		"audit_after: 6h":                                "set storage, or remove audit_after",
		"audit_after: 6":                                 `audit_after: "6" is not understood; give a duration from 1h to 7d`,
		"audit_after: true":                              `audit_after: "true" is not understood`,
		"audit_after: 59m":                               "59m0s is out of range",
		"audit_after: 7d1s":                              "168h0m1s is out of range",
		"audit_after: 6h\nstream_type: all":              "use an enterprise stream_type",
		"audit_after: 6h\ndedupe_max_ids: 0":             "set dedupe_max_ids above 0",
		"audit_after: 6h\nend_at: 2026-09-01":            "remove end_at or audit_after",
		"long_poll: true":                                "long_poll: Box offers it only for the user streams",
		"long_poll: true\nstream_type: admin_logs":       "long_poll: Box offers it only for the user streams",
		"start_at: now":                                  `start_at: "now" is not understood; use end`,
		"start_at: 90":                                   `start_at: "90" is not understood`,
		"start_at: -3h":                                  `start_at: "-3h" is not understood`,
		"start_at: 01/02/2026":                           "a date such as 2026-09-01",
		"backfill: 90d":                                  "backfill: has to remember what it has read; set storage",
		"backfill: 90d\nstream_type: all":                "backfill: a user stream has no history; set stream_type",
		"backfill: 90d\nstream_type: admin_logs":         "read a period with start_at and end_at",
		"backfill: 90":                                   `backfill: "90" is not understood; use an age`,
		"backfill: 6M":                                   "could mean months or minutes",
		"backfill: 01/09/2026":                           "with the year first",
		"reread: [{from: 2026-09-01, to: 2026-09-02}]":   "reread: has to remember what it has read; set storage",
		"reread: [{from: 2026-09-02, to: 2026-09-01}]":   "reread[0].to: must be later than from; swap the two",
		"reread: [{from: 2026-09-01}]":                   "reread[0].to: is missing",
		"reread: [{from: 3d, to: 2026-09-01}]":           `reread[0].from: "3d" is not understood`,
		"reread: {from: 2026-09-01, to: 2026-09-02}":     "reread: is a list of periods",
		"reread: [{from: Sep 1, 2026, to: Sep 2, 2027}]": "dates that have a comma, in quotes",
		"page_size: '1.5'":                               "use a whole number",
		"long_poll: 'perhaps'":                           "write true or false",
		"end_at: 2026-09-01":                             "set stream_type to admin_logs",
		"stream_type: admin_logs\nend_at: 3d":            `end_at: "3d" is not understood`,
		"stream_type: admin_logs\nend_at: 2026-09-01\nstart_at: 2026-09-01": "end_at: must be later than start_at",
		"event_types: LOGIN UPLOAD":                                         "separate types with commas",
		"as_user: someone@example.com":                                      "as_user: \"someone@example.com\" is not an id",
		"as_user: \"1\\r\\nX-Other: 2\"":                                    "is not an id",
		"page_size: 501":                                                    "page_size: 501 is out of range; use 1 to 500",
		"history_concurrency: 0":                                            "history_concurrency: 0 is out of range; use 1 to 16",
		"dedupe_max_ids: -1":                                                "dedupe_max_ids: -1 is out of range",
		"requests_per_minute: -1":                                           "requests_per_minute: -1 is out of range",
		"poll_interval: 60":                                                 "poll_interval: 60ns is too short; give a positive duration with its unit",
		"timeout: 0s":                                                       "timeout: 0s is too short",
		"lease_duration: 999ms":                                             "lease_duration: 999ms is too short",
		"lease_duration: 15":                                                "lease_duration: 15ns is too short",
		"retry: {initial_interval: 10m}":                                    "retry.max_interval: 5m0s is less than retry.initial_interval",
		"retry: {max_elapsed_time: 1m}":                                     "max_elapsed_time",
		"pol_interval:":                                                     "pol_interval",
		"event_types: {LOGIN}":                                              "event_types",
		"requests_per_minute: 0.5":                                          "use a whole number",
		"pol_interval: 1m":                                                  "pol_interval",
		"endpoint: api.example.com":                                         "endpoint: must be a URL",
		"endpoint: http://box.example.com":                                  "use https, or set tls.insecure",
		"endpoint: https://u:hunter2@example.com":                           "endpoint: remove the user name",
		"proxy_url: u:hunter2@proxy":                                        "proxy_url: must be a URL",
	} {
		_, err := loadYAML(t, text)
		require.ErrorContains(t, err, want, text)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestPlainHTTPIsAllowedOnLoopbackOrOnRequest(t *testing.T) {
	for _, text := range []string{
		"endpoint: http://localhost:1", "endpoint: http://[::1]:1", "endpoint: http://box.example.com\ntls: {insecure: true}",
	} {
		_, err := loadYAML(t, text)
		assert.NoError(t, err, text)
	}
}

func TestEndpointMayEndInThePathOfTheAPI(t *testing.T) {
	for _, end := range []string{"", "/", "/2.0", "/2.0/", "/2.0/events"} {
		config, err := loadYAML(t, "endpoint: https://example.com/box"+end)
		require.NoError(t, err)
		endpoint, err := config.endpoint()
		require.NoError(t, err)
		assert.Equal(t, "https://example.com/box", endpoint.String())
	}
}

func TestSecretFromAFileThatWindowsSavedIsClean(t *testing.T) {
	assert.Equal(t, "secret", reveal("\ufeffsecret\r\n"))
}

func TestJWTConfigLoadsFromEverySource(t *testing.T) {
	document := strings.Replace(boxtest.JWTConfig(boxtest.PlainKeyPEM(), ""), `"81000123"`, `81000123`, 1)
	path := filepath.Join(t.TempDir(), "box.json")
	require.NoError(t, os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(document, "\n", "\r\n")), 0o600))
	t.Setenv("TEST_JWT", document)
	t.Setenv("TEST_SECRET", "0123456789")
	oneLine := strings.ReplaceAll(document, "\n", "")

	for text, secret := range map[string]string{
		"config_file: " + path:         boxtest.ClientSecret,
		"config: ${file:" + path + "}": boxtest.ClientSecret,
		"config: ${env:TEST_JWT}":      boxtest.ClientSecret,
		"config: '" + oneLine + "'":    boxtest.ClientSecret,
		"config: " + strings.Replace(oneLine, boxtest.ClientSecret, "${env:TEST_SECRET}", 1): "0123456789",
	} {
		config, err := loadYAML(t, "credentials:\n  jwt:\n    "+text)
		require.NoError(t, err, text)
		app, err := config.Credentials.JWT.Get().load()
		require.NoError(t, err)
		assert.Equal(t, []string{secret, boxtest.EnterpriseID}, []string{app.ClientSecret, app.EnterpriseID})

		printed := confmap.New()
		require.NoError(t, printed.Marshal(config))
		inline := config.Credentials.JWT.Get().Config
		assert.NotContains(t, fmt.Sprintf("%v %v %#v", printed.ToStringMap(), inline, inline), secret)
	}

	t.Setenv("TEST_JWT", strings.Replace(document, `81000123`, `"0"`, 1))
	_, err := loadYAML(t, "credentials:\n  jwt:\n    config: ${env:TEST_JWT}")
	assert.ErrorContains(t, err, "enterpriseID is missing or 0")
}

func TestPrintedConfigIsTheSameConfigUnlessItIsRedacted(t *testing.T) {
	document := boxtest.JWTConfig(boxtest.PlainKeyPEM(), "")
	path := filepath.Join(t.TempDir(), "config.json")
	require.NoError(t, os.WriteFile(path, []byte(document), 0o600))
	for _, credentials := range []string{
		fmt.Sprintf("jwt: {config_file: %q}", path),
		fmt.Sprintf("jwt: {config: %q}", document),
		"client_credentials: {client_id: a, client_secret: " + boxtest.ClientSecret + ", enterprise_id: 5}",
		"oauth2: {client_id: a, client_secret: " + boxtest.ClientSecret + ", refresh_token: " + boxtest.ClientSecret + "}",
		"access_token: " + boxtest.ClientSecret,
	} {
		config, err := loadYAML(t, "storage: s\ncredentials: {"+credentials+"}")
		require.NoError(t, err)
		printed := func(options ...confmap.MarshalOption) string {
			conf := confmap.New()
			require.NoError(t, conf.Marshal(config, options...))
			text, marshalErr := yaml.Marshal(conf.ToStringMap())
			require.NoError(t, marshalErr)
			return string(text)
		}
		assert.NotContains(t, printed(), boxtest.ClientSecret)
		again, err := loadYAML(t, printed(xconfmap.WithUnredacted()))
		require.NoError(t, err, credentials)
		assert.Equal(t, config.Credentials, again.Credentials)
	}
}
