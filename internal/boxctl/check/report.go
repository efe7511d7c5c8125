package check

import (
	"slices"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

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

// Names lists the checks, in the order of a report.
var Names = []string{nameSignIn, nameStream, nameHistory, nameAgree, nameEventTypes, nameDomains, nameCalls, namePipeline}

// Report holds the results of the checks for one receiver. Its JSON form leaves out private data, so that it can go into a bug
// report.
type Report struct {
	Name string `json:"name"`
	// EventsPerDay and CallsPerMonth estimate the tenant's events and the receiver's calls to Box. They are nil if no estimate
	// could be made.
	EventsPerDay  *int             `json:"events_per_day"`
	CallsPerMonth *int             `json:"calls_per_month"`
	Checks        []finding.Result `json:"checks"`
}

func newReport(receiver string) Report {
	report := Report{Name: receiver}
	for _, name := range Names {
		report.Checks = append(report.Checks, finding.Result{Name: name})
	}
	return report
}

func (r *Report) set(name string, result finding.Result) {
	result.Name = name
	r.Checks[slices.IndexFunc(r.Checks, func(c finding.Result) bool { return c.Name == name })] = result
}

func (r *Report) skipRest(reason string) {
	for _, c := range r.Checks {
		if c.Status == "" {
			r.set(c.Name, finding.Skipf("%s", reason))
		}
	}
}

// Count returns how many of the report's checks have the given status.
func (r *Report) Count(status finding.Status) int {
	return count(r.Checks, func(c finding.Result) bool { return c.Status == status })
}

func count[T any](all []T, want func(T) bool) (n int) {
	for _, item := range all {
		if want(item) {
			n++
		}
	}
	return n
}
