package boxreceiver

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// repeatLogAfter is how long the same trouble stays out of the log.
const repeatLogAfter = 5 * time.Minute

// part is something that the receiver depends on, with its log messages.
type part struct{ failing, working string }

var (
	partBox = part{
		failing: "Cannot read from Box; retrying",
		working: "Reading from Box again",
	}
	partPipeline = part{
		failing: "The pipeline refused a page; holding it and retrying",
		working: "The pipeline is taking pages again",
	}
	partStorage = part{
		failing: "Cannot store the checkpoint; retrying before reading on. Check the space and permissions of `storage`",
		working: "Storing checkpoints again",
	}
)

// health reports trouble in the log and as component status. The status is
// never Permanent or Fatal: the first cannot return to OK, and the second stops the collector.
type health struct {
	logger *zap.Logger
	host   component.Host

	mu sync.Mutex // guards both maps, and keeps status reports in order
	// failing says, for each part in trouble, whether the log has mentioned it.
	failing  map[part]bool
	loggedAt map[string]time.Time
}

func newHealth(logger *zap.Logger, host component.Host) *health {
	// A stack trace would only bury the advice.
	logger = logger.WithOptions(zap.AddStacktrace(zap.DPanicLevel))
	return &health{logger: logger, host: host, failing: map[part]bool{}, loggedAt: map[string]time.Time{}}
}

func (h *health) failed(p part, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	mentioned, known := h.failing[p]
	due := h.due(p.failing, err)
	if due {
		h.logger.Error(p.failing, zap.Error(err))
	}
	if due || !known {
		componentstatus.ReportStatus(h.host, componentstatus.NewRecoverableErrorEvent(err))
	}
	h.failing[p] = mentioned || due
}

func (h *health) recovered(p part) {
	h.mu.Lock()
	defer h.mu.Unlock()
	mentioned, known := h.failing[p]
	delete(h.failing, p)
	if mentioned {
		h.logger.Info(p.working)
	}
	if known && len(h.failing) == 0 {
		componentstatus.ReportStatus(h.host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

// warn logs trouble that does not hold up events.
func (h *health) warn(message string, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.due(message, err) {
		h.logger.Warn(message, zap.Error(err))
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
