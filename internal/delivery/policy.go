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

// Policy says what becomes of records that the pipeline refuses for good.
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

// permanent is stricter than the collector's own test: an exporter that may yet take the batch must get it.
func permanent(err error) bool { return fromEveryExporter(err, consumererror.IsPermanent) }

func invalid(err error) bool { return fromEveryExporter(err, hasCode(codes.InvalidArgument)) }

// mayBeAboutData rules out a bad token or address. A 403 may be a firewall that dislikes one record.
func mayBeAboutData(err error) bool {
	return !fromEveryExporter(err, hasCode(codes.Unauthenticated, codes.Unimplemented))
}

func hasCode(wanted ...codes.Code) func(error) bool {
	return func(err error) bool {
		return consumererror.IsPermanent(err) && slices.Contains(wanted, status.Code(err))
	}
}

// fromEveryExporter applies a test to each part of an error, which comes joined when there are several exporters.
func fromEveryExporter(err error, test func(error) bool) bool {
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		if joined, ok := cause.(interface{ Unwrap() []error }); ok && consumererror.IsPermanent(cause) {
			return !slices.ContainsFunc(joined.Unwrap(), func(part error) bool { return !fromEveryExporter(part, test) })
		}
	}
	return test(err)
}

// maxRetryAfter keeps a nonsensical header from stopping the stream for good.
const maxRetryAfter = time.Hour

// exporterhelper keeps the type of its throttle error to itself, so the text is all there is to read.
var throttle = regexp.MustCompile(`Throttle \((\S+)\), error: `)

// retryAfter is the longest wait that a backend has asked for.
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
