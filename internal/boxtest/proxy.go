package boxtest

import (
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
)

// ThroughProxy respells a URL on 127.0.0.1 so that HTTPS_PROXY applies to it. Go exempts loopback addresses
// and "localhost", but only in lower case. A call that bypasses the proxy still stays on this machine.
func ThroughProxy(url string) string { return strings.Replace(url, "127.0.0.1", "LOCALHOST", 1) }

// Proxy makes tunnels to ports of 127.0.0.1, whatever host is named, for a client that signs in with Basic as "user:password".
func Proxy(signIn string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte(signIn)) {
			RefusingProxy("407 Proxy Authentication Required", `Proxy-Authenticate: Basic realm="proxy"`)(w, r)
			return
		}
		server, err := new(net.Dialer).DialContext(r.Context(), "tcp", "127.0.0.1:"+r.URL.Port())
		if err != nil {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		defer server.Close()
		client := answerRaw(w, "200 Connection established", "Via: 1.1 proxy")
		go func() {
			defer client.Close()
			_, _ = io.Copy(client, server) // it ends when either side leaves
		}()
		_, _ = io.Copy(server, client)
	}
}

// RefusingProxy answers with a status in words of its own, as in "407 authenticationrequired", and one header.
func RefusingProxy(status, header string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _ = answerRaw(w, status, header).Close() }
}

func answerRaw(w http.ResponseWriter, status, header string) net.Conn {
	client, _, err := http.NewResponseController(w).Hijack()
	fmt.Fprintf(orPanic(client, err), "HTTP/1.1 %s\r\n%s\r\n\r\n", status, header)
	return client
}
