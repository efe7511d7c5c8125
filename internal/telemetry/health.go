package telemetry

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
)

// logAgainAfter is the least time between two log lines about the same kind of error.
const logAgainAfter = 5 * time.Minute

// Part identifies something that the receiver depends on and that can fail, such as Box's API or the pipeline. It holds the two
// messages to log when that dependency fails and when it recovers.
type Part struct{ failing, working string }

// These variables name the operations whose failures show in the log and in the component status: reading events from Box, checking
// Box's history for missed events, delivering to the pipeline, storing the checkpoint, and taking the leader lease.
var (
	Box = Part{
		failing: "Cannot read from Box; retrying",
		working: "Reading from Box again",
	}
	Verification = Part{
		failing: "Cannot read history for the audit; retrying, while the stream is read on",
		working: "The audit is reading history again",
	}
	Pipeline = Part{
		failing: "The pipeline refused a page; holding it and retrying",
		working: "The pipeline is taking pages again",
	}
	storing = Part{
		failing: "Cannot store the checkpoint; retrying before reading on",
		working: "Storing checkpoints again",
	}
	leasing = Part{
		failing: "Cannot use `storage` to take the lease or load the checkpoint; retrying",
		working: "Using `storage` again",
	}
)

// health tracks which dependencies are failing for one poller, and when each kind of error was last logged.
type health struct {
	// failing has an entry for each dependency that is failing. The value is true if the failure was logged, so that the recovery
	// is logged too.
	failing  map[Part]bool
	loggedAt map[string]time.Time
}

func newHealth() health { return health{failing: map[Part]bool{}, loggedAt: map[string]time.Time{}} }

// status reports the component's status to the collector. The status is OK while no dependency of any poller is failing.
type status struct {
	host component.Host

	// mu guards failing, the number of dependencies (such as Box or storage) that are failing. It is held while the status is sent
	// to the collector, so that an older status cannot overwrite a newer one.
	mu      sync.Mutex
	failing int
}

// report adds change to the number of failing dependencies (such as Box or storage), and tells the collector the component's
// status: a recoverable error if err is not nil, or OK once no dependency is failing.
func (s *status) report(change int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failing += change; err != nil {
		componentstatus.ReportStatus(s.host, componentstatus.NewRecoverableErrorEvent(err))
	} else if s.failing == 0 {
		componentstatus.ReportStatus(s.host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

// reset returns the component status to OK. Call it after the pollers that reported failures have stopped.
func (s *status) reset() {
	if s.failing > 0 {
		s.report(-s.failing, nil)
	}
}

// Report records the result of using a dependency, with a nil error for success. Failures and recoveries show in the log and in
// the component status. The status is never PermanentError, which cannot return to OK, nor FatalError, which stops the collector.
func (t *Poller) Report(p Part, err error) {
	h := &t.health
	mentioned, known := h.failing[p]
	if err == nil {
		delete(h.failing, p)
		if mentioned {
			t.logger.Info(p.working)
		}
		if known {
			t.status.report(-1, nil)
		}
		return
	}
	logNow := h.shouldLog(p.failing, err)
	if logNow {
		t.logger.Error(p.failing, zap.Error(err))
	}
	if !known {
		t.status.report(+1, err)
	} else if logNow {
		t.status.report(0, err)
	}
	h.failing[p] = mentioned || logNow
}

// Idle clears a poller's failures of calls to Box when the poller has no more calls to make. Otherwise the component status would
// stay at an error, since no successful call would come to clear it.
func (t *Poller) Idle() {
	for _, p := range []Part{Box, Verification} {
		if _, failing := t.health.failing[p]; failing {
			// Clear the failure silently. Calls to Box have only stopped, not succeeded, so a log line such as "Reading from Box
			// again" would be untrue.
			t.health.failing[p] = false
			t.Report(p, nil)
		}
	}
}

// Storing returns a function that calls write, a write to storage, and reports a failure or a recovery in the log and in the
// component status.
func (t *Poller) Storing(write func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		err := write(ctx)
		// Do not report a storage failure if the write failed because this replica is no longer the leader. The loss of the lease
		// has a log line of its own.
		if !errors.Is(err, lease.ErrLost) {
			t.Report(storing, err)
		}
		return err
	}
}

// Warn logs a problem that does not block delivery. The same kind of problem is logged at most once in five minutes.
func (t *Poller) Warn(message string, err error) {
	if t.health.shouldLog(message, err) {
		t.logger.Warn(message, zap.Error(err))
	}
}

// shouldLog reports whether to log an error now, which it allows once per logAgainAfter for each kind of error. Errors are
// compared by kind and not by text, because the text varies with request ids and ports.
func (h *health) shouldLog(message string, err error) bool {
	kind := fmt.Sprint(message, consumererror.IsPermanent(err), errors.Is(err, checkpoint.ErrForeign))
	if failure, ok := errors.AsType[*box.Error](err); ok {
		kind = fmt.Sprint(message, failure.Operation, failure.Status, failure.Advice)
	}
	if last, logged := h.loggedAt[kind]; logged && time.Since(last) < logAgainAfter {
		return false
	}
	h.loggedAt[kind] = time.Now()
	return true
}
