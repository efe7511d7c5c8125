package check

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configoptional"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/box/auth"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

var app = auth.App{ClientID: boxtest.ClientID, ClientSecret: boxtest.ClientSecret}

// rig is a receiver with the poll settings of the example configs, and the simulated Box tenant to check it against.
type rig struct {
	Receiver
	t   *testing.T
	box *boxtest.Box
}

func newRig(t *testing.T, options boxtest.Options) *rig {
	t.Helper()
	r := &rig{t: t, box: boxtest.New(options)}
	server := httptest.NewServer(r.box)
	t.Cleanup(server.Close)
	endpoint, err := url.Parse(server.URL)
	require.NoError(t, err)
	r.Session = session.Settings{
		HTTP: confighttp.NewDefaultClientConfig(), Endpoint: endpoint, Stream: box.StreamLive, RequestsPerMinute: 600,
		Credentials: session.Credentials{ClientCredentials: &app, Subject: auth.Subject{EnterpriseID: boxtest.EnterpriseID}},
	}
	r.Session.HTTP.Timeout = time.Minute
	r.Stream = live.Stream{Type: box.StreamLive, PageSize: box.MaxLimit, PollInterval: 3 * time.Minute, Concurrency: 1}
	r.Domains = event.Domains{"example.com"}
	return r
}

// fill adds one event per step to the simulated tenant, from age ago until now.
func (r *rig) fill(age, step time.Duration) *rig {
	r.box.Add(boxtest.CompanyEvents(int(age/step), r.box.Now().Add(-age), step)...)
	return r
}

func (r *rig) calls() int {
	return len(r.box.Calls(boxtest.RouteToken)) + len(r.box.Calls(boxtest.RouteEvents))
}

// run runs all checks, and fails the test if they make more than 25 calls to Box.
func (r *rig) run() Report {
	r.t.Helper()
	before := r.calls()
	report := Run(r.t.Context(), r.Receiver)
	require.LessOrEqual(r.t, r.calls()-before, 25)
	return report
}

func (r *Report) result(name string) finding.Result {
	for _, result := range r.Checks {
		if result.Name == name {
			return result
		}
	}
	return finding.Result{}
}

func assertResult(t *testing.T, result finding.Result, status finding.Status, snippets ...string) {
	t.Helper()
	text := fmt.Sprint(result.Detail, result.Fixes)
	assert.Equal(t, status, result.Status, "%s: %s", result.Name, text)
	for _, snippet := range snippets {
		assert.Contains(t, text, snippet)
	}
}

func TestAHealthyTenantPassesUnderEveryReadingOfBox(t *testing.T) {
	quirks := []boxtest.Options{{ShortPages: 7}, {Duplicates: 3, Reorder: true}}
	for _, options := range append(quirks, boxtest.Readings()...) {
		if options.Expiry != boxtest.ExpiryJumpsToHead {
			// The check never uses an expired stream position, so one of the simulator's expiry behaviours is enough.
			continue
		}
		report := newRig(t, options).fill(15*day, 10*time.Minute).run()
		assert.Equal(t, 7, report.Count(finding.OK), "%+v: %v", options, report.Checks)
		assert.InEpsilon(t, 144, *report.EventsPerDay, 0.15, "%+v", options)
		assertResult(t, report.result(nameHistory), finding.OK, "newest event found is 10 minutes old")
	}
}

func TestYoungQuietEmptyOrLaggingTenantsDoNotFail(t *testing.T) {
	for name, c := range map[string]struct {
		age, step time.Duration
		agree     finding.Status
	}{
		"empty":              {0, time.Hour, finding.Skipped},
		"one event":          {3 * day, 3 * day, finding.OK},
		"quiet":              {300 * day, 5 * day, finding.OK},
		"an hour old":        {time.Hour, time.Second, finding.OK},
		"ten minutes old":    {10 * time.Minute, 300 * time.Millisecond, finding.OK},
		"not yet in history": {4 * time.Minute, time.Second, finding.Skipped},
	} {
		t.Run(name, func(t *testing.T) {
			for empty := range boxtest.EmptyPageMovesToHead + 1 {
				report := newRig(t, boxtest.Options{HistoryLag: 5 * time.Minute, EmptyPage: empty}).fill(c.age, c.step).run()
				assert.Zero(t, report.Count(finding.Fail)+report.Count(finding.Warn), report.Checks)
				assertResult(t, report.result(nameAgree), c.agree)
			}
		})
	}
}

func TestBoxsClockCountsAndNotTheHosts(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.box.Advance(-3 * time.Hour)
	report := r.fill(2*day, time.Hour).run()
	assert.Equal(t, 7, report.Count(finding.OK), report.Checks)
	assertResult(t, report.result(nameStream), finding.OK, "1 hour old")
}

func TestStreamsThatDisagreeFailWithTheCause(t *testing.T) {
	for want, options := range map[string]boxtest.Options{
		"the ids differ":  {HistoryIDs: "-h"},
		"1 hour later":    {HistoryDates: time.Hour},
		"1 hour earlier":  {HistoryDates: -time.Hour},
		"7 hours earlier": {HistoryDates: -7 * time.Hour},
	} {
		for _, tenant := range []struct{ age, step time.Duration }{
			{15 * day, 5 * time.Minute}, {13 * day, 2 * day}, {3 * time.Hour, 3 * time.Second}, {2 * time.Hour, 10 * time.Minute},
		} {
			t.Run(fmt.Sprint(want, tenant), func(t *testing.T) {
				report := newRig(t, options).fill(tenant.age, tenant.step).run()
				assertResult(t, report.result(nameAgree), finding.Fail, want, "leave out `backfill`")
				assert.Equal(t, 1, report.Count(finding.Fail))
			})
		}
	}
}

func TestDatesOffByAnUnusualAmountStillFail(t *testing.T) {
	r := newRig(t, boxtest.Options{HistoryDates: 150 * time.Minute})
	r.box.Add(boxtest.CompanyEvents(20, r.box.Now().Add(-10*time.Hour), time.Second)...)
	report := r.run()
	assertResult(t, report.result(nameAgree), finding.Fail, "the dates differ")
}

// only makes one stream serve just the given events, from a second simulator. The other streams are unchanged.
func (r *rig) only(stream string, events []boxtest.Event, options boxtest.Options) {
	other := boxtest.New(options)
	other.Add(events...)
	r.box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		if req.FormValue("stream_type") == stream {
			req.Header.Set("Authorization", "Bearer "+boxtest.DeveloperToken)
			box = other
		}
		box.ServeHTTP(w, req)
	})
}

func TestEventsMissingFromABusyHistoryFail(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	events := boxtest.Series("e", 2000, r.box.Now().Add(-day), 20*time.Millisecond)
	r.box.Add(events...)
	var half []boxtest.Event
	for pair := range slices.Chunk(events, 2) {
		half = append(half, pair[0])
	}
	r.only(box.StreamHistory, half, boxtest.Options{})
	report := r.run()
	assertResult(t, report.result(nameAgree), finding.Fail, "history lacks")
}

func TestABusyTenantWithShortPagesIsCompared(t *testing.T) {
	for status, ids := range map[finding.Status]string{finding.OK: "", finding.Fail: "-h"} {
		r := newRig(t, boxtest.Options{ShortPages: 25, HistoryIDs: ids})
		events := boxtest.Series("e", 600, r.box.Now().Add(-day).Truncate(time.Second), 25*time.Millisecond)
		r.box.Add(events...)
		r.only(box.StreamLive, events[200:], boxtest.Options{ShortPages: 25})
		report := r.run()
		assertResult(t, report.result(nameAgree), status)
	}
}

func TestDatesThatAreSecondsApartAgree(t *testing.T) {
	for _, drift := range []time.Duration{-5 * time.Second, 5 * time.Second} {
		r := newRig(t, boxtest.Options{HistoryDates: drift})
		r.box.Add(boxtest.Series("e", 2000, r.box.Now().Add(-day), 50*time.Millisecond)...)
		report := r.run()
		assertResult(t, report.result(nameAgree), finding.OK)
	}
}

func TestASampleThatEndsWithinASecondShowsNoOtherIDs(t *testing.T) {
	r := newRig(t, boxtest.Options{ShortPages: 7})
	events := boxtest.Series("e", 200, r.box.Now().Add(-day).Truncate(time.Second), time.Millisecond)
	r.box.Add(events...)
	r.only(box.StreamLive, events[150:], boxtest.Options{})
	report := r.run()
	assert.Zero(t, report.Count(finding.Fail), report.Checks)
}

func TestALiveStreamThatEndsLongBeforeHistoryWarns(t *testing.T) {
	for _, held := range []int{0, 24} {
		r := newRig(t, boxtest.Options{})
		events := boxtest.Series("e", 5*24, r.box.Now().Add(-5*day), time.Hour)
		r.box.Add(events...)
		r.only(box.StreamLive, events[:held], boxtest.Options{})
		report := r.run()
		assertResult(t, report.result(nameStream), finding.Warn, "no event as new as")
	}
}

func TestALateEventAndAPausedHistoryAreNoDisagreement(t *testing.T) {
	r := newRig(t, boxtest.Options{}).fill(3*day, 10*time.Minute)
	r.box.Add(boxtest.Event{ID: "late", At: r.box.Now().Add(-20 * day), Late: 17 * day})
	r.box.StallHistory(r.box.Now().Add(-2*day), r.box.Now().Add(day))
	report := r.run()
	assertResult(t, report.result(nameAgree), finding.OK)
	assertResult(t, report.result(nameHistory), finding.Warn, "behind the live stream")
}

func TestTroubleWithAccessFailsTheRightCheck(t *testing.T) {
	useJWT := func(r *rig) {
		key, err := auth.ParseJWTConfig([]byte(boxtest.JWTConfig(boxtest.PlainKeyPEM(), "")))
		require.NoError(t, err)
		r.Session.Credentials.ClientCredentials, r.Session.Credentials.JWT = nil, &key
	}
	always := func(route string, fault boxtest.Fault) func(*rig) {
		return func(r *rig) {
			r.Session.HTTP.Timeout = 2 * time.Second
			r.box.Always(route, fault)
		}
	}
	for name, c := range map[string]struct {
		arrange      func(*rig)
		check, fix   string
		calls, fails int
	}{
		"not authorised":   {func(r *rig) { useJWT(r); r.box.SetAccess(boxtest.AccessRevoked) }, nameSignIn, "an admin must authorise", 1, 1},
		"missing scope":    {func(r *rig) { r.box.SetAccess(boxtest.AccessWithoutScope) }, nameStream, "Manage enterprise properties", 3, 2},
		"old token":        {func(r *rig) { r.Session.Credentials = session.Credentials{AccessToken: "old"} }, nameSignIn, "only an hour", 1, 1},
		"a proxy forbids":  {always(boxtest.RouteToken, boxtest.Body(403, "<html>Blocked</html>")), nameSignIn, "`proxy_url`", 1, 1},
		"a proxy's page":   {always(boxtest.RouteEvents, boxtest.ProxyPage()), nameStream, "`proxy_url`", 3, 2},
		"events hang":      {always(boxtest.RouteEvents, boxtest.Hang()), nameStream, "no answer in time", 2, 1},
		"history hangs":    {always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Hang())), nameHistory, "no answer in time", 4, 1},
		"history is down":  {always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(503))), nameHistory, "status.box.com", 5, 1},
		"a long rate wait": {always(boxtest.RouteEvents, boxtest.Status(429, "Retry-After", "100")), nameStream, "limiting the rate", 2, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, boxtest.Options{}).fill(day, time.Hour)
			c.arrange(r)
			report := r.run()
			assertResult(t, report.result(c.check), finding.Fail, c.fix)
			assert.Equal(t, c.fails, report.Count(finding.Fail))
			assert.Equal(t, c.calls, r.calls())
			assert.Nil(t, report.EventsPerDay)
		})
	}
}

func TestRetryableErrorsAreRetriedWithinTheBudget(t *testing.T) {
	r := newRig(t, boxtest.Options{}).fill(15*day, 5*time.Minute)
	r.box.Script(boxtest.RouteToken, boxtest.Status(http.StatusBadGateway))
	var n atomic.Int32
	r.box.Always(boxtest.RouteEvents, func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		if n.Add(1)%8 == 1 {
			boxtest.Status(http.StatusServiceUnavailable)(w, req, box)
		} else {
			box.ServeHTTP(w, req)
		}
	})
	report := r.run()
	assert.Equal(t, 7, report.Count(finding.OK), report.Checks)
}

func TestARateLimitThatPassesIsNoFailure(t *testing.T) {
	t.Parallel()
	r := newRig(t, boxtest.Options{}).fill(day, time.Hour)
	r.box.Script(boxtest.RouteEvents, boxtest.Status(http.StatusTooManyRequests), boxtest.Status(http.StatusTooManyRequests, "Retry-After", "4"))
	report := r.run()
	assert.Equal(t, 7, report.Count(finding.OK), report.Checks)
	live := count(r.box.Calls(boxtest.RouteEvents), func(c boxtest.Call) bool { return c.Query.Get("stream_type") == box.StreamLive })
	assert.Equal(t, 3, live, "a check that is late makes do with one page")
}

func TestRunningOutOfTimeIsNoFailure(t *testing.T) {
	r := newRig(t, boxtest.Options{}).fill(day, time.Hour)
	ctx, expire := context.WithCancel(t.Context())
	defer expire()
	r.box.Always(boxtest.RouteEvents, boxtest.InHistory(func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		expire()
		boxtest.Hang()(w, req, box)
	}))
	report := Run(ctx, r.Receiver)
	assertResult(t, report.result(nameHistory), finding.Warn, "used up its time")
}

func TestNoRefreshTokenOrExtensionIsUsed(t *testing.T) {
	for name, use := range map[string]func(*session.Settings){
		"oauth2": func(s *session.Settings) {
			s.Credentials = session.Credentials{OAuth2: &app, RefreshToken: boxtest.RefreshToken}
		},
		"extension": func(s *session.Settings) {
			s.Credentials, s.HTTP.Auth = session.Credentials{}, configoptional.Some(configauth.Config{AuthenticatorID: component.MustNewID("bearer")})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{}).fill(day, time.Hour)
			use(&r.Session)
			report := r.run()
			assertResult(t, report.result(nameSignIn), finding.Skipped, "BOX_ACCESS_TOKEN")
			assert.Equal(t, 8, report.Count(finding.Skipped))
			assert.Zero(t, r.calls())

			r.AccessToken = boxtest.DeveloperToken
			report = r.run()
			assert.Equal(t, 7, report.Count(finding.OK), report.Checks)
			assert.Empty(t, r.box.Calls(boxtest.RouteToken))
		})
	}
}

func TestAUserStreamIsReadAsItsUserAndHasNoHistory(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	r.box.SetAccess(boxtest.AccessWithoutScope)
	events := boxtest.Series("e", 48, r.box.Now().Add(-2*day), time.Hour)
	for i := range events {
		events[i].User = "77"
	}
	r.box.Add(events...)
	r.Stream.Type = "all"
	report := r.run()
	assertResult(t, report.result(nameStream), finding.Warn, "the service account's own")

	r.Session.AsUser = "77"
	report = r.run()
	assertResult(t, report.result(nameStream), finding.OK)
	assertResult(t, report.result(nameHistory), finding.Skipped, "no history")
	assert.Equal(t, 24, *report.EventsPerDay)
}

func TestTheFilterIsTriedOnBox(t *testing.T) {
	rewrite := func(filter string) boxtest.Fault {
		return func(w http.ResponseWriter, r *http.Request, box http.Handler) {
			if query := r.URL.Query(); query.Has("event_type") {
				if query.Set("event_type", filter); filter == "refuse" {
					query.Set("limit", "0")
				}
				r.URL.RawQuery = query.Encode()
			}
			box.ServeHTTP(w, r)
		}
	}
	for name, c := range map[string]struct {
		types  []string
		fault  boxtest.Fault
		status finding.Status
		text   string
	}{
		"honoured":   {[]string{"LOGIN", "UPLOAD"}, nil, finding.OK, "takes and honours"},
		"rare":       {[]string{"GROUP_CREATION"}, nil, finding.OK, "no event that passes"},
		"misspelled": {[]string{"DOWNLOADS"}, nil, finding.Warn, "the nearest is DOWNLOAD"},
		"ignored":    {[]string{"LOGIN"}, rewrite(""), finding.Warn, "also returns COLLABORATION_INVITE, DOWNLOAD"},
		"withheld":   {[]string{"LOGIN", "UPLOAD"}, rewrite("LOGIN"), finding.Fail, "has UPLOAD, but Box returns none"},
		"refused":    {[]string{"LOGIN"}, rewrite("refuse"), finding.Fail, "Box refuses the filter"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{}).fill(2*day, 5*time.Minute)
			r.Stream.Filter.Only = c.types
			r.box.Always(boxtest.RouteEvents, c.fault)
			report := r.run()
			assertResult(t, report.result(nameEventTypes), c.status, c.text)
			if c.status == finding.Fail {
				assertResult(t, report.result(nameEventTypes), c.status, "`exclude_event_types`")
			}
			assertResult(t, report.result(nameHistory), finding.OK)
		})
	}
}

func TestTypesAndDomainsOfTheSampleAreNamed(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	for domain, n := range map[string]int{"EU.example.com": 50, "example.org": 30, "example.net": 3, "boxdevedition.com": 200} {
		for i := range n {
			at := r.box.Now().Add(-time.Duration(i+1) * time.Minute)
			r.box.Add(boxtest.Event{At: at, Raw: fmt.Sprintf(
				`{"event_id":"%s%d","event_type":"BRAND_NEW","created_at":%q,"created_by":{"type":"user","id":"7","login":"u@%[1]s"}}`,
				domain, i, at.Format(time.RFC3339))})
		}
	}
	report := r.run()
	assertResult(t, report.result(nameEventTypes), finding.Warn, "the sample has BRAND_NEW")
	assertResult(t, report.result(nameDomains), finding.Warn, "is from example.org, which")

	r.Domains = nil
	report = r.run()
	assertResult(t, report.result(nameDomains), finding.Warn, "none are set", "from eu.example.com, example.org [")

	r.Domains = event.Domains{"example.com", "example.org"}
	report = r.run()
	assertResult(t, report.result(nameDomains), finding.OK)
}
