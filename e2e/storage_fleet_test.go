//go:build e2e

package e2e

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const (
	standingBy   = "Standing by"
	tookTheLease = "Took the lease"
	lostTheLease = "Lost the lease"
)

// fleet is a rig whose collectors share a store.
type fleet struct {
	*rig
	db    database
	space int
	// address is where new replicas find the database.
	address string
	lease   time.Duration
	// binary, if set, is the collector that new replicas run in place of the current one.
	binary string
	// hour is the start of the hour in which the fleet was created. Box's clock begins at half past it.
	hour     time.Time
	replicas []*replica
}

func newFleet(tb testing.TB, db database) *fleet {
	tb.Helper()
	r, hour := newAuditRig(tb, boxtest.Options{Duplicates: 3})
	return &fleet{rig: r, db: db, address: db.server().address(), lease: 2 * time.Second, hour: hour}
}

// throughLink puts a link between the database and the replicas that start from now on.
func (f *fleet) throughLink(roundTrip time.Duration) *link {
	l := newLink(f.tb, f.db.server().address(), roundTrip)
	f.address = l.address
	return l
}

// replica is a collector that reaches Box and the backend at addresses of its own, so that a test sees who did what.
type replica struct {
	*process
	calls, deliveries requestLog
}

// launch starts a replica, with settings of the receiver as YAML, and then any flags.
func (f *fleet) launch(settings string, flags ...string) *replica {
	f.tb.Helper()
	r := new(replica)
	binary, id, extension := f.db.extension(f.address, f.space)
	r.process = f.startBinary(cmp.Or(f.binary, binary),
		fmt.Sprintf("endpoint: '%s', storage: %s, lease_duration: %s", serve(f.tb, r.calls.before(f.box)), id, f.lease),
		append([]string{
			"--config=yaml:receivers::box: {" + settings + "}",
			"--config=yaml:extensions::" + id + ": {" + extension + "}",
			"--set=service::extensions=[" + id + "]",
			"--set=exporters::otlp_http::endpoint=" + serve(f.tb, r.deliveries.before(f.sink)),
		}, flags...)...)
	f.replicas = append(f.replicas, r)
	return r
}

func (f *fleet) launchLeader(settings string, flags ...string) *replica {
	f.tb.Helper()
	r := f.launch(settings, flags...)
	r.awaitCalls(2)
	return r
}

func (f *fleet) launchStandby(settings string, flags ...string) *replica {
	f.tb.Helper()
	r := f.launch(settings, flags...)
	r.awaitLog(standingBy)
	r.awaitLog("Everything is ready")
	return r
}

// said returns the lines with a phrase, from the logs of all replicas that there have been.
func (f *fleet) said(phrase string) (lines []string) {
	for _, r := range f.replicas {
		for line := range strings.Lines(r.log()) {
			if strings.Contains(line, phrase) {
				lines = append(lines, line)
			}
		}
	}
	return lines
}

// awaitCalls waits for so many more calls to Box.
func (r *replica) awaitCalls(n int) {
	r.tb.Helper()
	want := r.calls.count() + n
	await(r.tb, "calls to Box", func() bool { return r.calls.count() >= want })
}

func (r *replica) holdsLease() bool {
	log := r.log()
	return strings.LastIndex(log, tookTheLease) > strings.LastIndex(log, lostTheLease)
}

// requestLog has the times at which requests came.
type requestLog struct {
	mu    sync.Mutex
	times []time.Time
}

func (l *requestLog) before(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		l.mu.Lock()
		l.times = append(l.times, time.Now())
		l.mu.Unlock()
		next.ServeHTTP(w, r)
	})
}

func (l *requestLog) all() []time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.times)
}

func (l *requestLog) count() int { return len(l.all()) }

// workload is a tenant that keeps every part of the receiver busy: a backfill, the live stream, the audit, and rejected events.
type workload struct {
	// The backfill reads from first to liveStart, and the live stream from there on.
	first, liveStart time.Time
	events           []boxtest.Event
}

const workloadPage = 20

// newWorkload adds so many pages of events for the backfill and for the live stream.
// It leaves the minutes around the live start empty, since events there may arrive twice.
func (f *fleet) newWorkload(backfillPages, livePages int) *workload {
	w := &workload{first: f.hour.Add(-2 * day), liveStart: f.hour.Add(-6*time.Hour + 30*time.Minute)}
	between := func(prefix string, pages int, from, to time.Time) []boxtest.Event {
		n := pages * workloadPage
		return boxtest.Series(prefix, n, from, to.Sub(from)/time.Duration(n))
	}
	live := between("live", livePages, w.liveStart.Add(5*time.Minute), f.hour.Add(20*time.Minute))
	keepOffLive(live[:len(live)/2]) // in hours that are due for the audit from the start
	w.events = append(between("past", backfillPages, w.first, w.liveStart.Add(-5*time.Minute)), live...)
	f.box.Add(w.events...)
	return w
}

func (w *workload) settings() string {
	return fmt.Sprintf("%s, backfill: %s, audit_after: 1h, page_size: %d, %s", startAt(w.liveStart), w.first.Format(time.RFC3339), workloadPage, setAside)
}

// happen adds a page of events to the live stream.
func (f *fleet) happen(w *workload) {
	fresh := boxtest.Series(fmt.Sprint("fresh", len(w.events)), workloadPage, f.box.Now(), time.Microsecond)
	f.box.Add(fresh...)
	w.events = append(w.events, fresh...)
}

// isRejected picks the events that the backend rejects: one in a hundred, and one in each fresh page.
func isRejected(id string) bool { return strings.HasSuffix(id, "13") }

func accepted(events []boxtest.Event) []boxtest.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e boxtest.Event) bool { return isRejected(e.ID) })
}

func (f *fleet) rejectSome() {
	f.sink.rejects(boxtest.Pickiness{Bad: isRejected, Keeps: boxtest.KeepsNothing}, http.StatusBadRequest)
}

func (f *fleet) fixBackend() { f.sink.rejects(boxtest.Pickiness{}, 0) }

// awaitTrueReceipts waits until each hour of the workload has a receipt with Box's count, and checks that none has another.
// Only the hour of the live start, of which the live poller and the backfill each read a part, may also have a lower receipt.
func (f *fleet) awaitTrueReceipts(w *workload) {
	f.tb.Helper()
	want := map[time.Time]int{}
	for _, e := range w.events {
		want[e.At.Truncate(time.Hour)]++
	}
	wrong := func() (hours []string) {
		got := f.sink.receiptCounts()
		for hour := w.first; !hour.After(f.hour); hour = hour.Add(time.Hour) {
			if len(got[hour]) == 0 || slices.Max(got[hour]) != want[hour] {
				hours = append(hours, fmt.Sprintf("%s has %d events, and the receipts %v", hour.Format(time.RFC3339), want[hour], got[hour]))
			}
		}
		return hours
	}
	for deadline := time.Now().Add(waitTimeout); len(wrong()) > 0 && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
	}
	assert.Empty(f.tb, wrong())
	for hour, counts := range f.sink.receiptCounts() {
		if !hour.Equal(w.liveStart.Truncate(time.Hour)) {
			assert.Equal(f.tb, []int{want[hour]}, slices.Compact(counts), "the receipts of %s", hour)
		}
	}
}

// ration limits the calls for history that Box answers, so that a backfill lasts as long as a test needs, on any machine.
type ration struct{ allowed chan struct{} }

func (f *fleet) rationHistory() ration {
	r := ration{make(chan struct{}, 100_000)}
	f.box.Always(boxtest.RouteEvents, boxtest.InHistory(func(w http.ResponseWriter, req *http.Request, box http.Handler) {
		select {
		case <-r.allowed:
			boxtest.Delay(20*time.Millisecond)(w, req, box)
		case <-req.Context().Done():
		}
	}))
	return r
}

func (r ration) allow(calls int) {
	for range calls {
		r.allowed <- struct{}{}
	}
}

func (r ration) left() int { return len(r.allowed) }

func (r ration) lift() { close(r.allowed) }
