package plan

import (
	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Request is a call to Box's Events API that a plan wants the poller to make.
type Request struct {
	box.Query
	Kind Kind
	// Window is the date range of Box's history whose next page the call fetches. It is zero for any other call.
	Window Window
	// GoesFirst gives this request, a check of a past hour for missed events, priority over requests for new events. It is set
	// during a long backlog. Event ids stay in memory until their hour is checked, so memory would grow if fetching outran the
	// checks.
	GoesFirst bool
}

// Kind is the purpose of a Request.
type Kind int

const (
	// KindPage asks for the next page of events, from the live stream or from a date range of Box's history.
	KindPage Kind = iota
	// KindClock is sent only to learn Box's time from the reply's Date header. The events of the reply are ignored.
	KindClock
	// KindAudit reads one past hour from Box's history, to find events that the live stream missed.
	KindAudit
	// KindSecondPass reads an hour of a backfill or re-read a second time, for events that Box stored after the first read.
	KindSecondPass
	// KindProbe asks Box's history for events newer than the newest that a backfill or re-read has seen. History can lag behind, so
	// the answer helps to tell whether Box may still add events to the period that was read.
	KindProbe
)

// IsVerification reports whether the request checks Box's history for missed events, as opposed to fetching new ones. Such requests
// run beside the normal reading.
func (k Kind) IsVerification() bool { return k == KindAudit || k == KindSecondPass || k == KindProbe }

// WindowKey identifies the date range of Box's history that a request reads. Two requests with equal keys must not be in flight
// together, because the second needs the stream position that the first returns. All requests without a date range share one key.
func (r Request) WindowKey() int64 { return r.Window.From.Unix() }

// Reply is a page of events that Box returned, with the next stream position and Box's time.
type Reply = box.Page

// EmptyButMoved reports whether a reply has no events but a new stream position. Such a page is not the end of the stream: more
// events may follow the new position.
func EmptyButMoved(request Request, reply Reply) bool {
	return len(reply.Events) == 0 && reply.Position != "" && reply.Position != request.Position
}
