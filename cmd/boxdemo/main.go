// Command boxdemo is `make demo`. It plays a week and a break-in through the collector into VictoriaLogs,
// and prints what the detections and the completeness check find. It runs at the root of the repository.
package main

import (
	"context"
	"flag"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

// page opens on the whole week, with a short line for each event.
const page = "/select/vmui/#/?query=box.event.type:*&g0.relative_time=last_7_days" +
	"&displayFields=box.event.type,user.email,client.address,box.item.name"

func main() {
	port := flag.String("port", "9428", "the port of VictoriaLogs on 127.0.0.1; 0 picks a free one")
	flag.Parse()

	// With SIGPIPE among them, `make demo | head` cleans up too.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx, *port)
	interrupted := ctx.Err() != nil
	stop()
	if !interrupted {
		fmt.Fprintln(os.Stderr, "boxdemo:", err)
		os.Exit(1)
	}
}

// run returns only when it is interrupted or something fails.
func run(ctx context.Context, port string) error {
	address, err := freeAddress(ctx, port)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "boxdemo")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	end := time.Now().UTC().Truncate(time.Second)
	start := end.Add(-demo.Week)
	events := slices.Concat(demo.OrdinaryWeek(end), demo.BreakIn(end))
	box := boxtest.New(boxtest.Options{})
	box.Add(events...)
	simulator := httptest.NewServer(box)
	defer simulator.Close()
	fmt.Printf("Shipping %d simulated events into VictoriaLogs: an ordinary week, and a break-in in its last 20 minutes.\n", len(events))

	ctx, programs := newPrograms(ctx)
	defer programs.stop()
	store := demo.Store("http://" + address)
	programs.start(ctx, nil, ".build/tools/victoria-logs",
		"-httpListenAddr="+address, "-storageDataPath="+filepath.Join(dir, "logs"), "-retentionPeriod=30d", "-loggerLevel=ERROR")
	if err = await(ctx, "VictoriaLogs to start", func() bool { return store.Flush(ctx) == nil }); err != nil {
		return err
	}
	programs.start(ctx, []string{
		"DEMO_DIR=" + dir, "DEMO_BOX=" + simulator.URL, "DEMO_STORE=" + string(store), "DEMO_START=" + start.Format(time.RFC3339),
	}, "bin/otelcol-box", "--config=cmd/boxdemo/collector.yaml")
	arrived := func() bool {
		return audited(ctx, store, end) && has(ctx, store, len(events)) && store.Flush(ctx) == nil
	}
	if err = await(ctx, "the events and their receipts", arrived); err != nil {
		return err
	}

	if err = printDetections(ctx, store, start, end); err != nil {
		return err
	}
	if err = printReceipts(ctx, store); err != nil {
		return err
	}
	fmt.Printf("\nSearch the events at\n  %s%s\nCtrl-C stops, and removes the data.\n", store, page)
	<-ctx.Done()
	return context.Cause(ctx)
}

// freeAddress checks the port first, so that the demo never writes into a VictoriaLogs that is not its own.
func freeAddress(ctx context.Context, port string) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort("127.0.0.1", port))
	if err != nil {
		return "", fmt.Errorf("cannot use port %s (%w). Choose another, as in: make demo DEMO_PORT=19428", port, err)
	}
	return listener.Addr().String(), listener.Close()
}

func await(ctx context.Context, what string, done func() bool) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 3*time.Minute, fmt.Errorf("gave up waiting for %s", what))
	defer cancel()
	for !done() {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(200 * time.Millisecond):
		}
	}
	return nil
}

func has(ctx context.Context, store demo.Store, events int) bool {
	rows, err := store.Query(ctx, fmt.Sprintf("box.event.type:* | stats count_uniq(log.record.uid) as n | filter n:>=%d", events))
	return err == nil && len(rows) > 0
}

// audited reports whether the audit has reached the last hour that is surely due.
// That leaves an hour for audit_after, and some minutes by which the watermark trails.
func audited(ctx context.Context, store demo.Store, now time.Time) bool {
	due := now.Add(-75 * time.Minute).Truncate(time.Hour).Add(-time.Hour)
	rows, err := store.Query(ctx, "box.receipt.events:* _time:>="+due.Format(time.RFC3339))
	return err == nil && len(rows) > 0
}
