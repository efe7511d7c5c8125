package check

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func TestTheThreeCommonestTypesAreNamedWithTheirShares(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	for name, n := range map[string]int{"PREVIEW": 100, "DOWNLOAD": 50, "LOGIN": 30, "UPLOAD": 20} {
		for i := range n {
			r.box.Add(boxtest.Event{ID: fmt.Sprint(name, i), Type: name, At: r.box.Now().Add(-time.Duration(i+1) * time.Minute)})
		}
	}
	report := r.run()
	assertResult(t, report.result(nameEventTypes), finding.OK, "are PREVIEW (50%), DOWNLOAD (25%), LOGIN (15%) [")

	r.Stream.Filter.Except = []string{"PREVIEW", "DOWNLOADS"}
	report = r.run()
	assertResult(t, report.result(nameEventTypes), finding.Warn,
		"`exclude_event_types` names DOWNLOADS", "the nearest is DOWNLOAD", "leaves out 100 of the sample's 200 events", "PREVIEW (50%)")
}

func TestExcludedTypesSaveNoCallsAndAreStillCompared(t *testing.T) {
	r := newRig(t, boxtest.Options{}).fill(8*day, 5*time.Minute)
	all := r.run()
	r.Stream.Filter.Except = []string{"PREVIEW", "DOWNLOAD", "UPLOAD", "LOGIN"}
	fewer := r.run()
	assert.InEpsilon(t, *all.CallsPerMonth, *fewer.CallsPerMonth, 0.01)
	assert.InEpsilon(t, *all.EventsPerDay, *fewer.EventsPerDay, 0.05)
	assert.Equal(t, all.result(nameAgree), fewer.result(nameAgree))
	assertResult(t, fewer.result(nameCalls), finding.OK, "the receiver reads them too")
}
