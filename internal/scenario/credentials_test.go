package scenario

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/otel/attribute"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func useJWT(w *world) {
	w.config.Credentials = boxreceiver.CredentialsConfig{JWT: configoptional.Some(boxreceiver.JWTConfig{
		Config: boxreceiver.JWTDocument(boxtest.JWTConfig(boxtest.PlainKeyPEM(), "")),
	})}
}

func useOAuth2(w *world) {
	w.config.Credentials = boxreceiver.CredentialsConfig{OAuth2: configoptional.Some(boxreceiver.OAuth2Config{
		ClientID: boxtest.ClientID, ClientSecret: boxtest.ClientSecret + "\n", RefreshToken: boxtest.RefreshToken + "\n",
	})}
}

// useAuthenticator also carries requests to the realtime server, which the wire does not.
func useAuthenticator(w *world) {
	id := component.MustNewID("bearer")
	w.host.extensions[id] = authenticator{wire{to: w.box}}
	w.config.Credentials, w.config.Client.Middlewares = boxreceiver.CredentialsConfig{}, nil
	w.config.Client.Auth = configoptional.Some(configauth.Config{AuthenticatorID: id})
}

type authenticator struct{ wire }

func (a authenticator) RoundTripper(http.RoundTripper) (http.RoundTripper, error) { return a, nil }

func (a authenticator) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+boxtest.DeveloperToken)
	return a.to.RoundTrip(r)
}

var credentialKinds = map[string]func(*world){
	"client_credentials": func(*world) {},
	"jwt":                useJWT,
	"oauth2":             useOAuth2,
	"access_token": func(w *world) {
		w.config.Credentials = boxreceiver.CredentialsConfig{AccessToken: boxtest.DeveloperToken + "\r\n"}
	},
	"authenticator": useAuthenticator,
}

func (w *world) tokenCalls() int { return len(w.box.Calls(boxtest.RouteToken)) }

func TestEveryCredentialKeepsReadingAndStaysOutOfTheLog(t *testing.T) {
	// quoteBack is the worst server: its error repeats all that it was sent.
	quoteBack := func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
		var form []byte
		if r.Body != nil {
			form, _ = io.ReadAll(r.Body)
		}
		said := fmt.Sprintf("%s %s", r.Header.Get("Authorization"), form)
		boxtest.Body(http.StatusBadRequest, fmt.Sprintf(`{"error":"echo","message":%q}`, said))(rw, r, box)
	}
	for name, use := range credentialKinds {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				use(w)
				events := w.add("e", 180, 0, time.Minute)
				w.box.Script(boxtest.RouteToken, quoteBack)
				w.box.Script(boxtest.RouteEvents, quoteBack)
				w.start()
				w.run(3*time.Hour + 5*time.Minute)

				w.requireExactlyOnce(events)
				assert.Zero(t, w.metric("otelcol_box_api_requests", attribute.String("status", "401")), "renewed late")
				assert.LessOrEqual(t, w.tokenCalls(), 5)
				log := fmt.Sprint(w.logged(""))
				assert.Contains(t, log, "[REDACTED]")
				for _, secret := range []string{
					boxtest.ClientSecret, boxtest.DeveloperToken, boxtest.AccessTokenPrefix, boxtest.RefreshTokenPrefix, "eyJ",
				} {
					assert.NotContains(t, log, secret)
				}
			})
		})
	}
}

func TestTroubleWithAccessIsExplainedBackedOffAndOutlived(t *testing.T) {
	for name, c := range map[string]struct {
		use    func(*world)
		access boxtest.Access
		advice string
	}{
		"wrong secret":        {func(*world) {}, boxtest.AccessSecretChanged, "check `client_id`, `client_secret`"},
		"wrong secret of JWT": {useJWT, boxtest.AccessSecretChanged, "check `client_id` and `client_secret`"},
		"app not authorised":  {useJWT, boxtest.AccessRevoked, "an admin must authorise"},
		"missing scope":       {func(*world) {}, boxtest.AccessWithoutScope, "manage_enterprise_properties"},
		"old developer token": {credentialKinds["access_token"], boxtest.AccessRevoked, "lasts only an hour"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				c.use(w)
				events := w.add("e", 10, -time.Hour, time.Second)
				w.box.SetAccess(c.access)
				w.start()
				w.run(20 * time.Minute)
				lines := w.logged("Cannot read from Box")
				assert.Contains(t, lines[0]["error"], c.advice)
				if strings.Contains(name, "secret") || strings.Contains(name, "token") {
					assert.Contains(t, lines[0]["error"], "only after SIGHUP")
				}
				assert.LessOrEqual(t, len(lines), 4)
				assert.Less(t, max(w.tokenCalls(), len(w.eventCalls())), 16)
				assert.Equal(t, 20*time.Minute, w.lag())

				w.box.SetAccess(boxtest.AccessGranted)
				w.run(5 * time.Minute)
				w.requireExactlyOnce(events)
				assert.Equal(t, failedThenOK, w.host.reported())
			})
		})
	}
}

func TestRevokedAccessIsNotRetriedEverySecond(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := w.add("e", 60, 0, time.Minute)
		w.start()
		w.run(time.Minute)
		w.box.SetAccess(boxtest.AccessRevoked)
		w.run(time.Hour)
		assert.Less(t, w.tokenCalls(), 30)
		assert.Contains(t, w.logged("Cannot read from Box")[0]["error"], "invalid_grant")
		w.box.SetAccess(boxtest.AccessGranted)
		w.run(5 * time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestTokenEndpointThatIsDownDoesNotStopTheStart(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		events := w.add("e", 10, -time.Hour, time.Second)
		w.box.Script(boxtest.RouteToken, boxtest.Hang(), boxtest.ProxyPage(), boxtest.Status(http.StatusTooManyRequests, "Retry-After", "90"))
		began := time.Now()
		w.start()
		assert.Zero(t, time.Since(began))
		w.run(10 * time.Minute)
		w.requireExactlyOnce(events)
		calls := w.box.Calls(boxtest.RouteToken)
		assert.GreaterOrEqual(t, calls[3].At.Sub(calls[2].At), 90*time.Second)
	})
}

func TestExpiredTokenIsRenewedWithoutAnError(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.start()
		w.run(time.Second)
		w.box.ExpireTokens()
		events := w.add("e", 10, 0, time.Second)
		w.run(time.Minute)
		w.requireExactlyOnce(events)
		assert.Empty(t, w.host.reported())
	})
}

func TestJWTWorksUnderClockSkew(t *testing.T) {
	for _, skew := range []time.Duration{-5 * time.Minute, -2 * time.Minute, 2 * time.Minute, 5 * time.Minute} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			useJWT(w)
			w.box.Advance(skew)
			events := w.add("e", 10, -time.Hour, time.Second)
			w.start()
			w.run(90 * time.Minute)
			w.requireExactlyOnce(events)
			assert.Equal(t, 3, w.tokenCalls(), "only the first assertion is refused")
			assert.Empty(t, w.host.reported())
		})
	}
}

func TestAJWTFileThatIsRotatedIsReadAgain(t *testing.T) {
	right := boxtest.JWTConfig(boxtest.PlainKeyPEM(), "")
	for _, part := range []string{boxtest.ClientSecret, boxtest.KeyID} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			path := filepath.Join(t.TempDir(), "box.json")
			write := func(text string) { require.NoError(t, os.WriteFile(path, []byte(text), 0o600)) }
			write(strings.Replace(right, part, "retired", 1))
			w.config.Credentials = boxreceiver.CredentialsConfig{JWT: configoptional.Some(boxreceiver.JWTConfig{ConfigFile: path})}
			events := w.add("e", 10, -time.Hour, time.Second)
			w.start()
			w.run(time.Minute)
			assert.NotContains(t, fmt.Sprint(w.logged("Cannot read from Box")), "SIGHUP")

			write(right[:100])
			w.run(20 * time.Minute)
			assert.Contains(t, fmt.Sprint(w.logged("Cannot read from Box")), "the file was read again, and cannot be used")

			write(right)
			w.run(10 * time.Minute)
			w.requireExactlyOnce(events)
		})
	}
}

func TestJWTNeverReusesAJTI(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		useJWT(w)
		events := w.add("e", 10, -time.Hour, time.Second)
		w.box.Script(boxtest.RouteToken, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			box.ServeHTTP(httptest.NewRecorder(), r) // Box notes the jti, and the answer is lost
			boxtest.Status(http.StatusServiceUnavailable)(rw, r, box)
		})
		w.start()
		w.run(time.Minute)
		w.requireExactlyOnce(events)
		assert.Equal(t, 2, w.tokenCalls())
	})
}

func TestWindowsThatHit401TogetherSpendOneRefreshToken(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		useOAuth2(w)
		w.config.StartAt, w.config.PageSize, w.config.HistoryConcurrency, w.config.RequestsPerMinute = "101d", smallPage, 8, 0
		events := histories["even"](w)
		w.box.Always(boxtest.RouteEvents, boxtest.Delay(time.Second))
		w.box.Always(boxtest.RouteToken, boxtest.Delay(time.Second))
		w.start()
		w.run(10500 * time.Millisecond)
		w.box.ExpireTokens()
		w.run(10 * time.Second)
		assert.Greater(t, w.metric("otelcol_box_api_requests", attribute.String("status", "401")), int64(1))
		assert.Equal(t, 2, w.tokenCalls())

		w.restart()
		w.run(5 * time.Minute)
		w.requireExactlyOnce(events)
	})
}

func TestRefreshTokenIsStoredBeforeItsAccessTokenIsUsed(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		useOAuth2(w)
		events := w.add("e", 10, -time.Hour, time.Second)
		w.disk.fill()
		w.start()
		w.run(10 * time.Minute)
		assert.Empty(t, w.eventCalls())
		assert.Equal(t, 1, w.tokenCalls())
		assert.Contains(t, w.logged("Cannot read from Box")[0]["error"], "cannot store the new refresh token")

		w.disk.set(nil)
		w.restart() // shutdown tries the write once more
		w.run(time.Second)
		w.requireExactlyOnce(events)
	})
}

func TestRefreshUnderWayAtShutdownIsFinishedAndStored(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		useOAuth2(w)
		events := w.add("e", 10, -time.Hour, time.Second)
		w.box.Script(boxtest.RouteToken, func(rw http.ResponseWriter, r *http.Request, box http.Handler) {
			box.ServeHTTP(rw, r)
			time.Sleep(10 * time.Second)
		})
		w.start()
		w.run(time.Second)
		w.restart()
		w.run(time.Second)
		w.requireExactlyOnce(events)
	})
}

func TestChangedRefreshTokenInTheConfigWins(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		useOAuth2(w)
		w.start()
		w.run(time.Second)
		w.config.Credentials.OAuth2.Get().RefreshToken = "not-issued"
		w.restart()
		w.run(time.Second)
		assert.Contains(t, w.logged("Cannot read from Box")[0]["error"], "get a new `refresh_token`")
	})
}

func TestOtherCredentialsForTheSameStreamResume(t *testing.T) {
	simulate(t, boxtest.Options{}, func(_ *testing.T, w *world) {
		w.config.DedupeMaxIDs = 0
		events := w.add("e", 30, 0, time.Minute)
		for _, name := range []string{"client_credentials", "access_token", "jwt", "oauth2"} {
			credentialKinds[name](w)
			w.restart()
			w.run(10 * time.Minute)
		}
		w.requireExactlyOnce(events)
	})
}

func TestUserStreamIsTheNamedUsersOrWarns(t *testing.T) {
	for name, c := range map[string]struct {
		set  func(*world)
		want []string
	}{
		"as_user": {func(w *world) { w.config.AsUser = "77" }, []string{"77"}},
		"subject of client credentials": {func(w *world) {
			ccg := w.config.Credentials.ClientCredentials.Get()
			ccg.EnterpriseID, ccg.UserID = "", "78"
		}, []string{"78"}},
		"subject of JWT": {func(w *world) {
			useJWT(w)
			w.config.Credentials.JWT.Get().UserID = "77"
		}, []string{"77"}},
		"owner of the refresh token": {useOAuth2, []string{boxtest.AdminID}},
		"service account":            {func(*world) {}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				w.config.StreamType = boxreceiver.StreamTypeAll
				c.set(w)
				for _, user := range []string{"77", "78", boxtest.AdminID} {
					w.box.Add(boxtest.Event{ID: user, User: user, At: w.box.Now()})
				}
				w.start()
				w.run(time.Second)
				require.Equal(t, c.want, w.backend.order())
				assert.Equal(t, c.want == nil, len(w.logged("service account's own")) == 1)
			})
		})
	}
}
