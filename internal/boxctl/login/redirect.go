package login

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"syscall"
	"time"
)

// answer carries the query of the browser's OAuth 2.0 redirect from the local HTTP handler to Run. Run replies on the channel
// worked with whether the login succeeded, so that the handler can show that in the browser.
type answer struct {
	query  url.Values
	worked chan<- bool
}

// listen serves the redirect URI on both 127.0.0.1 and ::1, since a browser may resolve localhost to either.
func (a *attempt) listen(ctx context.Context) (stop func(), err error) {
	open := func(host string) (net.Listener, error) {
		return new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(a.Port)))
	}
	v4, err := open("127.0.0.1")
	if err != nil {
		return nil, a.explainPort(err)
	}
	a.Port = v4.Addr().(*net.TCPAddr).Port
	listeners := []net.Listener{v4}
	if v6, err := open("::1"); err == nil {
		listeners = append(listeners, v6)
	} else if errors.Is(err, syscall.EADDRINUSE) {
		// If another program has this port on ::1, fail, because the browser could send the authorization code to that program.
		// Other errors on ::1 are ignored: they usually mean that the machine has no IPv6.
		return nil, errors.Join(a.explainPort(err), v4.Close())
	}

	server := &http.Server{Handler: a, ReadHeaderTimeout: 10 * time.Second}
	for _, listener := range listeners {
		// Serve returns when the stop function shuts the server down, so its error is of no interest.
		go func() { _ = server.Serve(listener) }()
	}
	return func() {
		// Allow a second for the result page to reach the browser. Then close the server, so that an idle connection which the
		// browser opened in advance cannot delay the exit.
		shutdownCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		if server.Shutdown(shutdownCtx) != nil {
			_ = server.Close()
		}
	}, nil
}

func (a *attempt) explainPort(err error) error {
	const ways = "choose another with --port, which Box allows without a new redirect URI, or use --paste"
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("port %d is already in use; stop the program that has it, %s", a.Port, ways)
	}
	return fmt.Errorf("cannot listen on port %d: %w; %s", a.Port, err, ways)
}

// ServeHTTP handles the browser's redirect: it passes the query to Run, and shows whether the login worked. The page never echoes
// anything from the request.
func (a *attempt) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !isAnswer(r.URL.Query()) {
		http.NotFound(w, r)
		return
	}
	worked := make(chan bool, 1)
	select {
	case a.answers <- answer{query: r.URL.Query(), worked: worked}:
	case <-r.Context().Done():
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	if <-worked {
		fmt.Fprintln(w, "Access is granted. Close this page, and go back to boxctl.")
		return
	}
	http.Error(w, "The login failed. The terminal that runs boxctl says why.", http.StatusBadRequest)
}
