// Package check implements `boxctl check`: it tests one receiver's config against its Box tenant in a few calls. It stores and
// delivers nothing.
package check

import (
	"context"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/guarantee"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

const day = 24 * time.Hour

// Receiver holds the parsed settings of the Box receiver to be checked.
type Receiver struct {
	Name    string
	Session session.Settings
	Stream  live.Stream
	// Backfill is how far back the configured backfill reads. It is the zero value if there is no backfill.
	Backfill plan.Start
	Rereads  []dates.Period
	Domains  event.Domains
	// Pipeline is the collector config around the receiver. It is nil if boxctl was run without a config file.
	Pipeline *guarantee.Pipeline
	// AccessToken is the token that the check uses if the receiver signs in with OAuth 2.0 or an auth extension. The check cannot
	// sign in that way itself: it would use up the receiver's single-use refresh token, and it cannot run extensions.
	AccessToken string
}

// checker runs the checks that call Box. It keeps the events that each check has read, so that later checks can reuse them.
type checker struct {
	Receiver
	tenant *tenant
	report Report
	// only lists the names of the checks to run.
	only []string

	live    sample
	history []event.Event
	// filter is the `event_types` list to send when sampling Box's event rate, so that the estimate counts only events that the
	// receiver would fetch. It stays empty until a test query has shown that Box accepts the list.
	filter []string
}

// Run runs the checks in only, or every check if only is empty, for one receiver. It makes just the calls that those checks need. A
// check that cannot run is reported as skipped, with the reason.
func Run(ctx context.Context, receiver Receiver, only ...string) Report {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	c := &checker{Receiver: receiver, tenant: newTenant(receiver), report: newReport(receiver.Name), only: only}
	if c.wants(nameSignIn, nameStream, nameHistory, nameAgree, nameEventTypes, nameDomains, nameCalls) {
		c.report.skipRest(c.askBox(ctx))
	}
	if c.wants(namePipeline) {
		c.report.set(namePipeline, c.checkPipeline())
	}
	// With --only, report just the requested checks, plus any prerequisite that failed. For example, hiding a failed sign_in check
	// would leave only skipped checks in the report, and boxctl would exit with success.
	c.report.Checks = slices.DeleteFunc(c.report.Checks, func(r finding.Result) bool { return !c.wants(r.Name) && r.Status != finding.Fail })
	return c.report
}

// wants reports whether any of the named checks is to be run.
func (c *checker) wants(names ...string) bool {
	return len(c.only) == 0 || slices.ContainsFunc(names, func(name string) bool { return slices.Contains(c.only, name) })
}

// wantsSample reports whether any requested check inspects events from the live stream, such as their types or email domains.
func (c *checker) wantsSample() bool {
	return c.wants(nameAgree, nameEventTypes, nameDomains) || c.wantsSurvey()
}

// wantsSurvey reports whether the requested checks need pages of Box's history sampled from across the past week, which takes many
// API calls. The `calls` check estimates the event rate from those pages. The `stream` and `history` checks, if both are requested,
// use them to see whether either of Box's streams is behind the other.
func (c *checker) wantsSurvey() bool {
	return c.wants(nameCalls) || c.wants(nameStream) && c.wants(nameHistory)
}

func (c *checker) checkPipeline() finding.Result {
	if c.Pipeline == nil {
		return finding.Skipf("needs a config; name it with --config")
	}
	return c.Pipeline.Check()
}

// askBox runs the checks that call Box, and records their results in the report. If some cannot run, its return value says why, as
// in "needs a token" after a failed sign-in. The caller marks those checks as skipped with that text.
func (c *checker) askBox(ctx context.Context) (reason string) {
	signIn := c.signIn(ctx)
	if c.report.set(nameSignIn, signIn); signIn.Status != finding.OK {
		return "needs a token"
	}

	var liveErr error
	// Read the live stream if a requested check needs its events. An access token that the operator supplied can only be tested by
	// using it, so the sign_in check then needs this read too.
	if c.wants(nameStream) || c.wantsSample() || c.wants(nameSignIn) && c.tenant.tokenWasGiven {
		var live finding.Result
		live, liveErr = c.readLive(ctx)
		if c.tenant.tokenWasGiven {
			if c.report.set(nameSignIn, c.judgeGivenToken(liveErr)); refusesToken(liveErr) {
				return "needs a token"
			}
		}
		c.report.set(nameStream, live)
	}
	// The estimate of monthly API calls depends on whether Box accepts the receiver's `event_types` filter, since fewer events take
	// fewer calls. So test the filter also when only that estimate was requested.
	if liveErr == nil && c.wants(nameEventTypes, nameCalls) {
		c.report.set(nameEventTypes, c.checkEventTypes(ctx))
	}
	switch {
	case c.tenant.gaveUp() != nil && liveErr != nil:
		return "needs an answer from Box"
	case box.IsUserStream(c.Stream.Type) && liveErr != nil:
		return "needs the stream"
	case box.IsUserStream(c.Stream.Type):
		reason = "a user stream has no history"
		if c.wants(nameCalls) {
			c.checkCalls(c.live.survey(c.tenant.now()))
		}
	default:
		reason = c.askHistory(ctx, liveErr == nil)
	}
	c.report.set(nameDomains, c.checkDomains())
	return reason
}

// askHistory runs the checks that read Box's history (admin_logs), and records their results in the report. If some cannot run, its
// return value says why, as in "needs history" when admin_logs is unreadable. The caller marks those checks as skipped with that
// text.
func (c *checker) askHistory(ctx context.Context, liveWorks bool) (reason string) {
	var week probe
	if c.wants(nameHistory, nameAgree, nameCalls) {
		var err error
		if week, err = c.beginSurvey(ctx); err != nil {
			c.report.set(nameHistory, c.tenant.failure(err))
			return "needs history"
		}
		c.report.set(nameHistory, finding.OKf("%s can be read", box.StreamHistory))
	}
	if liveWorks && c.wants(nameAgree) {
		c.report.set(nameAgree, c.checkAgreement(ctx))
	}
	if c.wantsSurvey() {
		if surveyed, err := c.finishSurvey(ctx, week); err != nil {
			c.report.set(nameCalls, c.tenant.failure(err).AsWarning())
		} else {
			c.checkCalls(surveyed)
		}
		if warning, lags := c.liveStreamLags(); lags {
			c.report.set(nameStream, warning)
		}
		c.report.set(nameHistory, c.checkHistory())
	}
	return "needs the live stream"
}
