// Package boxtest simulates Box's token endpoint and Events API, strictly.
// Where Box's behaviour is unknown, Options selects among the possible behaviours.
//
// It shares no code with the receiver, so that a mistake cannot cancel out.
package boxtest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"
)

// The one app and tenant that the simulator knows.
const (
	ClientID       = "demo-client-id"
	ClientSecret   = "demo-client-secret"
	EnterpriseID   = "81000123"
	DeveloperToken = "demo-developer-token"
	RefreshToken   = "demo-refresh-token-0"
	KeyID          = "k3y1d"
	// AdminID is the user behind DeveloperToken and RefreshToken.
	AdminID = "9001"
)

// Day saves tests from counting hours.
const Day = 24 * time.Hour

// The routes, as Call and Script name them.
const (
	RouteToken     = "POST /oauth2/token"
	RouteEvents    = "GET /2.0/events"
	RouteOptions   = "OPTIONS /2.0/events"
	RouteSubscribe = "GET /subscribe"
)

// Expiry is what a live stream does with an expired position.
type Expiry int

// These are the ways in which Box may treat an expired position. In none of them does it answer with an error.
const (
	ExpiryJumpsToHead Expiry = iota
	ExpiryResumesFromOldest
	ExpiryStaysPut
)

// EmptyPage is the position that an empty page carries.
type EmptyPage int

// These are the positions that an empty page may carry.
// History (admin_logs) has no head, so with EmptyPageMovesToHead it echoes the requested position.
const (
	EmptyPageEchoes EmptyPage = iota
	EmptyPageIsZero
	EmptyPageMovesToHead
)

// Options choose among the ways that Box may behave.
type Options struct {
	ExclusiveBounds bool
	Expiry          Expiry
	EmptyPage       EmptyPage

	// ShortPages, if set, is the most events in a page whatever the limit.
	ShortPages int
	// Duplicates is how many events of the last page a live page starts with.
	Duplicates int
	// Reorder swaps neighbours within a live page.
	Reorder bool
	// SmallPositions keeps live positions below 2^53, for clients that read them as floats.
	SmallPositions bool

	// Box says that both enterprise streams have the same ids and dates. These make history differ:
	// it adds HistoryIDs to each id and HistoryDates to each date, and stores each event HistoryLag later.
	HistoryIDs   string
	HistoryDates time.Duration
	HistoryLag   time.Duration
}

// Readings lists every combination of the behaviours that are unknown.
func Readings() []Options {
	var all []Options
	for _, exclusive := range []bool{false, true} {
		for expiry := range ExpiryStaysPut + 1 {
			for empty := range EmptyPageMovesToHead + 1 {
				all = append(all, Options{ExclusiveBounds: exclusive, Expiry: expiry, EmptyPage: empty})
			}
		}
	}
	return all
}

// Reading names the choices among the unknown behaviours.
func (o Options) Reading() string {
	bounds := "inclusive"
	if o.ExclusiveBounds {
		bounds = "exclusive"
	}
	return fmt.Sprintf("%s,expiry_%s,empty_%s", bounds,
		[]string{"jumps", "resumes", "stays"}[o.Expiry], []string{"echoes", "zero", "moves"}[o.EmptyPage])
}

// Call is a request that the simulator got.
type Call struct {
	Route  string
	Query  url.Values
	Header http.Header
	// At is on the host's clock.
	At time.Time
}

// maxCalls bounds the record of a simulator that runs for long.
const maxCalls = 100_000

// Box is the simulator, an http.Handler.
type Box struct {
	options Options
	mux     *http.ServeMux

	mu       sync.Mutex // guards everything below
	skew     time.Duration
	feeds    map[string]*feed
	history  history
	accounts accounts
	news     chan struct{} // closed and replaced when events are added
	pages    int
	calls    []Call
	scripts  map[string][]Fault
	standing map[string]Fault
}

// New returns an empty tenant whose clock agrees with the host's.
func New(options Options) *Box {
	b := &Box{
		options:  options,
		mux:      http.NewServeMux(),
		feeds:    map[string]*feed{},
		accounts: newAccounts(),
		news:     make(chan struct{}),
		scripts:  map[string][]Fault{},
		standing: map[string]Fault{},
	}
	b.mux.HandleFunc(RouteToken, b.serveToken)
	b.mux.HandleFunc(consentPath, b.serveConsent)
	b.mux.HandleFunc(RouteEvents, b.serveEvents)
	b.mux.HandleFunc(RouteOptions, b.serveOptions)
	b.mux.HandleFunc(RouteSubscribe, b.serveSubscribe)
	return b
}

// Now is Box's time.
func (b *Box) Now() time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.now()
}

func (b *Box) now() time.Time { return time.Now().Add(b.skew).UTC() }

// Advance moves Box's clock and not the host's.
func (b *Box) Advance(d time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.skew += d
}

// Calls returns the requests to a route, oldest first.
func (b *Box) Calls(route string) []Call {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(b.calls), func(c Call) bool { return c.Route != route })
}

func (b *Box) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	route := r.Method + " " + r.URL.Path
	b.mu.Lock()
	if len(b.calls) == maxCalls {
		b.calls = slices.Delete(b.calls, 0, maxCalls/2)
	}
	b.calls = append(b.calls, Call{Route: route, Query: r.URL.Query(), Header: r.Header, At: time.Now()})
	fault := b.nextFault(route)
	b.mu.Unlock()

	stamp := func(w http.ResponseWriter) { w.Header().Set("Date", b.Now().Format(http.TimeFormat)) }
	serve := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		stamp(w)
		b.mux.ServeHTTP(w, r)
	})
	if fault == nil {
		serve(w, r)
		return
	}
	stamp(w)
	fault(w, r, serve)
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // only a client that has left makes it fail
}

func writeAPIError(w http.ResponseWriter, status int, code, message string) {
	writeJSON(w, status, map[string]any{"type": "error", "status": status, "code": code, "message": message, "request_id": "sim-request-1"})
}
