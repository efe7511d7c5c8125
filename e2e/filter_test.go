//go:build e2e

package e2e

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestTrailIsCompleteWithTwoThirdsOfTheEventsExcluded(t *testing.T) {
	t.Parallel()
	liveStart := thisHour().Add(-14*time.Hour + 30*time.Minute)
	first := liveStart.Add(-30 * time.Hour).Truncate(time.Hour)
	r := newRigAt(t, liveStart)
	var sent []boxtest.Event
	events := boxtest.Series("e", 42*90, first.Add(20*time.Second), 40*time.Second)
	for i := range events {
		// Every other hour has only excluded events, as has the hour of the live start. The hours between are one third excluded.
		if events[i].At.Sub(first)/time.Hour%2 == 0 || i%3 == 0 {
			events[i].Type, events[i].OffLive = []string{"PREVIEW", "CONTENT_ACCESS"}[i%2], i%7 == 0
		} else {
			sent = append(sent, events[i])
		}
	}
	assert.Len(t, sent, len(events)/3)
	r.box.Add(events...)
	proxy := r.throughLossyProxy(t, func(plog.LogRecord) bool { return false })

	collector := r.start(fromTheEnd + "backfill: " + first.Format(time.RFC3339) + ", audit_after: 1h, exclude_event_types: [CONTENT_ACCESS, PREVIEW]")
	collector.awaitLog("Backfill finished")
	r.skipAhead(13 * time.Hour)

	r.awaitReceipts(sent, first)
	r.requireExactlyOnce(sent)
	proxy.awaitWrongHours(t)
	assert.Empty(t, r.sink.recoveredIDs())
	assert.NotRegexp(t, "\t(warn|error)\t", collector.log())
}
