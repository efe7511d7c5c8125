package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestNothingPrivateReachesJSONAndNoSecretTheTerminal(t *testing.T) {
	const escapes = "\x1b[2J\u009b1A\r\b\u202e"
	secrets := []string{boxtest.ClientSecret, "hush-header-value", "hush-hec-token"}
	planted := "Marked Name marked@marked.example marked.pdf " + boxtest.EnterpriseID + escapes
	quote := func(status int) boxtest.Fault {
		return func(w http.ResponseWriter, r *http.Request, box http.Handler) {
			sent := r.Header.Get("Authorization") + r.Header.Get("X-Gateway-Key") + boxtest.ClientSecret
			w.Header().Set("Box-Request-Id", "marked "+sent)
			body, _ := json.Marshal(map[string]string{
				"code": "marked_code", "message": planted + sent,
				// The padding makes boxctl truncate the message in the middle of the client secret, which must still be masked.
				"error_description": strings.Repeat(".", max(0, 172-len([]rune(planted+sent)))) + strings.Repeat(boxtest.ClientSecret, 5),
			})
			boxtest.Body(status, string(body))(w, r, box)
		}
	}
	inFiltered := func(w http.ResponseWriter, r *http.Request, box http.Handler) {
		if r.URL.Query().Has("event_type") {
			quote(http.StatusBadRequest)(w, r, box)
		} else {
			box.ServeHTTP(w, r)
		}
	}
	for name, c := range map[string]struct {
		options  boxtest.Options
		route    string
		fault    boxtest.Fault
		endpoint string
	}{
		"events":        {},
		"other ids":     {options: boxtest.Options{HistoryIDs: "-marked"}},
		"token error":   {route: boxtest.RouteToken, fault: quote(http.StatusBadRequest)},
		"stream error":  {route: boxtest.RouteEvents, fault: quote(http.StatusForbidden)},
		"history error": {route: boxtest.RouteEvents, fault: boxtest.InHistory(quote(http.StatusNotFound))},
		"filter error":  {route: boxtest.RouteEvents, fault: inFiltered},
		"no server":     {endpoint: "http://127.0.0.1:1/marked"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, c.options)
			for i := range 300 {
				at := r.box.Now().Add(-time.Duration(i+1) * time.Minute)
				id := fmt.Sprint("marked-", i)
				raw, _ := json.Marshal(map[string]any{
					"event_id": id, "event_type": []string{"LOGIN", planted}[i%2], "created_at": at, "ip_address": "192.0.2.99",
					"created_by": map[string]string{"type": "user", "id": "marked", "name": planted, "login": "marked@marked.example"},
					"source":     map[string]string{"item_type": "file", "item_name": planted},
				})
				r.box.Add(boxtest.Event{ID: id, At: at, Raw: string(raw)})
			}
			r.box.Always(c.route, c.fault)
			if c.endpoint != "" {
				r.setenv("BOX_ENDPOINT=" + c.endpoint)
			}
			r.setenv("BOX_INTERNAL_DOMAINS=marked.test")
			args := []string{"check", "--config", example, "--config", r.file(`
receivers::box: {event_types: [LOGIN, marked@marked.example], headers: {X-Gateway-Key: hush-header-value}}
exporters::splunk_hec/marked: {token: hush-hec-token}
service::pipelines::logs/marked: {receivers: [box], exporters: [splunk_hec/marked]}
`)}
			plain, public := r.run(args...), r.run(append(args, "--json")...)

			assert.Len(t, statuses(t, public.stdout), 8)
			assert.NotRegexp(t, `(?i)marked|example|127\.0|192\.0|`+boxtest.EnterpriseID+"|"+boxtest.ClientID, public.stdout)
			if c.fault != nil {
				assert.Contains(t, plain.stdout, "Marked Name", "Box's words help the operator")
			}
			all := plain.stdout + plain.stderr + public.stdout + public.stderr
			for _, secret := range append(secrets, boxtest.AccessTokenPrefix) {
				assert.NotContains(t, all, secret[:8])
			}
			assert.False(t, strings.ContainsFunc(all, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }), "%q", all)
		})
	}
}

func TestThePathOfAJWTFileStaysOutOfJSON(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	path := r.file(boxtest.JWTConfig(boxtest.PlainKeyPEM(), ""))
	r.box.Always(boxtest.RouteToken, func(w http.ResponseWriter, request *http.Request, box http.Handler) {
		// Delete the JWT config file at the first token call, so that an attempt to reload it would fail with its path in the
		// error.
		_ = os.Remove(path)
		boxtest.Body(http.StatusBadRequest, `{"error": "invalid_grant"}`)(w, request, box)
	})
	public := r.run("check", "--json", "--config", example, "--config", r.file(`
receivers::box::credentials: {client_credentials: {enabled: false}, jwt: {config_file: "`+path+`"}}
`))

	assert.Equal(t, "fail", statuses(t, public.stdout)["box sign_in"])
	assert.NotContains(t, public.stdout, path)
}

func TestAStoragePasswordReachesNoReport(t *testing.T) {
	for _, c := range []struct{ extension, settings, status string }{
		{"db_storage", `{driver: pgx, datasource: "postgres://box:hush@127.0.0.1:1/box"}`, "ok"},
		{"db_storage", `{driver: pgx, datasource: "postgresql://box:hush%zz#hush@127.0.0.1:1/box"}`, "ok"},
		{"db_storage", `{driver: pgx, datasource: "postgres://127.0.0.1:1/box?password=hush&sslpassword=hush"}`, "ok"},
		{"db_storage", `{driver: pgx, datasource: "host=127.0.0.1 port=1 password = 'hush hush'"}`, "ok"},
		{"db_storage", `{driver: pgx, datasource: "postgres://box:hush@hush@127.0.0.1:1/box"}`, "fail"},
		{"db_storage", `{driver: pgx, datasource: "${env:DATASOURCE}"}`, "fail"}, // its password has a space and no quotes
		{"db_storage", `{driver: pgx, datasource: host=127.0.0.1 password=a,hush}`, "warn"},
		{"db_storage", `{driver: "postgres://box:hush@127.0.0.1:1/box", datasource: pgx}`, "warn"},
		{"db_storage", `{driver: sqlite, datasource: "file:box?mode=memory&_auth_pass=hush"}`, "fail"},
		{"db_storage", `"postgres://box:hush@127.0.0.1:1/box"`, ""},
		{"db_storage", `["postgres://box:hush@127.0.0.1:1/box"]`, ""},
		{"db_storage", `{driver: pgx, datasource: "postgres://box:a${hush!}@127.0.0.1:1/box"}`, ""},
		{"db_storage", `{driver: pgx, datasource: "postgres://box:a${hush$}@127.0.0.1:1/box"}`, ""},
		{"redis_storage", `{endpoint: "127.0.0.1:1", password: *hush}`, ""},
		{"redis_storage", `{endpoint: "127.0.0.1:1", password: @hush}`, ""},
		{"redis_storage", `{endpoint: "127.0.0.1:1", password: hush}`, "ok"},
		{"redis_storage", `{endpoint: "redis://:hush@127.0.0.1:1", password: hush, expiration: 1h}`, "fail"},
	} {
		t.Run(c.settings, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			r.setenv("DATASOURCE=host=127.0.0.1 port=1 password=hush: [hush", "PGTARGETSESSIONATTRS=read-write")
			args := []string{
				"check", "--config", example, "--set=receivers.box.storage=" + c.extension, "--set=service.extensions=[" + c.extension + "]",
			}
			for _, source := range []string{
				"--config=" + r.file("extensions::"+c.extension+": "+c.settings), "--set=extensions." + c.extension + "=" + c.settings,
			} {
				plain, public := r.run(append(args, source)...), r.run(append(args, source, "--json")...)
				assert.NotContains(t, plain.stdout+plain.stderr+public.stdout+public.stderr, "hush")
				if c.status == "" {
					assert.Equal(t, 2, plain.status)
				} else {
					assert.Equal(t, c.status, statuses(t, public.stdout)["box pipeline"], public.stderr)
				}
				assert.NotRegexp(t, "fsync|power cut|disk", plain.stdout)
			}
		})
	}
}
