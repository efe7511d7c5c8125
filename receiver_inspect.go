package boxreceiver

import (
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

// Inspect tells boxctl what a receiver that has not been started would run with, so that the config has one reader.
func (r *boxReceiver) Inspect() (
	settings session.Settings, plan live.Stream, backfill plan.Start, rereads []dates.Period, domains event.Domains, err error,
) {
	s, err := r.config.parse()
	return s.session, s.stream, s.jobs.Backfill, s.jobs.Rereads, s.domains, err
}
