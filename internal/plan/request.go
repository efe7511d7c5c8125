package plan

import (
	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Request is a call to make.
type Request struct {
	box.Query
	Kind Kind
	// Window is the part of history that the call reads on in. It is zero for any other call.
	Window Window
	// GoesFirst marks a call of the audit that a backlog should wait for, since ids pile up until that hour is audited.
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

// IsVerification reports whether the request checks what was read earlier. Such calls run beside the main read.
func (k Kind) IsVerification() bool { return k == KindAudit || k == KindSecondPass || k == KindProbe }

// WindowKey is the same for requests that must follow one another.
func (r Request) WindowKey() int64 { return r.Window.From.Unix() }

// Reply is a page that Box returned.
type Reply = box.Page

// EmptyButMoved reports whether a reply has no events but a new position, behind which there may be some.
func EmptyButMoved(request Request, reply Reply) bool {
	return len(reply.Events) == 0 && reply.Position != "" && reply.Position != request.Position
}
