package check

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

// liveReach and historyReach are how long Box keeps events: 14 days in its live stream, and 365 days in its history (admin_logs). A
// little is taken off each, so that a time computed from them has not expired when the query reaches Box.
const (
	liveReach    = 14*day - time.Minute
	historyReach = 365*day - time.Hour
)

const livePages = 3

// signIn runs the sign_in check: it gets an access token, and builds the Box client that the other checks use. That client never
// renews its token, so that `boxctl check` makes no hidden calls beyond its budget of 25.
func (c *checker) signIn(ctx context.Context) finding.Result {
	if err := c.Session.CheckProxy(); err != nil {
		return finding.Failf("%s", err).Fix("%s", box.ProxyAdvice)
	}
	settings := c.Session.Standalone()
	token := settings.Credentials.AccessToken
	switch borrows := settings.Credentials.OAuth2 != nil || c.Session.HTTP.Auth.HasValue(); {
	case borrows && c.AccessToken != "":
		token = c.AccessToken
	case settings.Credentials.OAuth2 != nil:
		return finding.Skipf("a refresh token works once, so the check does not use it").
			Fix("set BOX_ACCESS_TOKEN to a developer token of the same user; `boxctl login` also makes these checks")
	case borrows:
		return finding.Skipf("only the collector can run an auth extension").Fix("set BOX_ACCESS_TOKEN to a token that it has issued")
	}

	var err error
	if c.tenant.tokenWasGiven = token != ""; token == "" {
		if token, err = c.fetchToken(ctx, settings); err != nil {
			return c.tenant.failure(err)
		}
	}
	c.tenant.secrets = append(c.tenant.secrets, token)
	settings.Credentials = session.Credentials{AccessToken: token}
	signedIn, err := session.New(ctx, settings, session.NoHost())
	if err != nil {
		return c.tenant.failure(err)
	}
	c.tenant.client = signedIn.Client
	return finding.OKf("Box gave a token")
}

func (c *checker) fetchToken(ctx context.Context, settings session.Settings) (token string, err error) {
	calls, host := 0, session.NoHost()
	// Count each HTTP request against the check's limit on calls to Box, because one JWT sign-in can take several requests.
	host.OnCall = func(box.Operation, *http.Response) { calls++ }
	s, err := session.New(ctx, settings, host)
	if err != nil {
		return "", err
	}
	err = c.tenant.try(ctx, func(ctx context.Context) (err error) {
		token, err = s.Tokens.Token(ctx)
		return err
	})
	c.tenant.calls = calls
	return token, err
}

// judgeGivenToken tells whether an access token that the operator supplied is valid, from the result of the first read made with
// it. The sign_in check passes if the read worked, fails on a 401, and is skipped as inconclusive on any other error.
func (c *checker) judgeGivenToken(err error) finding.Result {
	switch {
	case err == nil:
		return finding.OKf("Box takes the access token")
	case refusesToken(err):
		return c.tenant.failure(err)
	default:
		return finding.Skipf("the access token was given, and no call has worked with it")
	}
}

func refusesToken(err error) bool {
	failure, fromBox := errors.AsType[*box.Error](err)
	return fromBox && failure.Status == http.StatusUnauthorized
}

// liveStream returns the stream type from which `boxctl check` reads its sample of live events. That is the configured
// `stream_type`, except that Box's history (admin_logs), which is not live, is replaced by admin_logs_streaming.
func (c *checker) liveStream() string {
	if c.Stream.Type == box.StreamHistory {
		return box.StreamLive
	}
	return c.Stream.Type
}

// readLive runs the `stream` check: it reads up to three pages of the live event stream, and keeps the events for later checks to
// inspect. They are the stream's oldest events, because Box cannot start a live stream at a chosen time.
func (c *checker) readLive(ctx context.Context) (finding.Result, error) {
	name := c.liveStream()
	// One page of events proves that the stream can be read. Read more pages only if another check will inspect the events.
	enough := func(s sample) bool { return hasEvents(s) && !c.wantsSample() }
	var err error
	c.live, err = c.tenant.read(ctx, box.Query{Stream: name}, livePages, enough)
	now, subject := c.tenant.now(), c.Session.Credentials.Subject
	last := newest(c.live.events, now)
	switch {
	case err != nil && name != c.Stream.Type && c.tenant.gaveUp() == nil:
		// If the receiver is configured to poll only Box's history, it does not need the live stream. A failure to read the live
		// stream is then only a warning.
		return c.tenant.failure(err).AsWarning(), err
	case err != nil:
		return c.tenant.failure(err), err
	case box.IsUserStream(name) && subject.EnterpriseID != "" && subject.UserID == "" && c.Session.AsUser == "":
		return finding.Warnf("%s can be read, but it is the service account's own, which is nearly empty", name).
			Fix("set `as_user` or `user_id`, or read the whole enterprise with `stream_type: %s`", box.StreamLive), nil
	case !hasEvents(c.live):
		return finding.OKf("%s can be read, and has no event yet", name), nil
	case last.IsZero():
		return finding.Warnf("%s can be read, but no event has a date within the last year", name).Fix(reportIt), nil
	case c.live.whole:
		return finding.OKf("%s can be read; its newest event is %s old", name, duration(now.Sub(last))), nil
	default:
		return finding.OKf("%s can be read; the newest of its first %s is %s old",
			name, quantity(len(c.live.events), "event"), duration(now.Sub(last))), nil
	}
}

// liveStreamLags returns a warning, and true, if the live stream's newest event is more than a day older than the newest event in
// history.
func (c *checker) liveStreamLags() (finding.Result, bool) {
	now := c.tenant.now()
	last := newest(c.history, now.Add(-settled))
	if !c.live.whole || now.Sub(last) > week || last.Sub(newest(c.live.events, now)) <= day {
		return finding.Result{}, false
	}
	return finding.Warnf("%s can be read, but it has no event as new as one in history that is %s old", box.StreamLive, duration(now.Sub(last))).
		Fix("run the check again in an hour; if it stays so, use `stream_type: %s`, and %s", box.StreamHistory, reportIt), true
}

// checkHistory reports the age of the newest event that the other checks have found in Box's history (admin_logs), and warns if
// history is over a day behind the live stream. It makes no call of its own, so it must run after those checks.
func (c *checker) checkHistory() finding.Result {
	now := c.tenant.now()
	last, lastLive := newest(c.history, now), newest(c.live.events, now.Add(-settled))
	result := finding.OKf("%s can be read; the newest event found is %s old", box.StreamHistory, duration(now.Sub(last)))
	switch {
	case last.IsZero():
		return finding.OKf("%s can be read, and has no event in the last week", box.StreamHistory)
	case len(c.filter) == 0 && c.tenant.gaveUp() == nil && lastLive.Sub(last) > day:
		return finding.Warnf("%s, which is %s behind the live stream", result.Detail, duration(lastLive.Sub(last))).
			Fix("Box's history has been reported to pause for days; run the check again before you start a backfill")
	default:
		return result
	}
}

const reportIt = "report this to the project, with the output of `boxctl check --json`"
