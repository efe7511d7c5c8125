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
	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
)

// logAgainAfter is how long the same trouble stays out of the log.
const logAgainAfter = 5 * time.Minute

// Part is something that the receiver depends on, with its log messages.
type Part struct{ failing, working string }

// The parts.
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

// health is that of one loop.
type health struct {
	// failing says, for each part in trouble, whether the log has mentioned it.
	failing  map[Part]bool
	loggedAt map[string]time.Time
}

func newHealth() health { return health{failing: map[Part]bool{}, loggedAt: map[string]time.Time{}} }

// status is the component's, which is OK while no part of either loop fails.
type status struct {
	host component.Host

	mu      sync.Mutex // guards failing, and keeps the reports in order
	failing int
}

// report adds to the parts that fail, and shows the error, if there is one.
func (s *status) report(change int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failing += change; err != nil {
		componentstatus.ReportStatus(s.host, componentstatus.NewRecoverableErrorEvent(err))
	} else if s.failing == 0 {
		componentstatus.ReportStatus(s.host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

// reset forgets all trouble, when the loops that had it have ended.
func (s *status) reset() {
	if s.failing > 0 {
		s.report(-s.failing, nil)
	}
}

// Report takes the result of using a part, and shows trouble in the log and as component status. The
// status is never Permanent or Fatal: the first cannot return to OK, and the second stops the collector.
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

// Idle ends the trouble with Box of a loop that has nothing more to ask, since no call will come to show that it is over.
func (t *Poller) Idle() {
	for _, p := range []Part{Box, Verification} {
		if _, failing := t.health.failing[p]; failing {
			t.health.failing[p] = false // nothing has worked again, so the log does not say so
			t.Report(p, nil)
		}
	}
}

// Storing wraps a write, to report how each try of it ends.
func (t *Poller) Storing(write func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		err := write(ctx)
		if !errors.Is(err, lease.ErrLost) { // that has a line of its own, and no retry follows
			t.Report(storing, err)
		}
		return err
	}
}

// Warn logs trouble that does not hold up events.
func (t *Poller) Warn(message string, err error) {
	if t.health.shouldLog(message, err) {
		t.logger.Warn(message, zap.Error(err))
	}
}

// shouldLog reports whether to log an error now. Errors count as the same by their
// kind, not their text, which varies with request ids and ports.
func (h *health) shouldLog(message string, err error) bool {
	kind := fmt.Sprint(message, consumererror.IsPermanent(err))
	if failure, ok := errors.AsType[*box.Error](err); ok {
		kind = fmt.Sprint(message, failure.Operation, failure.Status, failure.Advice)
	}
	if last, logged := h.loggedAt[kind]; logged && time.Since(last) < logAgainAfter {
		return false
	}
	h.loggedAt[kind] = time.Now()
	return true
}
