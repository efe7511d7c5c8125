package check

import (
	"encoding/json"
	"slices"
	"strings"
)

// Status is how a check came out.
type Status string

// Only Fail means that the receiver would not keep its promise.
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

// Report is one receiver's checks. As JSON it holds nothing private.
type Report struct {
	Name string `json:"name"`
	// These are nil without an estimate.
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

// Count returns how many checks have a status.
func (r *Report) Count(status Status) int {
	return count(r.Checks, func(c Result) bool { return c.Status == status })
}

// MarshalJSON gives the public wording, with the fixes after the finding.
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

// asWarning is for a failed call that says nothing against the receiver.
func (r Result) asWarning() Result {
	r.Status = Warn
	return r
}

// merge makes one result of several, the gravest first.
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
