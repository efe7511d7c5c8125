package monitor

import (
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// repeatLogAfter is how long the same trouble stays out of the log.
const repeatLogAfter = 5 * time.Minute

// Part is something that the receiver depends on, with its log messages.
type Part struct{ failing, working string }

// The parts.
var (
	Box = Part{
		failing: "Cannot read from Box; retrying",
		working: "Reading from Box again",
	}
	Audit = Part{
		failing: "Cannot read history for the audit; retrying, while the stream is read on",
		working: "The audit is reading history again",
	}
	Pipeline = Part{
		failing: "The pipeline refused a page; holding it and retrying",
		working: "The pipeline is taking pages again",
	}
	Storage = Part{
		failing: "Cannot store the checkpoint; retrying before reading on. Check the space and permissions of `storage`",
		working: "Storing checkpoints again",
	}
)

type health struct {
	host component.Host
	// failing says, for each part in trouble, whether the log has mentioned it.
	failing  map[Part]bool
	loggedAt map[string]time.Time
}

func newHealth(host component.Host) health {
	return health{host: host, failing: map[Part]bool{}, loggedAt: map[string]time.Time{}}
}

// Report takes the result of using a part, and shows trouble in the log and as component status. The
// status is never Permanent or Fatal: the first cannot return to OK, and the second stops the collector.
func (m *Monitor) Report(p Part, err error) {
	h := &m.health
	mentioned, known := h.failing[p]
	if err == nil {
		delete(h.failing, p)
		if mentioned {
			m.logger.Info(p.working)
		}
		if known && len(h.failing) == 0 {
			componentstatus.ReportStatus(h.host, componentstatus.NewEvent(componentstatus.StatusOK))
		}
		return
	}
	due := h.due(p.failing, err)
	if due {
		m.logger.Error(p.failing, zap.Error(err))
	}
	if due || !known {
		componentstatus.ReportStatus(h.host, componentstatus.NewRecoverableErrorEvent(err))
	}
	h.failing[p] = mentioned || due
}

// Warn logs trouble that does not hold up events.
func (m *Monitor) Warn(message string, err error) {
	if m.health.due(message, err) {
		m.logger.Warn(message, zap.Error(err))
	}
}

// due reports whether to log an error now. Errors count as the same by their
// kind, not their text, which varies with request ids and ports.
func (h *health) due(message string, err error) bool {
	kind := fmt.Sprint(message, consumererror.IsPermanent(err))
	if failure, ok := errors.AsType[*box.Error](err); ok {
		kind = fmt.Sprint(message, failure.Operation, failure.Status, failure.Advice)
	}
	if last, logged := h.loggedAt[kind]; logged && time.Since(last) < repeatLogAfter {
		return false
	}
	h.loggedAt[kind] = time.Now()
	return true
}
