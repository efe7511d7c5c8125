package poller

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/delivery"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/plan/receipt"
	"github.com/boxreceiver/boxreceiver/internal/record"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/session"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// Settings say what a receiver reads from Box, and where it sends the events.
type Settings struct {
	// Receiver is the component's id, such as box/emea. It goes into the id of each receipt (a record of an hour's event count),
	// so that the backend can tell the receipts of two receivers apart.
	Receiver     string
	Session      *session.Session
	Stream       live.Stream
	Jobs         job.Desired
	DedupeMaxIDs int

	// Convert turns records into the collector's logs. The enterprise id is empty if neither the credentials nor the checkpoint have it.
	Convert func(enterpriseID string, records []record.Record) plog.Logs
	Next    consumer.Logs
	Policy  delivery.Policy

	Retry     retry.Settings
	Telemetry *telemetry.Receiver
}

// Group is everything that reads for one receiver: the live stream's poller and, beside it, the runner of backfills and re-reads.
type Group struct {
	live *livePoller
	jobs *jobRunner
}

// Open builds a Group that resumes from what is in storage. It makes no call to Box, and writes nothing.
func Open(ctx context.Context, settings Settings, client storage.Client) (*Group, error) {
	root, stored, err := checkpoint.Open(ctx, client, settings.Session.Identity, settings.Stream, settings.DedupeMaxIDs)
	if err != nil {
		return nil, err
	}
	liveAside, liveErr := root.OpenAside(ctx, checkpoint.LiveAside)
	jobsAside, jobsErr := root.OpenAside(ctx, checkpoint.HistoryAside)
	if err = errors.Join(liveErr, jobsErr); err != nil {
		return nil, err
	}
	jobs, err := loadJobs(ctx, root, settings.Jobs)
	if err != nil {
		return nil, err
	}
	filters, err := checkpoint.OpenFilters(ctx, client, settings.Stream.Filter, oldestRead(stored, jobs.list))
	if err != nil {
		return nil, err
	}

	state, calls := settings.Stream.Resume(stored), settings.Session.Client
	liveTelemetry, jobsTelemetry, err := settings.Telemetry.StartReading(ctx, settings.Stream, state, calls.Now)
	if err != nil {
		return nil, err
	}
	liveTelemetry.Opened(ctx, root, stored, settings.Jobs, jobs.awaitingReceipt())

	common := environment{Settings: settings, enterpriseID: root.Identity().EnterpriseID, coverage: new(receipt.Coverage), filters: filters}
	progress := newLiveProgress(settings.Stream.PollInterval)
	return &Group{
		live: newLivePoller(common.with(calls, liveAside, liveTelemetry.Poller), root, state, progress, liveTelemetry),
		jobs: newJobRunner(common.with(calls.Background(), jobsAside, jobsTelemetry.Poller), jobs, progress, jobsTelemetry),
	}, nil
}

// oldestRead returns the start of the earliest period whose events this receiver has read, on the live stream or in a backfill or
// re-read. It is zero if nothing has been read yet.
func oldestRead(state live.State, jobs job.List) time.Time {
	// Use the time at which reading of the live stream began. A checkpoint of format version 1 lacks that time, so in that case
	// use the time up to which the stream has been read.
	oldest := cmp.Or(state.LiveStart().At, state.Watermark)
	for _, entry := range jobs.Jobs {
		oldest = dates.Earlier(oldest, entry.From)
	}
	return oldest
}

// Run runs the live stream's poller and the job runner side by side. It returns only after ctx has ended and both have stopped.
func (g *Group) Run(ctx context.Context) {
	defer g.live.env.Telemetry.StopReading(ctx)
	var running sync.WaitGroup
	running.Go(func() { g.jobs.run(ctx) })
	running.Go(func() { g.live.runToEnd(ctx) })
	running.Wait()
	<-ctx.Done()
}

// environment holds the dependencies of a poller: settings, the Box client, delivery to the pipeline, and telemetry. The live
// stream has one environment, and all backfills and re-reads share a second.
type environment struct {
	Settings
	enterpriseID string
	// coverage lists the hours that get a receipt (a record of the hour's event count), whether from the live stream or from a
	// backfill or re-read. Each receipt uses it to say "every hour since X has a receipt", so that the user can spot a missing
	// one.
	coverage *receipt.Coverage
	filters  *checkpoint.Filters

	client   *box.Client
	delivery *delivery.Deliverer
	report   *telemetry.Poller
}

// with returns a copy of the environment that has its own Box client, its own store for rejected records, and its own telemetry.
func (e environment) with(client *box.Client, aside *checkpoint.Aside, report *telemetry.Poller) environment {
	e.client, e.report = client, report
	e.delivery = delivery.New(delivery.Settings{
		Next:      e.Next,
		Convert:   func(records []record.Record) plog.Logs { return e.Convert(e.enterpriseID, records) },
		Policy:    e.Policy,
		PageSize:  e.Stream.PageSize,
		Aside:     aside,
		Retry:     e.Retry,
		Telemetry: report,
	})
	return e
}
