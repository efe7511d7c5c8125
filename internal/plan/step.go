package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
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

// Step is what to deliver, and the state S to store once that is done.
type Step[S any] struct {
	State  S
	Events []event.Event
	// Stream is where the events were read.
	Stream string
	// RecoveredIn is the time in which the stream should have given these events and did not. Those dated in it count as recovered.
	RecoveredIn dates.Period
	Receipts    []record.Receipt
	Notices     []Notice
	// Advanced is set if the watermark has moved on.
	Advanced bool
	// Wait is the time to let pass before the next request. It is zero while behind.
	Wait time.Duration
}

// Notice is something about a time range that an operator should hear of.
type Notice struct {
	Kind     NoticeKind
	From, To time.Time
}

// NoticeKind says what a Notice is about.
type NoticeKind int

const (
	// NoticeEarlyStart is the part of start_at that only history holds.
	NoticeEarlyStart NoticeKind = iota
	// NoticeStartClamped is the part of start_at that lies beyond Box's year.
	NoticeStartClamped
	// NoticeGapRepaired is a range that the position no longer leads to, and that is read another way.
	NoticeGapRepaired
	// NoticeGapLost is a range that Box may no longer hold.
	NoticeGapLost
)

// AddNotice adds a Notice about the range from one time to another.
func (s *Step[S]) AddNotice(kind NoticeKind, from, to time.Time) {
	s.Notices = append(s.Notices, Notice{Kind: kind, From: from, To: to})
}
