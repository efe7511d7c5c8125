package check

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

func (r *Report) names() (names []string) {
	for _, result := range r.Checks {
		names = append(names, result.Name)
	}
	return names
}

func TestNamedChecksMakeOnlyTheCallsThatTheyNeed(t *testing.T) {
	for _, c := range []struct {
		only  []string
		calls int
	}{
		{[]string{nameSignIn}, 1},
		{[]string{nameSignIn, nameStream}, 2},
		{[]string{nameStream}, 2},
		{[]string{nameHistory}, 2},
		{[]string{nameAgree}, 6},
		{[]string{nameEventTypes}, 6},
		{[]string{nameDomains}, 4},
	} {
		r := newRig(t, boxtest.Options{}).fill(13*day, 5*time.Minute)
		r.Stream.Filter.Only = []string{"LOGIN"}
		report := Run(t.Context(), r.Receiver, c.only...)
		assert.Equal(t, c.only, report.names())
		assert.Equal(t, len(c.only), report.Count(finding.OK), report.Checks)
		assert.Equal(t, c.calls, r.calls(), c.only)
	}
}

func TestACheckAloneEndsAsItDoesAmongAll(t *testing.T) {
	for _, stream := range []string{"admin_logs_streaming", "admin_logs", "all"} {
		r := newRig(t, boxtest.Options{HistoryIDs: "-h"}).fill(3*day, 10*time.Minute)
		r.Stream.Type, r.Stream.Filter.Only = stream, []string{"LOGIN"}
		all := r.run()
		for _, name := range Names {
			alone := Run(t.Context(), r.Receiver, name)
			assert.Equal(t, []string{name}, alone.names())
			assertResult(t, alone.result(name), all.result(name).Status)
		}
	}
}

func TestThePipelineCheckAloneMakesNoCall(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	Run(t.Context(), r.Receiver, namePipeline)
	assert.Zero(t, r.calls())
}

func TestSignInAndStreamCostAtMostThreeCallsUnderEveryReadingOfBox(t *testing.T) {
	for _, options := range append(boxtest.Readings(), boxtest.Options{ShortPages: 7}) {
		for _, age := range []time.Duration{0, 15 * day} {
			r := newRig(t, options).fill(age, time.Hour)
			report := Run(t.Context(), r.Receiver, nameSignIn, nameStream)
			assert.Equal(t, 2, report.Count(finding.OK), report.Checks)
			assert.LessOrEqual(t, r.calls(), 3)
		}
	}
}

func TestAFailedStepThatANamedCheckNeedsIsReported(t *testing.T) {
	r := newRig(t, boxtest.Options{}).fill(day, time.Hour)
	r.box.SetAccess(boxtest.AccessRevoked)
	report := Run(t.Context(), r.Receiver, nameStream)
	assertResult(t, report.result(nameSignIn), finding.Fail)

	r = newRig(t, boxtest.Options{}).fill(day, time.Hour)
	r.Session.Credentials = session.Credentials{AccessToken: "expired"}
	report = Run(t.Context(), r.Receiver, nameSignIn)
	assertResult(t, report.result(nameSignIn), finding.Fail, "only an hour")
}
