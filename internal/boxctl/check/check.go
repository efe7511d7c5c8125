// Package check implements `boxctl check`: it tests one receiver's config against its Box tenant in a few calls. It stores and
// delivers nothing.
package check

import (
	"context"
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
	// AccessToken is a token to use in place of OAuth 2.0 or an auth extension. The check can use neither: it would spend the
	// single-use refresh token, and it runs no extensions.
	AccessToken string
}

// checker runs the checks that call Box. It keeps the events that each check has read, so that later checks can reuse them.
type checker struct {
	Receiver
	tenant *tenant

	live    sample
	history []event.Event
	// filter is the receiver's `event_types`, set only after Box has accepted them in a query.
	filter []string
}

// Run runs every check for one receiver and returns the report. A check that cannot run is reported as skipped, with the reason.
func Run(ctx context.Context, receiver Receiver) Report {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	report := newReport(receiver.Name)
	c := &checker{Receiver: receiver, tenant: newTenant(receiver)}
	report.skipRest(c.askBox(ctx, &report))
	report.set(namePipeline, receiver.Pipeline.Check())
	return report
}

// askBox runs the checks that call Box, and records their results in report. It returns the reason to show for any check that it
// did not run.
func (c *checker) askBox(ctx context.Context, report *Report) (reason string) {
	signIn := c.signIn(ctx)
	if report.set(nameSignIn, signIn); signIn.Status != finding.OK {
		return "needs a token"
	}

	live, liveErr := c.readLive(ctx)
	if c.tenant.tokenWasGiven {
		if report.set(nameSignIn, c.judgeGivenToken(liveErr)); refusesToken(liveErr) {
			return "needs a token"
		}
	}
	report.set(nameStream, live)
	if liveErr == nil {
		report.set(nameEventTypes, c.checkEventTypes(ctx))
	}
	switch {
	case c.tenant.gaveUp() != nil && liveErr != nil:
		return "needs an answer from Box"
	case box.IsUserStream(c.Stream.Type) && liveErr != nil:
		return "needs the stream"
	case box.IsUserStream(c.Stream.Type):
		report.set(nameDomains, c.checkDomains())
		c.checkCalls(report, c.live.survey(c.tenant.now()))
		return "a user stream has no history"
	}

	week, err := c.beginSurvey(ctx)
	if err != nil {
		report.set(nameHistory, c.tenant.failure(err))
		report.set(nameDomains, c.checkDomains())
		return "needs history"
	}
	if liveErr == nil {
		report.set(nameAgree, c.checkAgreement(ctx))
	}
	if surveyed, err := c.finishSurvey(ctx, week); err != nil {
		report.set(nameCalls, c.tenant.failure(err).AsWarning())
	} else {
		c.checkCalls(report, surveyed)
	}
	if warning, lags := c.liveStreamLags(); lags {
		report.set(nameStream, warning)
	}
	report.set(nameHistory, c.checkHistory())
	report.set(nameDomains, c.checkDomains())
	return "needs the live stream"
}
