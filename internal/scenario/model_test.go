package scenario

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var schedules = flag.Int("schedules", 100, "how many schedules TestModelLosesNothing draws")

// TestModelLosesNothing runs the whole receiver through drawn schedules of events and faults.
// A failure prints its seed and the shortest schedule that still fails.
func TestModelLosesNothing(t *testing.T) {
	forSchedules(t, *schedules, func(t *rapid.T, s schedule) { play(t, s, (*model).check) })
}

func TestModelReplaysFromItsSeed(t *testing.T) {
	forSchedules(t, max(1, *schedules/20), func(t *rapid.T, s schedule) {
		if s.Jobs || s.Replicas > 0 {
			t.Skip("when two pollers are ready at one instant, Go's scheduler picks the first")
		}
		var traces [2][]string
		for i := range traces {
			play(t, s, func(m *model) {
				for _, call := range m.eventCalls() {
					traces[i] = append(traces[i], fmt.Sprint(call.At.UnixNano(), call.Query))
				}
				traces[i] = append(traces[i], m.backend.order()...)
			})
		}
		require.Equal(t, traces[0], traces[1])
	})
}

func forSchedules(t *testing.T, n int, test func(*rapid.T, schedule)) {
	t.Helper()
	require.NoError(t, flag.Set("rapid.checks", strconv.Itoa(n))) // with -short, rapid draws a fifth of them
	rapid.Check(t, func(t *rapid.T) { test(t, drawSchedule(t)) })
}

func play(t *rapid.T, s schedule, then func(*model)) {
	rapid.SyncTest(t, func(t *rapid.T) {
		m := newModel(t, s)
		defer m.end()
		for _, a := range s.Actions {
			m.act(a)
			synctest.Wait()
		}
		then(m)
	})
}

// model plays a schedule and knows what has to come of it.
type model struct {
	*world
	schedule schedule
	user     string
	events   []boxtest.Event
	// replicas are those that run, oldest first, and stopped the others.
	replicas, stopped []*replica
	// keys are all the settings that the config has had, the current ones last.
	keys []keys
	// auditSince is when the audit was last turned on.
	auditSince time.Time
	// tornWrites says whether a write could be half applied, and crashed whether a receiver has ended without its last write.
	tornWrites, crashed bool
	// filtersMayBeLost says whether storage may have lost the list of earlier event filters, or got an old list back.
	filtersMayBeLost bool
	// started is when the receiver first started, and liveStart the span within which its reading of the live stream began.
	started   time.Time
	liveStart span
	// backfills are all the backfill lengths that the config has had, measured from started, the current one last.
	backfills     []time.Duration
	rereads       []reread
	historyStalls []span
	starts        []moment
	// recoveredCount adds up the metric of the receivers that have stopped.
	recoveredCount int64

	mu sync.Mutex // guards the rest
	// allowedDuplicates grows by the pages in flight at each fault that may make the receiver send a page twice.
	allowedDuplicates int
	// fuse counts down the steps to a crash. Once dead, nothing that the receiver does has any effect.
	fuse       int
	dead       bool
	blown      chan struct{}
	rejections []rejection
	backendOff bool
	diskFaults []uint64
}

type span struct{ from, to time.Time }

func (s span) holds(t time.Time) bool { return !t.Before(s.from) && t.Before(s.to) }

// moment is one instant, on the host's clock and on Box's.
type moment struct{ host, box time.Time }

func (m *model) now() moment { return moment{time.Now(), m.box.Now()} }

// reread is the period of a re-read, and the moment at which it was added to the config.
type reread struct {
	span
	asked moment
}

func newModel(t *rapid.T, s schedule) *model {
	m := &model{world: newWorld(t, s.Box), schedule: s}
	time.Sleep(time.Duration(s.Seed % 1e6)) // the receiver draws its jitter from the clock
	m.wire.to = m
	c := m.config
	if c.StreamType = s.Stream; s.Stream == boxreceiver.StreamTypeAll {
		m.user = "77"
		c.AsUser = boxreceiver.ID(m.user)
	}
	m.box.Advance(s.Skew)
	m.started = m.box.Now().Truncate(time.Second)
	m.setKeys(s.Keys)
	m.setBackfill(s.Backfill)
	m.box.Always(boxtest.RouteEvents, m.serve)
	m.backend.set(m.consume)
	m.disk.set(m.write)

	for _, b := range append(slices.Clip(s.Backlog), s.AtLiveStart) {
		m.publish(b, -b.Age)
	}
	if s.StalledFor > 0 {
		m.stallHistory(m.started.Add(-s.StalledFor), maxHistoryStall)
	}
	date := func(t time.Time) boxreceiver.Moment { return boxreceiver.Moment(t.Format(time.RFC3339)) }
	c.StartAt = map[start]boxreceiver.Moment{
		startEnd: "end", startBeginning: "beginning", startAtAge: date(m.started.Add(-s.StartAge)), startNextYear: date(m.started.AddDate(1, 0, 0)),
	}[s.Start]
	// Which events "end" and "beginning" mean is settled by the first checkpoint. A lease would put that off.
	m.addReplica()
	for s.Start != startAtAge && len(m.disk.contents()) == 0 {
		m.run(100 * time.Millisecond)
	}
	m.run(time.Second)
	m.liveStart = map[start]span{
		startEnd:       {m.started, m.box.Now()},
		startBeginning: {m.started.Add(-14 * day), m.box.Now().Add(-14 * day)},
		startAtAge:     {m.started.Add(-s.StartAge), m.started.Add(-s.StartAge)},
		startNextYear:  {m.started, m.started.AddDate(1, 0, 0)},
	}[s.Start]
	if s.Start == startBeginning && s.Stream != boxreceiver.StreamTypeAdminLogsStreaming {
		m.liveStart = span{}
	}
	if s.Replicas > 0 {
		m.halt()
		if c.Storage, c.LeaseDuration = &databaseID, leaseDuration; s.SQL {
			c.Storage = &sqlID
		}
		m.resume()
	}
	return m
}

func (m *model) setKeys(k keys) {
	c := m.config
	if k.AuditAfter > 0 && c.AuditAfter == 0 {
		m.auditSince = m.box.Now()
	}
	m.keys = append(m.keys, k)
	c.PageSize, c.HistoryConcurrency, c.DedupeMaxIDs, c.RequestsPerMinute = k.PageSize, k.Concurrency, k.MaxIDs, k.RequestsPerMinute
	c.PollInterval, c.Retry.MaxInterval, c.AuditAfter, c.OnPermanentError = k.PollInterval, k.PollInterval, k.AuditAfter, k.Policy
	app := c.Credentials.ClientCredentials.Get()
	if app.EnterpriseID, app.UserID = boxtest.EnterpriseID, ""; k.AsAdmin {
		app.EnterpriseID, app.UserID = "", boxtest.AdminID
	}
	c.EventTypes, c.ExcludeEventTypes = []string{k.Only}, []string{k.Except}
}

func (m *model) setBackfill(to time.Duration) {
	if to > 0 {
		m.backfills, m.config.Backfill = append(m.backfills, to), boxreceiver.Moment(m.started.Add(-to).Format(time.RFC3339))
	}
}

// correctStart changes a start_at in next year to "end". Reading then begins where the last poll was,
// which may be any time up to the next poll.
func (m *model) correctStart() {
	if m.schedule.Start == startNextYear && m.config.StartAt != "end" {
		m.config.StartAt, m.liveStart.to = "end", m.box.Now().Add(time.Second)
	}
}

func (m *model) addReread(age, length time.Duration) {
	from := m.box.Now().Add(-age).Truncate(time.Second)
	if p := period(from, from.Add(length)); length > 0 && !slices.Contains(m.config.Reread, p) {
		m.config.Reread = append(m.config.Reread, p)
		m.rereads = append(m.rereads, reread{span{from, from.Add(length)}, m.now()})
	}
}

func (m *model) stallHistory(from time.Time, length time.Duration) {
	m.historyStalls = append(m.historyStalls, span{from, from.Add(length)})
	m.box.StallHistory(from, from.Add(length))
}

func (m *model) publish(b burst, offset time.Duration) {
	events := boxtest.Series(fmt.Sprint("burst", len(m.events)), b.Events, m.box.Now().Add(offset), b.Step)
	types := strings.Split(cmp.Or(b.Types, "LOGIN"), ",")
	for i := range events {
		events[i].Type = types[i%len(types)]
		events[i].User, events[i].OffLive = m.user, b.OffLive && i%4 == 0
		if i%3 == 1 {
			events[i].Late = b.Late
		}
		if i == 2 && b.OddDate != "" {
			events[i] = events[i].Dated(b.OddDate)
		}
	}
	m.box.Add(events...)
	m.events = append(m.events, events...)
}
