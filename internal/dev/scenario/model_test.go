package scenario

import (
	"context"
	"flag"
	"fmt"
	"hash/crc32"
	"hash/fnv"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"pgregory.net/rapid"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
)

var schedules = flag.Int("schedules", 100, "how many schedules TestModelLosesNothing draws")

// TestModelLosesNothing runs the whole receiver through drawn schedules of events and faults.
// A failure prints its seed and the shortest schedule that still fails.
func TestModelLosesNothing(t *testing.T) {
	forSchedules(t, *schedules, func(t *rapid.T, s schedule) { play(t, s, (*model).check) })
}

func TestModelReplaysFromItsSeed(t *testing.T) {
	forSchedules(t, max(1, *schedules/20), func(t *rapid.T, s schedule) {
		if s.Jobs {
			t.Skip("when both loops are ready at one instant, Go's scheduler picks the first")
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
		defer m.stop()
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
	// due are the events that must arrive, and early those that must not, unless a backfill or re-read asks for them.
	due, early []boxtest.Event
	// auditSince is when the audit was last turned on.
	auditSince time.Time
	// auditSwitched and tornWrites say whether the audit was ever turned on or off, and whether a write could be half applied.
	auditSwitched, tornWrites bool
	// The receiver first started at started, and had stored where it began by begun.
	started, begun time.Time
	backfill       time.Duration
	rereads        []reread
	freezes        []span

	mu sync.Mutex // guards the rest
	// allowedRepeats grows by the page in flight at each fault that may repeat one.
	allowedRepeats int
	// fuse counts down the steps to a crash. Once dead, nothing that the receiver does has any effect.
	fuse       int
	dead       bool
	blown      chan struct{}
	refusals   []refusal
	backendOff bool
	diskFaults []uint64
}

type span struct{ from, to time.Time }

func (s span) holds(t time.Time) bool { return !t.Before(s.from) && t.Before(s.to) }

// reread has how often each event had arrived when it was asked for.
type reread struct {
	span
	before map[string]int
}

func newModel(t *rapid.T, s schedule) *model {
	m := &model{world: newWorld(t, s.Box), schedule: s}
	time.Sleep(time.Duration(s.Seed % 1e6)) // the receiver draws its jitter from the clock
	m.wire.to = m
	c := m.config
	c.StreamType, c.PageSize, c.HistoryConcurrency, c.DedupeMaxIDs = s.Stream, s.PageSize, s.Concurrency, s.MaxIDs
	c.PollInterval, c.Retry.MaxInterval = s.PollInterval, s.PollInterval
	c.OnPermanentError, c.RequestsPerMinute = s.Policy, s.RequestsPerMinute
	if s.Stream == boxreceiver.StreamTypeAll {
		m.user = "77"
		c.AsUser = boxreceiver.ID(m.user)
	}
	m.box.Advance(s.Skew)
	m.started = m.box.Now().Truncate(time.Second)
	m.setAudit(s.Audit)
	m.lengthenBackfill(s.Backfill)
	m.box.Always(boxtest.RouteEvents, m.serve)
	m.backend.set(m.consume)
	m.disk.set(m.write)

	for _, b := range s.Backlog {
		m.publish(b, -b.Age, s.Start == startEnd || s.Start == startAtAge && b.Age > s.StartAge)
	}
	m.publish(s.AtSeam, -s.AtSeam.Age, false)
	c.StartAt = map[start]boxreceiver.Moment{
		startEnd:       "end",
		startBeginning: "beginning",
		startAtAge:     boxreceiver.Moment(m.box.Now().Add(-s.StartAge).Format(time.RFC3339)),
	}[s.Start]
	m.start()
	// Which events "end" and "beginning" mean is settled by the first checkpoint.
	for s.Start != startAtAge && len(m.disk.contents()) == 0 {
		m.run(100 * time.Millisecond)
	}
	m.run(time.Second)
	m.begun = m.box.Now()
	return m
}

func (m *model) lengthenBackfill(to time.Duration) {
	if to > m.backfill {
		m.backfill, m.config.Backfill = to, boxreceiver.Moment(m.started.Add(-to).Format(time.RFC3339))
	}
}

func (m *model) addReread(age, length time.Duration) {
	from := m.box.Now().Add(-age).Truncate(time.Second)
	if p := period(from, from.Add(length)); length > 0 && !slices.Contains(m.config.Reread, p) {
		m.config.Reread = append(m.config.Reread, p)
		m.rereads = append(m.rereads, reread{span{from, from.Add(length)}, m.backend.copies()})
	}
}

// halt stops the receiver. If that is a crash, or its last write fails, each loop may repeat its page.
func (m *model) halt() {
	m.locked(func() {
		if m.dead || len(m.diskFaults) > 0 {
			m.allowedRepeats += m.schedule.PageSize
			if m.schedule.Jobs {
				m.allowedRepeats += m.schedule.PageSize
			}
		}
	})
	m.stop()
	m.locked(func() { m.dead = false })
}

func (m *model) setAudit(on bool) {
	if !on {
		m.config.AuditAfter = 0
	} else if m.config.AuditAfter == 0 {
		m.config.AuditAfter, m.auditSince = auditAfter, m.box.Now()
	}
}

func (m *model) publish(b burst, offset time.Duration, beforeStart bool) {
	events := boxtest.Series(fmt.Sprint("burst", len(m.due)+len(m.early)), b.Events, m.box.Now().Add(offset), b.Step)
	for i := range events {
		events[i].User, events[i].OffLive = m.user, b.OffLive && i%4 == 0
		if i%3 == 1 {
			events[i].Late = b.Late
		}
		if i == 2 && b.OddDate != "" && !beforeStart {
			events[i] = events[i].Dated(b.OddDate)
		}
	}
	m.box.Add(events...)
	if beforeStart {
		m.early = append(m.early, events...)
	} else {
		m.due = append(m.due, events...)
	}
}

func (m *model) act(a action) {
	switch a.Kind {
	case actPublish:
		m.publish(a.Burst, 0, false)
	case actWait:
		m.run(a.For)
	case actMoveBoxClock:
		m.box.Advance(a.For)
	case actBoxFaults:
		for range a.Count {
			m.box.Script(boxtest.RouteEvents, boxFaults[a.Fault](m.box))
		}
	case actTokenFaults:
		m.box.ExpireTokens()
		m.box.Script(boxtest.RouteToken, boxFaults[a.Fault](m.box))
	case actBoxOutage:
		m.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
		m.run(a.For)
		m.box.Always(boxtest.RouteEvents, m.serve)
	case actHistoryOutage:
		m.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(http.StatusInternalServerError)))
		m.run(a.For)
		m.box.Always(boxtest.RouteEvents, m.serve)
	case actRefusals:
		m.locked(func() { m.refusals = append(m.refusals, slices.Repeat([]refusal{a.Refusal}, a.Count)...) })
	case actBePicky:
		bad := func(id string) bool { return a.Count > 0 && int(crc32.ChecksumIEEE([]byte(id)))%a.Count == 0 }
		m.backend.refuses(boxtest.Pickiness{Bad: bad, Keeps: a.Keeps, MaxBatch: a.MaxBatch}, errRefused)
	case actBackendOutage:
		m.locked(func() { m.backendOff = true })
		m.run(a.For)
		m.locked(func() { m.backendOff = false })
	case actDiskFaults:
		m.tornWrites = true
		m.locked(func() { m.diskFaults = append(m.diskFaults, slices.Repeat([]uint64{a.Applied}, a.Count)...) })
	case actCrash:
		m.locked(func() { m.fuse, m.blown = a.Count, make(chan struct{}) })
		select {
		case <-m.blown:
		case <-time.After(3 * m.schedule.PollInterval):
		}
		synctest.Wait()
		m.locked(func() { m.dead, m.fuse = true, 0 })
		fallthrough
	case actRestart:
		m.halt()
		m.run(a.For)
		m.config.HistoryConcurrency = a.Concurrency
		m.auditSwitched = m.auditSwitched || a.Audit != m.schedule.Audit
		m.setAudit(a.Audit)
		m.start()
	case actReload:
		m.halt()
		m.lengthenBackfill(a.Backfill)
		m.addReread(a.RereadAge, a.RereadFor)
		m.start()
	case actFreeze:
		m.freezes = append(m.freezes, span{m.box.Now(), m.box.Now().Add(a.For)})
		m.box.FreezeHistory(m.box.Now(), m.box.Now().Add(a.For))
		m.publish(a.Burst, time.Hour, false)
	}
}

func (m *model) locked(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// step is a point between two steps of the receiver. It reports whether the process still lives.
func (m *model) step() bool {
	if m.fuse--; m.fuse == 0 {
		m.dead = true
		close(m.blown)
	}
	return !m.dead
}

// RoundTrip gives each request a moment of its own, so that the seed and not the scheduler orders the replies.
func (m *model) RoundTrip(r *http.Request) (*http.Response, error) {
	hash := fnv.New64a()
	fmt.Fprint(hash, m.schedule.Seed, r.URL.RawQuery, time.Now().UnixNano())
	time.Sleep(time.Duration(1 + hash.Sum64()%uint64(50*time.Millisecond)))
	return m.box.RoundTrip(r)
}

func (m *model) serve(w http.ResponseWriter, r *http.Request, box http.Handler) {
	m.locked(func() { m.step() })
	boxtest.Delay(200*time.Millisecond)(w, r, box)
}

func (m *model) consume(ctx context.Context, accept func()) error {
	m.mu.Lock()
	if !m.step() || m.backendOff {
		m.mu.Unlock()
		return errBackendDown
	}
	if len(m.refusals) == 0 {
		defer m.mu.Unlock()
		accept()
		m.step()
		return nil
	}
	how := m.refusals[0]
	m.refusals = m.refusals[1:]
	if how == refuseAfterStoring {
		m.allowedRepeats += m.schedule.PageSize
		accept()
	}
	m.mu.Unlock()

	switch how {
	case refusePermanently:
		return consumererror.NewPermanent(errBackendDown)
	case refuseAfterHanging:
		select {
		case <-ctx.Done():
		case <-time.After(5 * time.Hour):
		}
	case refuseRetryably, refuseAfterStoring:
	}
	return errBackendDown
}

func (m *model) write() (applied uint64, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case !m.step():
		return 0, errDiskFull
	case len(m.diskFaults) > 0:
		applied, m.diskFaults, err = m.diskFaults[0], m.diskFaults[1:], errDiskFull
	default:
		applied = ^uint64(0)
	}
	m.step()
	return applied, err
}
