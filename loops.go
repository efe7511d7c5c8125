package boxreceiver

import (
	"context"
	"errors"
	"sync"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/poller"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// loops are the two that read, built from the config and from what is stored.
type loops struct {
	live         *poller.Poller[live.State]
	liveDelivery *delivery.Deliverer
	liveMonitor  *telemetry.Live
	jobs         *poller.Runner
}

// run reads the live stream, and backfills and re-reads beside it, until ctx ends.
func (l *loops) run(ctx context.Context) {
	defer l.liveMonitor.StopReading(ctx)
	var beside sync.WaitGroup
	defer beside.Wait()
	beside.Go(func() { l.jobs.Run(ctx) })
	l.live.Run(ctx) // it returns early only at end_at
	if l.liveDelivery.Drain(ctx); ctx.Err() == nil {
		l.liveMonitor.Finished()
	}
	<-ctx.Done()
}

// openLoops loads what is stored. It makes no call to Box, and writes nothing.
func (r *boxReceiver) openLoops(ctx context.Context, client storage.Client) (*loops, error) {
	plan := r.parsed.stream
	root, stored, err := checkpoint.Open(ctx, client, r.session.Identity, plan, r.config.DedupeMaxIDs)
	if err != nil {
		return nil, err
	}
	liveAside, liveErr := root.OpenAside(ctx, checkpoint.LiveAside)
	jobsAside, jobsErr := root.OpenAside(ctx, checkpoint.HistoryAside)
	if err = errors.Join(liveErr, jobsErr); err != nil {
		return nil, err
	}
	l, runs, state := new(loops), new(receipt.Coverage), plan.Resume(stored)
	jobs, err := poller.Open(ctx, root, r.parsed.jobs)
	if err != nil {
		return nil, err
	}
	var jobsMonitor *telemetry.Jobs
	if l.liveMonitor, jobsMonitor, err = r.telemetry.StartReading(ctx, plan, state, r.session.Client.Now); err != nil {
		return nil, err
	}
	l.liveMonitor.Opened(ctx, root, stored, r.parsed.jobs, jobs.AwaitingReceipt())

	enterprise, waits := root.Identity().EnterpriseID, r.config.Retry.settings()
	convert := newConverter(r.config, r.parsed.domains, enterprise).toLogs
	settings := func(calls *box.Client, aside *checkpoint.Aside, m *telemetry.Poller) poller.Settings {
		return poller.Settings{
			FetchSettings: poller.FetchSettings{Client: calls, Listener: r.session.Listener, Concurrency: plan.Concurrency, Retry: waits, Telemetry: m},
			Delivery: delivery.New(delivery.Settings{
				Next: r.next, Convert: convert, Policy: delivery.Policy(r.config.OnPermanentError),
				PageSize: plan.PageSize, Aside: aside, Retry: waits, Telemetry: m,
			}),
			Coverage: runs, Receiver: r.settings.ID.String(), Enterprise: enterprise,
		}
	}
	news := poller.NewLive(plan)
	l.jobs = poller.NewRunner(jobs, news, settings(r.session.Client.Background(), jobsAside, jobsMonitor.Poller), jobsMonitor)
	liveSettings := settings(r.session.Client, liveAside, l.liveMonitor.Poller)
	l.liveDelivery, l.live = liveSettings.Delivery, poller.New(liveSettings, poller.Source[live.State]{
		Plan: plan, Store: root.Store, State: state,
		Refresh:        func(s *live.State) { s.DedupeHorizon = root.DedupeHorizon() },
		CountRecovered: func(s *live.State) { s.Audit.Recovered++ },
		OnPage:         news.Publish,
		OnStored: func(page poller.Page[live.State], delivered int) {
			l.liveMonitor.Stored(page.Step, page.Verification, delivered)
		},
	})
	return l, nil
}
