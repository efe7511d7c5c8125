package guarantee

import (
	"fmt"
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func buffers(u use) finding.Result {
	return finding.Failf("the processor %s accepts events that are only in memory, and a page is already a batch", named(u.id))
}

// buffersOrWaits fails the queue_batch processor, because its queue reports success before the backend has the events. If the queue
// is in memory and has wait_for_result, it waits for the backend and gets only a warning, since that setup is untested.
func buffersOrWaits(u use) finding.Result {
	switch {
	case u.settings["storage"] != nil:
		return finding.Failf("the processor %s has a persistent queue, which discards events on an error", named(u.id))
	case u.isOn("wait_for_result", false):
		return finding.Warnf("the processor %s waits for each result, which the guarantee is not tested with", named(u.id))
	default:
		return buffers(u)
	}
}

// keepsBody warns of a transform processor with a statement that can empty a log record's body. The body holds the Box event, and
// the splunk_hec exporter drops a record with an empty body while reporting success.
func keepsBody(u use) finding.Result {
	if !slices.ContainsFunc(logStatements(u), canEmptyBody) {
		return finding.Result{}
	}
	return finding.Warnf("a statement of the processor %s can empty the body, which holds the event; splunk_hec drops such a record", named(u.id)).
		Fix("or change that statement, so that the body always keeps some text")
}

// logStatements returns the OTTL statements that a transform processor applies to logs. The config lists each statement either by
// itself, or in a group with a context.
func logStatements(u use) (statements []string) {
	for _, entry := range listOf(u.settings["log_statements"]) {
		inEntry := []any{entry}
		if group, isGroup := entry.(map[string]any); isGroup {
			inEntry = listOf(group["statements"])
		}
		for _, statement := range inEntry {
			statements = append(statements, fmt.Sprint(statement))
		}
	}
	return statements
}
