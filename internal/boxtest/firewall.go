package boxtest

import (
	"context"
	"net"
	"sync/atomic"
)

// Firewall passes TCP connections on loopback to one server, and can lose them without telling either side.
type Firewall struct {
	listener net.Listener
	// DropOpening, if set, sees the first bytes of a connection, and says whether to go silent at once.
	DropOpening func(first []byte) bool

	// Connections are numbered from 1, and those up to forgotten are silent.
	connections, forgotten, bytes atomic.Int64
}

// Listen returns the firewall's address. It closes all connections when ctx ends.
func (f *Firewall) Listen(ctx context.Context, server string) string {
	f.listener = orPanic(new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0"))
	context.AfterFunc(ctx, func() { _ = f.listener.Close() })
	go func() {
		for {
			client, err := f.listener.Accept()
			if err != nil {
				return
			}
			go f.relay(ctx, client, server, f.connections.Add(1))
		}
	}()
	return f.listener.Addr().String()
}

// Forget silences the connections that are open. New ones work.
func (f *Firewall) Forget() { f.forgotten.Store(f.connections.Load()) }

// Connections is how many were ever opened.
func (f *Firewall) Connections() int { return int(f.connections.Load()) }

// Bytes is how much it has passed, in both directions.
func (f *Firewall) Bytes() int { return int(f.bytes.Load()) }

func (f *Firewall) relay(ctx context.Context, client net.Conn, server string, number int64) {
	context.AfterFunc(ctx, func() { _ = client.Close() })
	upstream, err := new(net.Dialer).DialContext(ctx, "tcp", server)
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { _ = upstream.Close() })
	go f.pass(client, upstream, number, nil)
	f.pass(upstream, client, number, f.DropOpening)
}

// pass keeps reading from a silent connection, so that the kernel gives the sender no hint.
func (f *Firewall) pass(to, from net.Conn, number int64, dropOpening func([]byte) bool) {
	buffer, dropped := make([]byte, 32<<10), false
	for first := true; ; first = false {
		n, err := from.Read(buffer)
		dropped = dropped || number <= f.forgotten.Load() || first && dropOpening != nil && dropOpening(buffer[:n])
		if !dropped {
			f.bytes.Add(int64(n))
			_, _ = to.Write(buffer[:n]) // the other direction sees that its side has left
		}
		if err != nil {
			if !dropped {
				_ = to.Close()
			}
			return
		}
	}
}
