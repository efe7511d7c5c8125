package boxreceiver

import (
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

// Inspect returns the parsed settings of a receiver without starting it. boxctl calls it, so that boxctl and the collector parse
// the config with the same code.
func (r *boxReceiver) Inspect() (
	settings session.Settings, stream live.Stream, backfill plan.Start, rereads []dates.Period, domains event.Domains, err error,
) {
	parsed, err := r.config.parse()
	return parsed.session, parsed.stream, parsed.jobs.Backfill, parsed.jobs.Rereads, parsed.domains, err
}
