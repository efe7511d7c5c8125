package delivery

import (
	"errors"
	"regexp"
	"slices"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Policy says what happens to records that the pipeline rejects with a permanent error.
type Policy string

// The values of `on_permanent_error`.
const (
	Hold        Policy = "hold"
	SetAside    Policy = "set_aside"
	DropInvalid Policy = "drop_invalid"
	Drop        Policy = "drop"
)

func (p Policy) drops(err error) bool {
	return p == Drop && permanent(err) || p == DropInvalid && invalid(err)
}

// permanent reports whether every exporter that failed returned a permanent error. consumererror.IsPermanent is true if any one
// did, which would lose the batch for another exporter that only needs a retry.
func permanent(err error) bool { return fromEveryExporter(err, consumererror.IsPermanent) }

// invalid reports whether every exporter that failed rejected the data itself, with the permanent status InvalidArgument.
func invalid(err error) bool { return fromEveryExporter(err, hasCode(codes.InvalidArgument)) }

// mayBeAboutData reports whether a permanent error could be caused by the records, so that bisecting may help. It is false for a
// bad token or address. It is true for HTTP 403, which may come from a firewall that blocks one record's content.
func mayBeAboutData(err error) bool {
	return !fromEveryExporter(err, hasCode(codes.Unauthenticated, codes.Unimplemented))
}

func hasCode(wanted ...codes.Code) func(error) bool {
	return func(err error) bool {
		return consumererror.IsPermanent(err) && slices.Contains(wanted, status.Code(err))
	}
}

// fromEveryExporter reports whether the error of each failed exporter passes the test. A pipeline with several exporters returns
// their errors joined into one.
func fromEveryExporter(err error, test func(error) bool) bool {
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		if joined, ok := cause.(interface{ Unwrap() []error }); ok && consumererror.IsPermanent(cause) {
			return !slices.ContainsFunc(joined.Unwrap(), func(part error) bool { return !fromEveryExporter(part, test) })
		}
	}
	return test(err)
}

// maxRetryAfter caps the wait that a backend can ask for, so that an absurd Retry-After header cannot stop delivery for ever.
const maxRetryAfter = time.Hour

// throttle finds the backend's Retry-After in the text of an exporter's error. The collector's exporterhelper does not export the
// type of that error, so the text is the only source.
var throttle = regexp.MustCompile(`Throttle \((\S+)\), error: `)

// retryAfter returns the longest Retry-After wait in a pipeline error, capped at maxRetryAfter, or zero if there is none.
func retryAfter(err error) (wait time.Duration) {
	if err == nil {
		return 0
	}
	for _, match := range throttle.FindAllStringSubmatch(err.Error(), -1) {
		if asked, err := time.ParseDuration(match[1]); err == nil {
			wait = max(wait, asked)
		}
	}
	return min(wait, maxRetryAfter)
}
