package boxreceiver

import (
	"errors"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Inspect tells boxctl what a receiver that has not been started would run with, so that the config has one reader.
func (r *boxReceiver) Inspect() (
	settings session.Settings, plan stream.Plan, backfill stream.Start, rereads []dates.Period, domains event.Domains, err error,
) {
	settings, settingsErr := r.config.session()
	plan, planErr := r.config.plan()
	jobs, jobsErr := r.config.jobs()
	domains, domainsErr := r.config.domains()
	return settings, plan, jobs.Backfill, jobs.Rereads, domains, errors.Join(settingsErr, planErr, jobsErr, domainsErr)
}
