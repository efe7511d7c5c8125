package boxreceiver

import (
	"cmp"
	"context"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/job"
	"github.com/boxreceiver/boxreceiver/internal/job/agenda"
	"github.com/boxreceiver/boxreceiver/internal/loop"
	"github.com/boxreceiver/boxreceiver/internal/monitor"
	"github.com/boxreceiver/boxreceiver/internal/reader"
	"github.com/boxreceiver/boxreceiver/internal/receipt"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// reading is the two loops, built from the config and from what is stored.
type reading struct {
	monitor      *monitor.Monitor
	session      *session.Session
	live         *loop.Loop[stream.State]
	liveDelivery *delivery.Deliverer
	liveMonitor  *monitor.Live
	jobs         *job.Runner
}

// openReading loads what is stored. It makes no call to Box, and writes nothing.
func (r *boxReceiver) openReading(ctx context.Context, host component.Host, client storage.Client) (*reading, error) {
	m, err := monitor.New(ctx, r.settings, host)
	if err != nil {
		return nil, err
	}
	opened := &reading{monitor: m}
	if err = opened.assemble(ctx, r, host, client); err != nil {
		m.Shutdown()
	}
	return opened, err
}

func (g *reading) assemble(ctx context.Context, r *boxReceiver, host component.Host, client storage.Client) error {
	settings, plan, backfill, rereads, domains, err := r.Inspect()
	if err != nil {
		return err
	}
	g.session, err = session.New(ctx, settings, session.Host{
		Extensions: host.GetExtensions(), Telemetry: r.settings.TelemetrySettings, Storage: client, OnCall: g.monitor.Called,
	})
	if err != nil {
		return err
	}
	store, stored, err := checkpoint.Open(ctx, client, g.session.Identity, r.config.DedupeMaxIDs)
	liveAside, liveErr := checkpoint.OpenAside(ctx, client, checkpoint.LiveAside)
	jobsAside, jobsErr := checkpoint.OpenAside(ctx, client, checkpoint.HistoryAside)
	if err = cmp.Or(err, liveErr, jobsErr); err != nil {
		return err
	}

	identity := store.Identity()
	convert := newConverter(r.config, domains, identity.EnterpriseID)
	runs, waits := new(receipt.Runs), r.config.Retry.settings()
	loopSettings := func(calls *box.Client, aside *checkpoint.Aside, m *monitor.Loop) loop.Settings {
		return loop.Settings{
			Settings: reader.Settings{Client: calls, Listener: g.session.Listener, Concurrency: plan.Concurrency, Retry: waits, Monitor: m},
			Delivery: delivery.New(delivery.Settings{
				Next: r.next, Convert: convert.toLogs, Policy: delivery.Policy(r.config.OnPermanentError),
				PageSize: plan.PageSize, Aside: aside, Retry: waits, Monitor: m,
			}),
			Runs: runs, Receiver: r.settings.ID.String(), Enterprise: identity.EnterpriseID,
		}
	}

	jobsMonitor, err := g.monitor.Jobs()
	if err != nil {
		return err
	}
	g.jobs, err = job.Open(ctx, job.Settings{
		Loop: loopSettings(g.session.Client.Background(), jobsAside, jobsMonitor.Loop), Monitor: jobsMonitor,
		Storage: client, Identity: identity, Wanted: agenda.Wanted{Backfill: backfill, Rereads: rereads}, Live: job.NewLive(plan),
	})
	if err != nil {
		return err
	}

	warnAboutConfig(r.settings.Logger, r.config, plan, g.session.Identity)
	state := plan.Resume(stored)
	if g.liveMonitor, err = g.monitor.Live(plan, state, g.session.Client.Now); err != nil {
		return err
	}
	if g.liveMonitor.WarnIfAuditRemoved(stored, g.jobs.AwaitingReceipt()); store.EnterpriseAppeared {
		g.liveMonitor.EnterpriseAppeared(identity.EnterpriseID)
	}
	live := loopSettings(g.session.Client, liveAside, g.liveMonitor.Loop)
	g.liveDelivery, g.live = live.Delivery, loop.New(live, loop.Course[stream.State]{
		Plan: plan, Store: store, State: state,
		Learn:          func(s *stream.State) { s.Floor = store.Floor() },
		CountRecovered: func(s *stream.State) { s.Audit.Recovered++ },
		OnPage:         g.jobs.Live.Tell,
		OnStored: func(page reader.Page[stream.State], delivered int) {
			g.liveMonitor.Stored(page.Step, page.Audit, delivered)
		},
	})
	return nil
}
