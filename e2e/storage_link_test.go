//go:build e2e

package e2e

import (
	"context"
	"net"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// link is the network between collectors and a database: a TCP proxy that adds to each round trip, and can stall.
type link struct {
	address     string
	connections atomic.Int64
	// to is the database that new connections lead to, and connectDelay is how long each takes to open, in nanoseconds.
	to           atomic.Pointer[string]
	connectDelay atomic.Int64
	open         sync.Map
	// moving is locked while the link is stalled.
	moving sync.RWMutex
	// lastRequest, if set, matches the request after which the link is cut. It then passes nothing on, and closes nothing.
	lastRequest atomic.Pointer[regexp.Regexp]
	cut         atomic.Bool
}

func newLink(tb testing.TB, to string, roundTrip time.Duration) *link {
	tb.Helper()
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, listener.Close()) })
	l := &link{address: listener.Addr().String()}
	l.to.Store(&to)
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			l.connections.Add(1)
			go l.connect(tb.Context(), near, roundTrip)
		}
	}()
	return l
}

func (l *link) connect(ctx context.Context, near net.Conn, roundTrip time.Duration) {
	time.Sleep(time.Duration(l.connectDelay.Load()))
	far, err := new(net.Dialer).DialContext(ctx, "tcp", *l.to.Load())
	if err != nil {
		_ = near.Close() // the collector sees that the database is down
		return
	}
	l.open.Store(near, nil)
	context.AfterFunc(ctx, func() { _, _ = near.Close(), far.Close() })
	go l.carry(near, far, roundTrip, true)
	l.carry(far, near, 0, false)
}

// leadTo breaks the connections that are open, and sends new connections to an address, as a failover does.
func (l *link) leadTo(address string) {
	l.to.Store(&address)
	for near := range l.open.Range {
		_ = near.(net.Conn).Close() // it may be closed already
	}
}

// carry delays each chunk from when it came, so that the delay does not limit the rate.
func (l *link) carry(from, to net.Conn, delay time.Duration, isRequest bool) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	underWay := make(chan chunk, 1024)
	go func() {
		defer close(underWay)
		for buffer := make([]byte, 64<<10); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			underWay <- chunk{append([]byte(nil), buffer[:n]...), time.Now().Add(delay)}
		}
	}()
	for c := range underWay {
		time.Sleep(time.Until(c.due))
		l.moving.RLock()
		if !l.cut.Load() {
			if last := l.lastRequest.Load(); isRequest && last != nil && last.Match(c.data) {
				l.cut.Store(true)
			}
			_, _ = to.Write(c.data) // if that side has left, the other direction closes this one
		}
		l.moving.RUnlock()
	}
	if !l.cut.Load() {
		_ = to.Close()
	}
}

// hang keeps connections open and passes nothing on. What was sent meanwhile arrives late, once resume is called.
func (l *link) hang() (resume func()) {
	l.moving.Lock()
	return sync.OnceFunc(l.moving.Unlock)
}
