package plan

import (
	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Request is a call to Box's Events API that a plan wants the poller to make.
type Request struct {
	box.Query
	Kind Kind
	// Window is the date range of history whose next page the call fetches. It is zero for any other call.
	Window Window
	// GoesFirst marks an audit or second-pass call that the main read should briefly wait for. It is set while the main read is
	// far behind, because event ids pile up in memory until their hour has been verified.
	GoesFirst bool
}

// Kind is the purpose of a Request.
type Kind int

const (
	// KindPage asks for the next page of the live stream, or of a window of history.
	KindPage Kind = iota
	// KindClock is sent only to learn Box's time from the reply's Date header. The events of the reply are ignored.
	KindClock
	// KindAudit reads an hour from history, to compare history with what the live stream delivered.
	KindAudit
	// KindSecondPass reads an hour of a job again, for events that Box stored after the job's first pass.
	KindSecondPass
	// KindProbe asks history whether it has any event after the newest that a job has seen, to detect a stall.
	KindProbe
)

// IsVerification reports whether the request checks for events that the main read missed: an audit, a second pass or a probe. Such
// calls run beside the main read.
func (k Kind) IsVerification() bool { return k == KindAudit || k == KindSecondPass || k == KindProbe }

// WindowKey identifies the window of history that a request reads. Requests with the same key must be sent one at a time, because
// each needs the position from the previous reply. Requests with no window all have the same key.
func (r Request) WindowKey() int64 { return r.Window.From.Unix() }

// Reply is a page of events that Box returned, with the next stream position and Box's time.
type Reply = box.Page

// EmptyButMoved reports whether a reply has no events but a new stream position. Such a page is not the end of the stream: more
// events may follow the new position.
func EmptyButMoved(request Request, reply Reply) bool {
	return len(reply.Events) == 0 && reply.Position != "" && reply.Position != request.Position
}
