// Package check tests one receiver's config against its tenant, in a few calls. It stores and delivers nothing.
package check

import (
	"context"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

const day = 24 * time.Hour

// Receiver is what a receiver would run with.
type Receiver struct {
	Name    string
	Session session.Settings
	Stream  live.Stream
	// Backfill is zero for none.
	Backfill plan.Start
	Rereads  []dates.Period
	Domains  event.Domains
	// Pipeline is nil if there is no config file.
	Pipeline *Pipeline
	// AccessToken stands in for OAuth 2.0 or an auth extension, which a check cannot use.
	AccessToken string
}

// checker runs the checks that call Box. Each leaves what it has read for those after it.
type checker struct {
	Receiver
	tenant *tenant

	live    sample
	history []event.Event
	// filter is the receiver's event types, once Box is known to take them.
	filter []string
}

// Run makes every check. One that cannot be made is skipped, and says why.
func Run(ctx context.Context, receiver Receiver) Report {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	report := newReport(receiver.Name)
	c := &checker{Receiver: receiver, tenant: newTenant(receiver)}
	report.skipRest(c.askBox(ctx, &report))
	report.set(namePipeline, receiver.Pipeline.check())
	return report
}

// askBox returns why it left out the checks that it did.
func (c *checker) askBox(ctx context.Context, report *Report) (reason string) {
	signIn := c.signIn(ctx)
	if report.set(nameSignIn, signIn); signIn.Status != OK {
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
		report.set(nameCalls, c.tenant.failure(err).asWarning())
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
