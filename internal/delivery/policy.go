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

// These are the values of the setting `on_permanent_error`, which says what happens to records that the pipeline rejects with a
// permanent error.
const (
	Hold        Policy = "hold"
	SetAside    Policy = "set_aside"
	DropInvalid Policy = "drop_invalid"
	Drop        Policy = "drop"
)

func (p Policy) drops(err error) bool {
	return p == Drop && permanent(err) || p == DropInvalid && invalid(err)
}

// permanent reports whether every exporter that failed returned a permanent error. consumererror.IsPermanent is not enough,
// because it is true as soon as one exporter did. The batch could then be dropped although a second exporter only needed a retry.
func permanent(err error) bool { return fromEveryExporter(err, consumererror.IsPermanent) }

// invalid reports whether every exporter that failed rejected the data itself, with the permanent status InvalidArgument.
func invalid(err error) bool { return fromEveryExporter(err, hasCode(codes.InvalidArgument)) }

// mayBeAboutData reports whether a permanent error could be caused by particular records, so that splitting the batch to find them
// is worthwhile. Only errors that point to a bad token (Unauthenticated) or a wrong URL (Unimplemented) are ruled out. Even HTTP
// 403 can be caused by a record, if a firewall blocks its content.
func mayBeAboutData(err error) bool {
	return !fromEveryExporter(err, hasCode(codes.Unauthenticated, codes.Unimplemented))
}

func hasCode(wanted ...codes.Code) func(error) bool {
	return func(err error) bool {
		return consumererror.IsPermanent(err) && slices.Contains(wanted, status.Code(err))
	}
}

// fromEveryExporter reports whether test returns true for the error of every exporter that failed. A pipeline with several
// exporters joins their errors into one, so err is taken apart first.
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

// throttle matches the wait that a backend asked for (Retry-After) in an exporter's error message, as in "Throttle (30s), error:
// ". The message has to be parsed because the collector's exporterhelper package does not export that error's type.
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
