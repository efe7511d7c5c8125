package scenario

import (
	"context"
	"fmt"
	"hash/crc32"
	"hash/fnv"
	"net/http"
	"slices"
	"testing/synctest"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func (m *model) act(a action) {
	switch a.Kind {
	case actPublish:
		m.publish(a.Burst, 0)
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
	case actRecover:
		m.endFaults()
		m.act(action{Kind: actBoxOutage, For: a.For})
		m.endFaults()
		m.checkStatus()
	case actBoxOutage:
		m.box.Always(boxtest.RouteEvents, boxtest.Status(http.StatusServiceUnavailable))
		m.run(a.For)
		m.box.Always(boxtest.RouteEvents, m.serve)
	case actHistoryOutage:
		m.box.Always(boxtest.RouteEvents, boxtest.InHistory(boxtest.Status(http.StatusInternalServerError)))
		m.run(a.For)
		m.box.Always(boxtest.RouteEvents, m.serve)
	case actRejections:
		m.locked(func() { m.rejections = append(m.rejections, slices.Repeat([]rejection{a.Rejection}, a.Count)...) })
	case actBePicky:
		bad := func(id string) bool { return a.Count > 0 && int(crc32.ChecksumIEEE([]byte(id)))%a.Count == 0 }
		m.backend.rejects(boxtest.Pickiness{Bad: bad, Keeps: a.Keeps, MaxBatch: a.MaxBatch}, errRejected)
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
		case <-time.After(3 * m.config.PollInterval):
		}
		synctest.Wait()
		m.locked(func() { m.dead, m.fuse = true, 0 })
		fallthrough
	case actRestart:
		m.halt()
		m.run(a.For)
		if a.Keys != (keys{}) {
			m.setKeys(a.Keys)
		}
		m.resume()
	case actReload:
		m.halt()
		m.setBackfill(a.Backfill)
		if m.addReread(a.RereadAge, a.RereadFor); a.Correct {
			m.correctStart()
		}
		m.resume()
	case actStallHistory:
		m.stallHistory(m.box.Now(), a.For)
		m.publish(a.Burst, time.Hour)
	default:
		m.actOnReplicas(a)
	}
}

func (m *model) locked(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// step marks a point between two actions of the receiver, at which it may crash. It reports whether the process still lives.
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
	if len(m.rejections) == 0 {
		defer m.mu.Unlock()
		accept()
		m.step()
		return nil
	}
	how := m.rejections[0]
	m.rejections = m.rejections[1:]
	if how == rejectAfterStoring {
		m.allowedDuplicates += m.config.PageSize
		accept()
	}
	m.mu.Unlock()

	switch how {
	case rejectPermanently:
		return consumererror.NewPermanent(errBackendDown)
	case rejectAfterHanging:
		select {
		case <-ctx.Done():
		case <-time.After(5 * time.Hour):
		}
	case rejectRetryably, rejectAfterStoring:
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
