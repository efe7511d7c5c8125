package scenario

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// Box meters calls. The fewest possible is one for each poll, or for each 500 events that are wanted.
func TestCallsAgainstTheFewestPossible(t *testing.T) {
	longRun(t)
	const n = 100_000
	lastTen := func(w *world) []boxtest.Event {
		w.add("earlier", n-10, -12*day, 10*time.Second)
		return w.add("wanted", 10, -30*time.Minute, time.Second)
	}
	for name, c := range map[string]struct {
		fewest, most int
		runFor       time.Duration
		setUp        func(w *world) []boxtest.Event
	}{
		"caught up": {1440, 1445, day, func(w *world) []boxtest.Event {
			w.config.StartAt = "end"
			return w.add("e", n, time.Second, 23*time.Hour/n)
		}},
		"caught up, with the audit": {1440 + 23*9, 1445 + 23*11, day + time.Second, func(w *world) []boxtest.Event {
			w.config.StartAt, w.config.AuditAfter = "end", time.Hour
			return w.add("e", n, time.Second, 23*time.Hour/n)
		}},
		"a backfill of 90 days": {200, 205, 50 * time.Second, func(w *world) []boxtest.Event {
			w.config.StartAt, w.config.Backfill = "end", "90d"
			return w.add("e", n, -90*day+time.Second, 90*day/(n+1))
		}},
		"a backfill of an hour": {1, 4, 50 * time.Second, func(w *world) []boxtest.Event {
			w.config.StartAt, w.config.Backfill = "end", "1h"
			return lastTen(w)
		}},
		"a start_at 90 days ago": {200, 215, 50 * time.Second, func(w *world) []boxtest.Event {
			w.config.StartAt = "90d"
			return w.add("e", n, -90*day+time.Second, 90*day/(n+1))
		}},
		"a recent start_at": {1, 205, 50 * time.Second, func(w *world) []boxtest.Event {
			w.config.StartAt = "1h"
			return lastTen(w)
		}},
		"the same hour from admin_logs": {1, 3, 50 * time.Second, func(w *world) []boxtest.Event {
			w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, "1h", "2026-10-01T11:55:00Z"
			return lastTen(w)
		}},
	} {
		simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
			wanted := c.setUp(w)
			w.start()
			w.run(c.runFor)
			w.requireExactlyOnce(wanted)
			t.Logf("%s: %d calls, and the fewest is %d", name, len(w.eventCalls()), c.fewest)
			assert.LessOrEqual(t, len(w.eventCalls()), c.most, name)
		})
	}
}
