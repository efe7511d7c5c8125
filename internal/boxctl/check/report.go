package check

import (
	"encoding/json"
	"slices"
	"strings"
)

// Status is the outcome of one check.
type Status string

// The statuses of a check. Only Fail means that the receiver would not run, or would not deliver every event at least once.
const (
	Skipped Status = "skipped"
	OK      Status = "ok"
	Warn    Status = "warn"
	Fail    Status = "fail"
)

func (s Status) severity() int { return slices.Index([]Status{Skipped, OK, Warn, Fail}, s) }

const (
	nameSignIn     = "sign_in"
	nameStream     = "stream"
	nameHistory    = "history"
	nameAgree      = "streams_agree"
	nameEventTypes = "event_types"
	nameDomains    = "internal_domains"
	nameCalls      = "calls"
	namePipeline   = "pipeline"
)

// Report holds the results of all checks for one receiver. Its JSON form leaves out private data, so that it can go into a bug
// report.
type Report struct {
	Name string `json:"name"`
	// EventsPerDay and CallsPerMonth estimate the tenant's events and the receiver's calls to Box. They are nil if no estimate
	// could be made.
	EventsPerDay  *int     `json:"events_per_day"`
	CallsPerMonth *int     `json:"calls_per_month"`
	Checks        []Result `json:"checks"`
}

// Result is what one check found, and what to do about it.
type Result struct {
	Name   string
	Status Status
	Detail Text
	Fixes  []Text
}

func newReport(receiver string) Report {
	report := Report{Name: receiver}
	for _, name := range []string{nameSignIn, nameStream, nameHistory, nameAgree, nameEventTypes, nameDomains, nameCalls, namePipeline} {
		report.Checks = append(report.Checks, Result{Name: name})
	}
	return report
}

func (r *Report) set(name string, result Result) {
	result.Name = name
	r.Checks[slices.IndexFunc(r.Checks, func(c Result) bool { return c.Name == name })] = result
}

func (r *Report) skipRest(reason string) {
	for _, c := range r.Checks {
		if c.Status == "" {
			r.set(c.Name, found(Skipped, "%s", reason))
		}
	}
}

// Count returns how many of the report's checks have the given status.
func (r *Report) Count(status Status) int {
	return count(r.Checks, func(c Result) bool { return c.Status == status })
}

// MarshalJSON encodes the result in its public wording, which has no private data. The fixes are appended to the `detail` field.
func (r Result) MarshalJSON() ([]byte, error) {
	detail := []string{r.Detail.public}
	for _, fix := range r.Fixes {
		detail = append(detail, fix.public)
	}
	return json.Marshal(struct {
		Name   string `json:"name"`
		Status Status `json:"status"`
		Detail string `json:"detail"`
	}{r.Name, r.Status, strings.Join(detail, "; ")})
}

func found(status Status, format string, args ...any) Result {
	return Result{Status: status, Detail: textf(format, args...)}
}

func (r Result) fix(format string, args ...any) Result {
	r.Fixes = append(r.Fixes, textf(format, args...))
	return r
}

// asWarning downgrades a result to a warning. It is for a failed call that does not show that the receiver would fail.
func (r Result) asWarning() Result {
	r.Status = Warn
	return r
}

// merge combines several results into one with the most severe status. It joins their details, most severe first, and skips
// duplicates.
func merge(results []Result) Result {
	slices.SortStableFunc(results, func(a, b Result) int { return b.Status.severity() - a.Status.severity() })
	all := results[0]
	for i, r := range results[1:] {
		if !slices.ContainsFunc(results[:i+1], func(earlier Result) bool { return earlier.Detail == r.Detail }) {
			all.Detail, all.Fixes = textf("%s; %s", all.Detail, r.Detail), append(all.Fixes, r.Fixes...)
		}
	}
	return all
}

func count[T any](all []T, want func(T) bool) (n int) {
	for _, item := range all {
		if want(item) {
			n++
		}
	}
	return n
}
