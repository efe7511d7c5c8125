// Package finding defines the result of a diagnostic check of the receiver's setup: a status, what was found and how to fix it.
// Each message also has a version without private data, such as host names, that is safe to put in a bug report.
package finding

import (
	"encoding/json"
	"slices"
)

// Status is the outcome of one check.
type Status string

// These constants are the statuses that a diagnostic check can end with. Fail means that the receiver would not run or could lose
// events. Warn marks a lesser or unconfirmed risk.
const (
	Skipped Status = "skipped"
	OK      Status = "ok"
	Warn    Status = "warn"
	Fail    Status = "fail"
)

func (s Status) severity() int { return slices.Index([]Status{Skipped, OK, Warn, Fail}, s) }

// Result is what one check found, and what to do about it.
type Result struct {
	Name   string
	Status Status
	Detail Text
	Fixes  []Text
}

// MarshalJSON encodes a check's result for the JSON report, leaving out private data such as host names so that the report can be
// shared. The advice on how to fix the problem is appended to the `detail` field.
func (r Result) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Name   string `json:"name"`
		Status Status `json:"status"`
		Detail string `json:"detail"`
	}{r.Name, r.Status, Join(append([]Text{r.Detail}, r.Fixes...)).public})
}

// New returns a result with the given status. Its detail is formatted as by Textf.
func New(status Status, format string, args ...any) Result {
	return Result{Status: status, Detail: Textf(format, args...)}
}

// OKf returns the result of a check that has passed.
func OKf(format string, args ...any) Result { return New(OK, format, args...) }

// Warnf returns the result of a check that has found a risk, or cannot rule one out.
func Warnf(format string, args ...any) Result { return New(Warn, format, args...) }

// Failf returns the result of a check that has found a fault.
func Failf(format string, args ...any) Result { return New(Fail, format, args...) }

// Skipf returns the result of a check that could not run.
func Skipf(format string, args ...any) Result { return New(Skipped, format, args...) }

// Fix returns the result with one more line of advice, formatted as by Textf.
func (r Result) Fix(format string, args ...any) Result {
	r.Fixes = append(r.Fixes, Textf(format, args...))
	return r
}

// AsWarning returns the result with its status set to Warn. A check uses it to downgrade the failure of one of its own calls to
// Box, if that failure does not prove that the receiver would fail too.
func (r Result) AsWarning() Result {
	r.Status = Warn
	return r
}

// Merge combines the results of one or more checks into a single result, which has the most severe of their statuses. It joins
// their messages and their advice, most severe first, and skips duplicates.
func Merge(results []Result) Result {
	slices.SortStableFunc(results, func(a, b Result) int { return b.Status.severity() - a.Status.severity() })
	var details, fixes []Text
	for _, r := range results {
		details, fixes = appendNew(details, r.Detail), appendNew(fixes, r.Fixes...)
	}
	return Result{Status: results[0].Status, Detail: Join(details), Fixes: fixes}
}

func appendNew(texts []Text, more ...Text) []Text {
	for _, text := range more {
		if !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return texts
}
