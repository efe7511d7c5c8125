// Command boxsim serves a simulated Box tenant on loopback: the last day at a
// small company, and a new event every few seconds. It prints its URL.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func main() {
	port := flag.Int("port", 0, "the port on 127.0.0.1; 0 picks a free one")
	every := flag.Duration("every", 3*time.Second, "the time between new events")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "boxsim serves a simulated Box tenant. Sign in with client_id %s, client_secret %s and enterprise_id %s.\n",
			boxtest.ClientID, boxtest.ClientSecret, boxtest.EnterpriseID)
		flag.PrintDefaults()
	}
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := serve(ctx, *port, *every, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "boxsim:", err)
		os.Exit(1)
	}
}

func serve(ctx context.Context, port int, every time.Duration, out io.Writer) error {
	if every <= 0 {
		return errors.New("-every must be positive, such as 3s")
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return err
	}
	box := boxtest.New(boxtest.Options{Duplicates: 1})
	box.Add(boxtest.CompanyDay(box.Now())...)
	server := &http.Server{Handler: box, ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	defer server.Close()
	if _, err := fmt.Fprintf(out, "http://%s\n", listener.Addr()); err != nil {
		return err
	}

	for tick := time.Tick(every); ; {
		select {
		case <-tick:
			box.Add(boxtest.CompanyEvent(box.Now()))
		case err := <-failed:
			return err
		case <-ctx.Done():
			return nil
		}
	}
}
