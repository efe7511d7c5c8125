package boxtest

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"time"
)

// Fault answers a request in Box's place. It may call box for the true answer.
type Fault func(w http.ResponseWriter, r *http.Request, box http.Handler)

// Script queues faults for the next requests to a route, one each. A nil fault lets its request through.
func (b *Box) Script(route string, faults ...Fault) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.scripts[route] = append(b.scripts[route], faults...)
}

// Always sets the fault for every request to a route that no script covers. Nil ends it, and any script.
func (b *Box) Always(route string, fault Fault) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.standing[route] = fault; fault == nil {
		delete(b.scripts, route)
	}
}

func (b *Box) nextFault(route string) Fault {
	script := b.scripts[route]
	if len(script) == 0 {
		return b.standing[route]
	}
	b.scripts[route] = script[1:]
	return script[0]
}

// Status answers with an API error, and with headers given as name and value in turn.
func Status(status int, headers ...string) Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		writeAPIError(w, status, "simulated", http.StatusText(status))
	}
}

// Body answers with a status and these bytes.
func Body(status int, body string) Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body) // only a client that has left makes it fail
	}
}

// InHistory applies a fault to requests for admin_logs alone.
func InHistory(fault Fault) Fault {
	return func(w http.ResponseWriter, r *http.Request, box http.Handler) {
		if r.URL.Query().Get("stream_type") == "admin_logs" {
			fault(w, r, box)
		} else {
			box.ServeHTTP(w, r)
		}
	}
}

// ProxyPage is a 200 that is not from Box.
func ProxyPage() Fault {
	return Body(http.StatusOK, "<html><body>Please sign in to the network</body></html>")
}

// RefusePosition answers with an API error that names stream_position as the invalid parameter.
func RefusePosition() Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		writeAPIError(w, http.StatusBadRequest, "bad_request", errPosition.Error())
	}
}

// Hang never answers.
func Hang() Fault {
	return func(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body) // a server notices that the client has left only after the body
		<-r.Context().Done()
	}
}

// Delay gives the simulator's own answer, but late.
func Delay(d time.Duration) Fault {
	return func(w http.ResponseWriter, r *http.Request, box http.Handler) {
		select {
		case <-time.After(d):
			box.ServeHTTP(w, r)
		case <-r.Context().Done():
		}
	}
}

// CutOff sends the first part of the true answer, and ends the reply as if that were all.
func CutOff(part float64) Fault {
	return func(w http.ResponseWriter, r *http.Request, box http.Handler) {
		whole := httptest.NewRecorder()
		box.ServeHTTP(whole, r)
		maps.Copy(w.Header(), whole.Header())
		Body(whole.Code, whole.Body.String()[:int(part*float64(whole.Body.Len()))])(w, r, box)
	}
}

// RoundTrip makes the simulator an http.RoundTripper, for tests on virtual time, which cannot use sockets.
func (b *Box) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	reply := httptest.NewRecorder()
	b.ServeHTTP(reply, r.Clone(r.Context()))
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	resp := reply.Result()
	resp.Request = r
	return resp, nil
}
