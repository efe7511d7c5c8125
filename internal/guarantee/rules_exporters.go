package guarantee

import (
	"fmt"
	"slices"

	"go.opentelemetry.io/collector/component"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// noQueue returns a rule that fails an exporter with a sending queue. A queue reports success before the backend has the events, so
// the receiver moves on and they can be lost. A queue in memory with wait_for_result passes, as it waits for the backend.
func noQueue(queuedByDefault bool) rule {
	return func(u use) finding.Result {
		// Merely having a `sending_queue` section in the config turns the queue on, even in an exporter that has no queue by
		// default.
		_, written := u.get("sending_queue")
		storage, _ := u.get("sending_queue::storage")
		var result finding.Result
		switch {
		case !u.isOn("sending_queue::enabled", written || queuedByDefault):
			return finding.Result{}
		case storage != nil:
			result = finding.Failf("%s has a persistent queue, which discards events on a permanent error", named(u.id))
		case u.isOn("sending_queue::wait_for_result", false):
			return finding.Result{}
		case written:
			result = finding.Failf("%s has a queue, which accepts events that are only in memory", named(u.id))
		default:
			result = finding.Failf("%s has a queue by default, which accepts events that are only in memory", named(u.id))
		}
		return u.change(result, "set `sending_queue: {enabled: false}`")
	}
}

const turnOffRetry = "set `retry_on_failure: {enabled: false}`"

// noRetry returns a rule that warns of an exporter which retries by itself, by default for five minutes. No event is lost, but for
// that time the receiver cannot report the failure, or send a smaller request.
func noRetry(retriesByDefault bool) rule {
	return func(u use) finding.Result {
		if !u.isOn("retry_on_failure::enabled", retriesByDefault) {
			return finding.Result{}
		}
		return u.change(hidesFailures(u), turnOffRetry)
	}
}

func hidesFailures(u use) finding.Result {
	return finding.Warnf("%s retries by itself, and meanwhile the receiver reports no error and sends no smaller request", named(u.id))
}

// keepsPermanentErrors fails a splunk_hec exporter that has retry_on_failure on. When that exporter retries part of a batch, it
// forgets that it has rejected other events of the batch, such as one over max_event_size. It then reports success, so the receiver
// never learns that those events are lost.
func keepsPermanentErrors(u use) finding.Result {
	if !u.isOn("retry_on_failure::enabled", true) {
		return finding.Result{}
	}
	return u.change(finding.Failf("%s retries by itself, and a retry drops an event over `max_event_size` without an error", named(u.id)), turnOffRetry)
}

func sendsLogs(u use) finding.Result {
	if u.isOn("log_data_enabled", true) {
		return finding.Result{}
	}
	return u.change(finding.Failf("%s has `log_data_enabled` off, so it discards every event and reports success", named(u.id)),
		"set `log_data_enabled: true`")
}

func awaitsAllReplicas(u use) finding.Result {
	if acks, _ := u.get("producer::required_acks"); acks == "all" || fmt.Sprint(acks) == "-1" {
		return finding.Result{}
	}
	return u.change(finding.Failf("%s does not wait for Kafka's replicas, so events are lost when a leader dies", named(u.id)),
		"set `producer: {required_acks: -1}`")
}

// checksBulkReplies fails an elasticsearch exporter unless a running bulk_check extension is among its middlewares. Without that
// extension, the exporter reports success for a document that Elasticsearch has not stored, and the event is lost.
func checksBulkReplies(u use) finding.Result {
	middlewares := listOf(u.settings["middlewares"])
	isBulkCheck := func(entry any) bool {
		middleware, _ := entry.(map[string]any)
		var id component.ID
		return id.UnmarshalText(fmt.Append(nil, middleware["id"])) == nil && id.Type().String() == "bulk_check" && u.runs(id)
	}
	switch {
	case !slices.ContainsFunc(middlewares, isBulkCheck):
		return u.change(finding.Failf("%s has no running `bulk_check`, so it reports success for documents that Elasticsearch rejects", named(u.id)),
			"set `middlewares: [{id: bulk_check}]`").
			Fix("build that extension in, and list it under `extensions` and `service::extensions`, as examples/elasticsearch.yaml does")
	case len(slices.DeleteFunc(slices.Clone(middlewares), isBulkCheck)) > 0:
		return finding.Warnf("cannot tell whether the other `middlewares` of %s can lose events", named(u.id)).
			Fix("remove them, or read in their documentation that they drop nothing")
	default:
		return finding.Result{}
	}
}

// retriesBriefly warns of an elasticsearch exporter that is set to retry more than its default of two times. While the exporter
// retries, the receiver sees no error, so it cannot report the problem or send a smaller request.
func retriesBriefly(u use) finding.Result {
	const defaultRetries = 2
	retries, _ := u.get("retry::max_retries")
	if n, _ := retries.(int); n <= defaultRetries || !u.isOn("retry::enabled", true) {
		return finding.Result{}
	}
	return u.change(hidesFailures(u), "set `retry: {enabled: false}`")
}
